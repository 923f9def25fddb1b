"""The rank array: for each row of a new BWT, how many suffixes of an old BWT are smaller. It is the R of AppendBWT.

The paper walks each string from its sentinel, which waits for memory at every step. Here the anchors cut the strings
into segments, and all of those are walked at once, in rounds. A walk is LF in the new BWT, and beside it backward
search in the old one.

1. A walk does not know its rank at an anchor, only that it lies in the old BWT's interval of what it has read. Once
   that interval is empty the rank is exact, and stays so to the segment's end.
2. That end tells the next segment its first rank, so the next round fills in the steps before its interval emptied.

That is all, if every interval empties. In a sequence that the old BWT holds whole, none does. But if an interval keeps
its size through a segment, every rank in it moves by the same amount, and ranks pass on without any walk. In a long run
of N an interval does neither, and one exact walk goes through all of it.

If the new BWT is of many like genomes, rank_array_in_bundles.py finds the ranks instead.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_any_eight
from rbindex.bwt.lanes import NEVER
from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.bwt.rank import fetch
from rbindex.construction.anchors import AnchoredBwt, spaced, with_sentinels
from rbindex.construction.sweeps import MOST_WALKS, Eight, Queues, run_walks, sweeping
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, in_lane, lane_bits, where
from rbindex.machine.words import atomic_or, prefetch, trailing_zeros
from rbindex.threads import Threads

# A segment is the `length` suffixes from an anchor's `row` leftward, up to the next anchor. Its latest walk took the
# ranks [from_lo, from_hi] to [to_lo, to_hi], and left its first `unranked` suffixes without a rank.
SEGMENT = record_type("row length unranked from_lo from_hi to_lo to_hi")
Segment: TypeAlias = Record
Segments: TypeAlias = Records
# A walk's rank lies in [lo, hi]. It has steps `left`, and then reports to `segment`.
WALK = record_type("row lo hi left segment")
Walk: TypeAlias = Record
Walks: TypeAlias = Records
NO_SEGMENT = -1

# What is known of a segment, and so of the rank that it hands to the segment on its left.
RANKED = 0  # all its suffixes have their ranks
EMPTIED = 1  # its interval emptied: the rank that leaves is known, whichever enters
SHIFTED = 2  # its interval kept its size: the rank that leaves is the one that enters, plus a constant
OPEN = 3  # its interval only shrank, or it has had no walk: it takes another to learn more

# Sweeps are fastest with a walk in every page of the old BWT. But walks should be long beside the steps that an
# interval takes to empty, which in a pangenome are thousands. A trial with a few walks decides between many and few.
BYTES_PER_WALK = 1 << 11
FEW_WALKS = 512  # for each worker
LONGEST_WALK = 1 << 18
TRIAL_WALKS = 128
MOST_UNRANKED = 1 / 4  # of the steps of a trial


class Ranks(NamedTuple):
    """The rank array, in whichever form is smaller. The other is empty."""

    is_new: Ints  # the interleave vector: a bit for each row of the merged BWT
    merged_rows: Ints  # where each new row goes


class Ranking(NamedTuple):
    bwt: Bwt  # the new one
    old: Bwt
    segments: Segments
    ranks: Ranks


def rank_array_bytes(old_rows: int, new_rows: int) -> int:
    return min((old_rows + new_rows) // 8, 8 * new_rows)


def new_ranks(old: Bwt, new: Bwt) -> Ranks:
    words = ((old.rows + new.rows) >> 6) + 1
    sizes = (words, 0) if words <= new.rows else (0, new.rows)
    return Ranks(*(np.zeros(size, np.int64) for size in sizes))


@inline
def _case_of(segment: Segment) -> int:
    size_before, size_after = segment.from_hi - segment.from_lo, segment.to_hi - segment.to_lo
    if segment.unranked == 0:
        return RANKED
    if size_after == size_before:
        return SHIFTED
    return OPEN if size_after > 0 else EMPTIED


@inline
def _is_worth_retrying(segment: Segment, size: int) -> bool:
    """Whether an interval of `size` is over an eighth smaller than the one that the latest walk began with."""
    size_before = segment.from_hi - segment.from_lo
    return bool(size < size_before - size_before // 8)


@inline
def _begin(walk: Walk, row: int, lo: int, hi: int, steps: int, segment: int) -> None:
    walk.row, walk.lo, walk.hi, walk.left, walk.segment = row, lo, hi, steps, segment


@kernel
def _plan_round(segments: Segments, new_strings: int, old_strings: int, walks: Walks) -> int:
    """Hand the ranks [lo, hi] leftward from segment to segment, and list the walks that would now learn something."""
    count = lo = hi = 0
    can_run_on = False  # whether the last walk listed is exact, and ends where this segment begins
    for number in range(len(segments) - 1, -1, -1):
        segment = segments[number]
        if segment.row < new_strings:  # a sentinel, which sorts just after the old ones
            lo, hi, can_run_on = old_strings, old_strings, False
        case, shift = _case_of(segment), segment.to_lo - segment.from_lo
        next_lo, next_hi = (lo + shift, hi + shift) if case == SHIFTED else (segment.to_lo, segment.to_hi)
        if case != RANKED and lo == hi:  # an exact walk, for the suffixes that still lack a rank
            _begin(walks[count], segment.row, lo, hi, segment.unranked, number if case == OPEN else NO_SEGMENT)
            segment.unranked, segment.to_lo, segment.to_hi = 0, next_lo, next_hi
            count, can_run_on = count + 1, case == OPEN
        elif case == OPEN and _is_worth_retrying(segment, hi - lo):  # a walk with an interval, as all are at first
            _begin(walks[count], segment.row, lo, hi, segment.length, number)
            segment.from_lo, segment.from_hi = lo, hi
            count, can_run_on = count + 1, False
        elif case == OPEN and can_run_on:  # the exact walk from the right takes this segment too
            walks[count - 1].left += segment.length
            walks[count - 1].segment, segment.unranked = number, 0
        else:
            can_run_on = False
        lo, hi = next_lo, next_hi
    return count


def _cut_into_segments(old: Bwt, new: AnchoredBwt, spacing: int) -> Segments:
    """In order of position, and all open."""
    anchors = with_sentinels(spaced(new.anchors, spacing), new.string_bounds)
    segments = np.zeros(len(anchors.rows), SEGMENT)
    segments["row"], segments["from_hi"], segments["to_hi"] = anchors.rows, NEVER, old.rows
    segments["length"] = segments["unranked"] = np.diff(anchors.positions, prepend=-1)
    return segments


def _next_round(old: Bwt, new: Bwt, segments: Segments) -> Walks:
    """Empty once every suffix has its rank."""
    walks = np.empty(len(segments), WALK)
    return walks[: _plan_round(segments, len(new.sentinel_rows), len(old.sentinel_rows), walks)]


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


def _take_walks(work: Ranking, walks: Walks, threads: Threads, report: Callable[[int], None]) -> None:
    """Each row that is passed with an exact rank goes into `work.ranks`, and each segment learns how its walk went."""
    run_walks(functools.partial(_walk, work), walks, threads, report)


def _start(old: Bwt, new: AnchoredBwt, spacing: int, ranks: Ranks) -> Ranking:
    return Ranking(bwt=new.bwt, old=old, segments=_cut_into_segments(old, new, spacing), ranks=ranks)


def _finds_ranks_soon(work: Ranking, threads: Threads) -> bool:
    walks = _next_round(work.old, work.bwt, work.segments)
    walks = walks[:: 1 + len(walks) // TRIAL_WALKS]
    _take_walks(work, walks, threads, lambda steps: None)
    tried = work.segments[walks["segment"]]
    return bool(tried["unranked"].sum() <= MOST_UNRANKED * tried["length"].sum())


def rank_in_segments(old: Bwt, new: AnchoredBwt, ranks: Ranks, threads: Threads, report: Callable[[int], None]) -> None:
    share = new.bwt.rows // threads.workers
    many_walks = min(MOST_WALKS, 1 + size_in_bytes(old) // BYTES_PER_WALK)
    wide, close = min(LONGEST_WALK, share // FEW_WALKS), share // many_walks
    is_close = close < wide and _finds_ranks_soon(_start(old, new, close, ranks), threads)
    work = _start(old, new, close if is_close else wide, ranks)
    while len(walks := _next_round(old, new.bwt, work.segments)):
        _take_walks(work, walks, threads, report)
