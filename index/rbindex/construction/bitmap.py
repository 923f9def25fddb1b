"""Fills the bitmap by growing all of a BWT's distinct k-mers leftward, so another copy of a genome costs nothing.

The k-mers that differ only right of their middle base grow together. They lie in adjacent rows, and share few cells.
"""

import numpy as np

from rbindex.alphabet import SENTINEL, A, C, N
from rbindex.arrays import Bytes, Ints, Records, aligned_bytes, frozen, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import extend
from rbindex.contents import bitmap_bytes
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, store_word
from rbindex.search.bitmap import CELL_BYTES, FLANK, cell_at
from rbindex.threads import Threads

# The rows that start with some bases. Bit j of `planes` is bit 0 of the j-th from the last, and bit HIGH + j is bit 1.
SUFFIX = record_type("lo hi planes")
HIGH = 32
IS_CUT = 1 << 62  # among the planes: an N or a sentinel stands in the right flank
SHARED_BASES = 3  # from the middle one on. They tell the threads' tasks apart


@inline
def _cell(planes: int, k: int) -> int:
    core_length = k - 2 * FLANK
    mask = (1 << core_length) - 1
    return cell_at(((planes >> FLANK) & mask) | ((planes >> (HIGH + FLANK)) & mask) << core_length, core_length)


@inline
def _base(planes: int, number: int) -> int:
    return ((planes >> number) & 1) | ((planes >> (HIGH + number)) & 1) << 1


@kernel
def _extend_all(bwt: Bwt, suffixes: Records, length: int, k: int, bitmap: Bytes, longer: Records, counts: Ints) -> None:
    """Put each base before each of the `suffixes`, which have `length` bases. Set the bits of those that reach k."""
    for number in range(len(suffixes)):
        suffix, rows, bases = suffixes[number], 0, 0
        for base in range(N):
            lo, hi = extend(bwt, base, suffix.lo, suffix.hi)
            rows, bases = rows + hi - lo, bases | (lo < hi) << base
            if length + 1 < k:
                grown = longer[base, np.uint64(peek(counts, base))]
                grown.lo, grown.hi, grown.planes = lo, hi, suffix.planes | ((base >> 1) << HIGH | (base & 1)) << length
                counts[base] += lo < hi
        if length < k - FLANK:
            continue
        cell = _cell(suffix.planes, k)
        if rows < suffix.hi - suffix.lo or suffix.planes & IS_CUT:
            for offset in range(0, CELL_BYTES, 8):
                store_word(bitmap, cell + offset, -1)
        elif length + 1 == k:
            row = _base(suffix.planes, k - 2) << 2
            column = (_base(suffix.planes, 0) | _base(suffix.planes, 1) << 2) ^ 15
            for base in range(N):
                bitmap[np.uint64(cell + 2 * (row | base) + (column >> 3))] |= ((bases >> base) & 1) << (column & 7)


def make_bitmap(bwt: Bwt, k: int, threads: Threads) -> Bytes:
    """For an odd k of at least 5. For 0 it is empty."""
    bitmap = aligned_bytes(bitmap_bytes(k))

    def grown(suffixes: Records, length: int) -> list[Records]:
        longer, counts = np.empty((N, len(suffixes)), SUFFIX), np.zeros(N, np.int64)
        _extend_all(bwt, suffixes, length, k, bitmap, longer, counts)
        return [longer[base, : counts[base]] for base in range(N)]

    def complete(suffixes: Records, length: int) -> None:
        for longer in grown(suffixes, length) if len(suffixes) else ():
            complete(longer, length + 1)

    if k:
        not_bases = (bwt.first_rows[SENTINEL], bwt.first_rows[A]), (bwt.first_rows[N], bwt.rows)
        cut = np.array([(lo, hi, IS_CUT) for lo, hi in not_bases], SUFFIX)
        suffixes, middle = np.array([(0, bwt.rows, 0)], SUFFIX), k // 2
        for length in range(middle):
            suffixes = np.concatenate([*grown(suffixes, length), cut[: len(cut) * (length < FLANK)]])
        tasks, shared = grown(suffixes, middle)[: C + 1], min(middle + SHARED_BASES, k - FLANK)
        for length in range(middle + 1, shared):
            tasks = [longer for task in tasks for longer in grown(task, length)]
        list(threads.map(lambda task: complete(task, shared), tasks))
    return frozen(bitmap)
