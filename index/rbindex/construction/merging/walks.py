"""Takes the walks of a round: LF in the new BWT, and beside it backward search in the old one."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from rbindex.arrays import Ints
from rbindex.bwt.eight import extend_any_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import fetch
from rbindex.construction.merging.segments import NO_SEGMENT, Segments, Walks
from rbindex.construction.sweeps import Eight, Queues, run_walks, sweeping
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, in_lane, lane_bits, where
from rbindex.machine.words import atomic_or, prefetch, trailing_zeros
from rbindex.threads import Threads


class Ranks(NamedTuple):
    """The rank array, in whichever form is smaller. The other is empty."""

    is_new: Ints  # the interleave vector: a bit for each row of the merged BWT
    merged_rows: Ints  # where each new row goes


class Ranking(NamedTuple):
    bwt: Bwt  # the new one
    old: Bwt
    segments: Segments
    ranks: Ranks


@inline
def _look_ahead(work: Ranking, walks: Eight) -> None:
    row, lo, _, _, _ = walks
    fetch(work.old, lo)
    if len(work.ranks.is_new):
        prefetch(work.ranks.is_new, (row + lo) >> 6)
    else:
        prefetch(work.ranks.merged_rows, row)


@inline
def _record(ranks: Ranks, rows: Vector, merged_rows: Vector, lanes: int) -> None:
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        merged_row = in_lane(merged_rows, lane)
        if len(ranks.is_new):
            atomic_or(ranks.is_new, merged_row >> 6, 1 << (merged_row & 63))
        else:
            ranks.merged_rows[in_lane(rows, lane)] = merged_row


@inline
def _tell_segments(segments: Segments, moved: Eight, has_emptied: Vector, has_arrived: Vector) -> None:
    _, lo, hi, left, numbers = moved
    lanes = lane_bits(has_emptied | has_arrived)
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        segment = segments[in_lane(numbers, lane)]
        if in_lane(has_emptied, lane):
            segment.unranked = segment.length - in_lane(left, lane)
        if in_lane(has_arrived, lane):
            segment.to_lo, segment.to_hi = in_lane(lo, lane), in_lane(hi, lane)


@inline
def _step(work: Ranking, walks: Eight, is_live: Vector, symbol: Vector, next_row: Vector) -> tuple[Eight, Vector]:
    row, lo, hi, left, segment = walks
    _record(work.ranks, row, row + lo, lane_bits(is_live & (lo == hi)))
    next_lo, next_hi = extend_any_eight(work.old, symbol, lo, hi, is_live)
    moved = next_row, next_lo, where(is_live, next_hi, next_lo), left - 1, segment
    has_emptied, has_arrived = (lo < hi) & (next_lo == next_hi), (left == 1) & (segment != NO_SEGMENT)
    _tell_segments(work.segments, moved, is_live & has_emptied, is_live & has_arrived)
    return moved, left >= 2


_sweep = sweeping(_look_ahead, _step)


@kernel
def _walk(work: Ranking, queues: Queues) -> int:
    return _sweep(work, queues)


def take_walks(work: Ranking, walks: Walks, threads: Threads, report: Callable[[int], None]) -> None:
    """Each row that is passed with an exact rank goes into `work.ranks`, and each segment learns how its walk went."""
    run_walks(functools.partial(_walk, work), walks, threads, report)
