"""Locates all the copies of a match among like genomes, without a walk for each.

The match's rows walk left as one interval, however many they are, and part only at variants. They cross a tunnel in one
jump, until they come to one that lists its copies. The grid's samples are passed by: among hundreds of rows one
would come up at every step, and give a single position.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, symbol_at
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.tunnels.layout import Tunnels
from rbindex.tunnels.reading import copy_listed, has_flag, last_row_of, length_of, width_of
from rbindex.tunnels.triggers import entry_of, has_fetched_tunnel, is_trigger

NARROW = 4  # so few rows lose nothing by taking the grid's samples too
FARTHEST = 2000  # steps. Where no tunnel has positions, as in a run of N, only the grid helps
STACK = 64
# `count` rows from `row`, which are `steps` left of the match. Their positions go to `hit`.
INTERVAL = record_type("row count steps hit")
Intervals: TypeAlias = Records
WALKS = lane_columns("row hi block steps hit waiting fetched")
Walks: TypeAlias = Record


class Walking(NamedTuple):
    bwt: Bwt
    tunnels: Tunnels
    lists: int  # the flags of those whose list will do
    intervals: Intervals
    positions: Ints
    stacks: Ints  # [lane, depth, (lo, hi, steps)]
    left_over: Intervals
    size: Ints  # [those left over]


@inline
def _take_up(work: Walking, walks: Walks, lane: int, lo: int, hi: int, steps: int) -> None:
    walks.row[lane], walks.hi[lane], walks.steps[lane], walks.fetched[lane] = lo, hi, steps, 0
    aim(work.bwt, lo)


@inline
def _begin(work: Walking, walks: Walks, lane: int, number: int) -> None:
    interval = work.intervals[number]
    walks.hit[lane], walks.waiting[lane] = interval.hit, 0
    _take_up(work, walks, lane, interval.row, interval.row + interval.count, interval.steps)


@inline
def _glide(work: Walking, walks: Walks, group: int, is_busy: Vector) -> Vector:
    """Move the intervals that are at no trigger, and whose rows all hold the same base."""
    lo, hi, block = load_vector(walks.row, group), load_vector(walks.hi, group), load_vector(walks.block, group)
    steps, symbol = load_vector(walks.steps, group), symbol_eight(work.bwt, lo, block)
    next_lo, next_hi, reaches = extend_eight(work.bwt, symbol & 3, lo, hi, block)
    is_plain = (is_trigger(work.tunnels.triggers, lo) ^ -1) & (symbol < N) & (steps < FARTHEST)
    moves = is_busy & is_plain & reaches & (next_hi - next_lo == hi - lo)
    store_where(moves, walks.row, group, next_lo)
    store_where(moves, walks.hi, group, next_hi)
    store_where(moves, walks.steps, group, steps + 1)
    aim(work.bwt, next_lo)
    return moves


@inline
def _leave_over(work: Walking, walks: Walks, lane: int, lo: int, hi: int, steps: int) -> None:
    interval = work.left_over[work.size[0]]
    interval.row, interval.count, interval.steps, interval.hit = lo, hi - lo, steps, walks.hit[lane]
    work.size[0], walks.hit[lane] = work.size[0] + 1, walks.hit[lane] + hi - lo


@inline
def _put_aside(work: Walking, walks: Walks, lane: int, lo: int, hi: int, steps: int) -> None:
    if hi - lo > NARROW and steps < FARTHEST and walks.waiting[lane] < STACK:
        waiting = work.stacks[lane, walks.waiting[lane]]
        waiting[0], waiting[1], waiting[2] = lo, hi, steps
        walks.waiting[lane] += 1
    elif lo < hi:
        _leave_over(work, walks, lane, lo, hi, steps)


@inline
def _fork(work: Walking, walks: Walks, lane: int) -> None:
    """Take one step, with an interval for each symbol."""
    lo, hi, steps = walks.row[lane], walks.hi[lane], walks.steps[lane]
    left, first_symbol = hi - lo, symbol_at(work.bwt, lo) % SENTINEL
    for turn in range(SENTINEL):
        next_lo, next_hi = extend_any(work.bwt, (first_symbol + turn) % SENTINEL, lo, hi)
        _put_aside(work, walks, lane, next_lo, next_hi, steps + 1)
        left -= next_hi - next_lo
        if not left:
            return
    for row in range(lo, hi):
        if symbol_at(work.bwt, row) == SENTINEL:
            _leave_over(work, walks, lane, row, row + 1, steps)


@inline
def _takes_tunnel(work: Walking, walks: Walks, lane: int) -> bool:
    """At a trigger: if the first rows are in a tunnel, take its list or go to its end."""
    tunnels, lo, hi, steps = work.tunnels, walks.row[lane], walks.hi[lane], walks.steps[lane]
    tunnel, copy, offset = entry_of(tunnels, lo)
    inside = min(hi - lo, width_of(tunnels, tunnel) - copy)
    if inside <= 0 or not (has_flag(tunnels, tunnel, work.lists) or length_of(tunnels, tunnel)):
        return False
    _put_aside(work, walks, lane, lo + inside, hi, steps)
    if has_flag(tunnels, tunnel, work.lists):
        copy_listed(tunnels, tunnel, copy, steps - offset, work.positions[walks.hit[lane] : walks.hit[lane] + inside])
        walks.hit[lane] += inside
    else:
        last = last_row_of(tunnels, tunnel) + copy
        _put_aside(work, walks, lane, last, last + inside, steps + max(1, length_of(tunnels, tunnel) - offset))
    return True


@inline
def _attend(work: Walking, walks: Walks, lane: int) -> bool:
    is_at_trigger = is_trigger(work.tunnels.triggers, walks.row[lane])
    if is_at_trigger and not has_fetched_tunnel(work.tunnels, walks, lane):
        return True
    if not (is_at_trigger and _takes_tunnel(work, walks, lane)):
        _fork(work, walks, lane)
    if not walks.waiting[lane]:
        return False
    walks.waiting[lane] -= 1
    waiting = work.stacks[lane, walks.waiting[lane]]
    _take_up(work, walks, lane, waiting[0], waiting[1], waiting[2])
    if is_trigger(work.tunnels.triggers, waiting[0]):
        has_fetched_tunnel(work.tunnels, walks, lane)
    return True


_run_walks = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _walk(work: Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.intervals))


def walk_wide(index: Contents, lists: int, intervals: Intervals, positions: Ints) -> Intervals:
    """Write what the tunnels list. Return the rows that must be placed by a walk of their own."""
    work = Walking(
        bwt=index.bwt,
        tunnels=index.tunnels,
        lists=lists,
        intervals=intervals,
        positions=positions,
        stacks=np.empty((LANES, STACK, 3), np.int64),
        left_over=np.empty(intervals["count"].sum(), INTERVAL),
        size=np.zeros(1, np.int64),
    )
    _walk(work, new_lanes(WALKS))
    return work.left_over[: work.size[0]]
