"""Finds where a query has a long indel, so that the band need be wide only there.

BWA-SW meets an indel at the start of an SMEM. The bases before that are read from the index, and compared with the
query's on each diagonal. This only says where to look: BWA-SW still finds the alignment.
"""

import numpy as np

from rbindex.arrays import Array, Bytes, Ints
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.words import load_word
from rbindex.search.excerpts import excerpts_of
from rbindex.search.locating.extract import symbols_before
from rbindex.search.probes import intervals_of
from rbindex.search.queries import Queries, Smems, make_spans

SHORTEST_INDEL, LONGEST_INDEL = 5, 50  # the usual band bridges a shorter one
KMER = 12  # the bases that must agree beyond an indel
FURTHEST, STEP = 24, 4  # where that k-mer is sought, since other differences may lie beside the indel
TARGET = LONGEST_INDEL + FURTHEST + KMER
CONTEXTS = 24, 128  # bases of an SMEM that choose its copy: the more only if the fewer leave several
MOST_OVERLAPS = 16  # in a tandem repeat, an SMEM overlaps one for each period
OVERSHOOT = 4  # another copy may take an SMEM this far past the indel
SMEMS_AT_ONCE = 1 << 14  # their contexts are copied, and a tandem repeat may have an SMEM at every base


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


@kernel
def _choose(smems: Smems, is_chosen: Array) -> None:
    for number in range(len(smems)):
        is_chosen[number] = _follows_indel(smems, number)


def _rows_of(index: Contents, queries: Queries, smems: Smems) -> Ints:
    """For each SMEM, a row that begins with its first bases."""
    rows, unsure = np.empty(len(smems), np.int64), np.arange(len(smems))
    for context in CONTEXTS:
        query, start, end = (smems[field][unsure] for field in ("query", "start", "end"))
        heads = make_spans(query, start, np.minimum(end, start + context))
        rows[unsure], copies = intervals_of(index, excerpts_of(queries, heads, is_revcomp=True))
        unsure = unsure[(copies > 1) & (heads["end"] < end)]
    return rows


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
def _find_indel(query: Bytes, target: Bytes) -> tuple[int, int]:
    """The longest indel that `query` may end with, and by how many bases it will have been crossed and half repaid."""
    for inserted in range(1 - SHORTEST_INDEL, SHORTEST_INDEL):
        if _agree(query, target, inserted, 1) and _agree(query, target, inserted, 1 + KMER // 2):
            return 0, 0
    longest = reach = 0
    for size in range(SHORTEST_INDEL, LONGEST_INDEL + 1):
        for inserted in size, -size:
            for offset in range(0, FURTHEST + 1, STEP):
                if _agree(query, target, inserted, offset):
                    longest, reach = size, max(reach, max(0, inserted) + offset + size)
                    break
    return longest, reach


@kernel
def _mark(queries: Queries, smems: Smems, targets: Bytes, indel_lengths: Bytes) -> None:
    text, starts = queries
    for number in range(len(smems)):
        begin = starts[smems[number].query]
        start, end = begin + smems[number].start, begin + smems[number].end
        longest, reach = _find_indel(text[begin:start], targets[number])
        for at in range(max(begin, start - reach), min(end, start + OVERSHOOT)):
            indel_lengths[at] = max(indel_lengths[at], longest)


def mark_long_indels(index: Contents, queries: Queries, smems: Smems, indel_lengths: Bytes) -> None:
    """Raise `indel_lengths` to each indel's length, for the bases of the queries' text at which BWA-SW crosses it."""
    _choose(smems, is_chosen := np.empty(len(smems), bool))
    for some in np.array_split(smems[is_chosen], 1 + is_chosen.sum() // SMEMS_AT_ONCE):
        _mark(queries, some, symbols_before(index.bwt, _rows_of(index, queries, some), TARGET), indel_lengths)
