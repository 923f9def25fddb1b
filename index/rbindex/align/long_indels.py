"""Finds where a query has a long indel, so that the band need be wide only there.

BWA-SW meets an indel at the start of an SMEM. The bases before that are read from the index, and compared with the
query's on each diagonal. This only says where to look: BWA-SW still finds the alignment.
"""

import numpy as np

from rbindex.alphabet import SENTINEL
from rbindex.arrays import Bytes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import extend, lf_any, symbol_at
from rbindex.jit import inline, kernel, rare
from rbindex.machine.words import load_word, peek
from rbindex.matches import Smems
from rbindex.search.queries import Queries

SHORTEST_INDEL, LONGEST_INDEL = 5, 50  # the usual band bridges a shorter one
KMER = 12  # the bases that must agree beyond an indel
FURTHEST, STEP = 24, 4  # where that k-mer is sought, since other differences may lie beside the indel
TARGET = LONGEST_INDEL + FURTHEST + KMER
NEAR_TARGET = SHORTEST_INDEL + 3 * KMER // 2  # enough to tell a short indel
CONTEXTS = 24, 128  # bases of an SMEM that choose its copy: the more only if the fewer leave several
MOST_OVERLAPS = 16  # in a tandem repeat, an SMEM overlaps one for each period
OVERSHOOT = 4  # another copy may take an SMEM this far past the indel


@inline
def _follows_indel(smems: Smems, number: int) -> bool:
    """Whether an SMEM has another not far before it, and more than a substitution lies between them."""
    smem, is_near = smems[number], False
    for earlier in range(number - 1, max(0, number - MOST_OVERLAPS) - 1, -1):
        if smems[earlier].query != smem.query or smems[earlier].end < smem.start - TARGET:
            break
        if smems[earlier].end < smem.start:
            return bool(smems[earlier].end < smem.start - 1)
        is_near = True
    return is_near


@inline
def _row_of(bwt: Bwt, text: Bytes, start: int, end: int) -> int:
    lo = 0
    for context in CONTEXTS:
        lo, hi = 0, bwt.rows
        for at in range(min(end, start + context) - 1, start - 1, -1):
            lo, hi = extend(bwt, peek(text, at), lo, hi)
        if hi - lo == 1 or start + context >= end:
            break
    return lo


@rare
def _read_leftward(bwt: Bwt, row: int, target: Bytes) -> int:
    """Fill `target` with the symbols before `row`, and return the row reached."""
    for at in range(len(target) - 1, -1, -1):
        target[at] = symbol = symbol_at(bwt, row)
        if symbol != SENTINEL:
            row = lf_any(bwt, symbol, row)
    return row


@inline
def _agree(query: Bytes, target: Bytes, inserted: int, offset: int) -> bool:
    """Whether the k-mers `offset` bases beyond an indel at the ends of both are the same. A deletion is negative."""
    ours, theirs = len(query) - max(0, inserted) - offset - KMER, TARGET - max(0, -inserted) - offset - KMER
    return (
        ours >= 0
        and load_word(query, ours) == load_word(target, theirs)
        and load_word(query, ours + KMER - 8) == load_word(target, theirs + KMER - 8)
    )


@inline
def _find_indel(bwt: Bwt, row: int, query: Bytes, target: Bytes) -> tuple[int, int]:
    """The longest indel that `query` may end with, and by how many bases it will have been crossed and half repaid."""
    row = _read_leftward(bwt, row, target[TARGET - NEAR_TARGET :])
    for inserted in range(1 - SHORTEST_INDEL, SHORTEST_INDEL):
        if _agree(query, target, inserted, 1) and _agree(query, target, inserted, 1 + KMER // 2):
            return 0, 0
    _read_leftward(bwt, row, target[: TARGET - NEAR_TARGET])
    longest = reach = 0
    for size in range(SHORTEST_INDEL, LONGEST_INDEL + 1):
        for inserted in size, -size:
            for offset in range(0, FURTHEST + 1, STEP):
                if _agree(query, target, inserted, offset):
                    longest, reach = size, max(reach, max(0, inserted) + offset + size)
                    break
    return longest, reach


@kernel
def _mark(bwt: Bwt, queries: Queries, smems: Smems, target: Bytes, indel_lengths: Bytes) -> None:
    text, starts = queries
    for number in range(len(smems)):
        if _follows_indel(smems, number):
            begin = starts[smems[number].query]
            start, end = begin + smems[number].start, begin + smems[number].end
            longest, reach = _find_indel(bwt, _row_of(bwt, text, start, end), text[begin:start], target)
            for at in range(max(begin, start - reach), min(end, start + OVERSHOOT)):
                indel_lengths[at] = max(indel_lengths[at], longest)


def mark_long_indels(bwt: Bwt, queries: Queries, smems: Smems, indel_lengths: Bytes) -> None:
    """Raise `indel_lengths` to each indel's length, for the bases of the queries' text at which BWA-SW crosses it."""
    _mark(bwt, queries, smems, np.empty(TARGET, np.uint8), indel_lengths)
