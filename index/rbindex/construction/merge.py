"""The BWT of one BWT's strings followed by another's: the two streams of runs, shuffled together."""

import numpy as np

from rbindex.arrays import Ints, offsets
from rbindex.bwt.encode import encode
from rbindex.bwt.layout import SUPERBLOCK_SHIFT, Bwt
from rbindex.bwt.runs import Runs, append_run, room_for_runs, runs_between
from rbindex.construction.ranks import rank_rows
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, popcount, trailing_zeros
from rbindex.threads import Threads


@kernel
def _count_bits(words: Ints) -> int:
    total = 0
    for number in range(len(words)):
        total += popcount(words[number])
    return total


@inline
def _take(source: Runs, run: int, wanted: int, out: Runs, count: int) -> tuple[int, int]:
    """Move `wanted` symbols from the front of `source[run:]` to `out`. Return the new `run` and `count`."""
    while wanted:
        front = peek(source, run)
        taken = min(wanted, front >> 3)
        count = append_run(out, count, front & 7, taken)
        source[run] = front - (taken << 3)
        run, wanted = run + (taken == front >> 3), wanted - taken
    return run, count


@kernel
def _shuffle(is_new: Ints, rows: int, old: Runs, new: Runs, out: Runs) -> int:
    row = old_run = new_run = count = 0
    while row < rows:
        bits = peek(is_new, row >> 6) >> (row & 63)
        stretch = min(trailing_zeros(bits ^ -(bits & 1)), 64 - (row & 63), rows - row)
        if bits & 1:
            new_run, count = _take(new, new_run, stretch, out, count)
        else:
            old_run, count = _take(old, old_run, stretch, out, count)
        row += stretch
    return count


def merge_bwts(old: Bwt, new: Bwt, threads: Threads, superblock_shift: int = SUPERBLOCK_SHIFT) -> Bwt:
    is_new, merged_rows = rank_rows(old, new, threads)
    rows, size = old.rows + new.rows, 1 << superblock_shift
    firsts = np.arange(0, rows + size + 1, size)
    if len(is_new):
        new_before = offsets(np.array([_count_bits(is_new[lo >> 6 : lo + size >> 6]) for lo in firsts]))
    else:
        new_before = np.searchsorted(merged_rows, firsts)

    def runs_in(lo: int, hi: int) -> Runs:
        new_lo, new_hi = map(int, new_before[lo >> superblock_shift :][:2])
        bits = is_new[lo >> 6 :]
        if not len(is_new):
            bits, places = np.zeros(size >> 6, np.int64), merged_rows[new_lo:new_hi] - lo
            np.bitwise_or.at(bits, places >> 6, 1 << (places & 63))
        streams = runs_between(old, lo - new_lo, hi - new_hi), runs_between(new, new_lo, new_hi)
        out = room_for_runs(hi - lo)
        return out[: _shuffle(bits, hi - lo, *streams, out)]

    return encode(rows, runs_in, threads, superblock_shift=superblock_shift)


def merge_all(bwts: list[Bwt], threads: Threads) -> Bwt:
    """Merge in a tree, so that no BWT is rewritten once for each of the others. Empties the list, to free it early."""
    while len(bwts) > 1:
        for left in range(len(bwts) // 2):
            bwts[left] = merge_bwts(bwts[left], bwts.pop(left + 1), threads)
    return bwts.pop()
