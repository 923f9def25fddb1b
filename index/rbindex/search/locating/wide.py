"""Locates all the copies of a match among like genomes, without a walk for each.

The match's rows walk left as one interval, however many they are, and part only at variants. They cross a tunnel in one
jump, until they come to one that lists its copies. The grid's samples are passed by: among hundreds of rows one
would come up at every step, and give a single position.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS
from rbindex.arrays import Ints, Records, record_type
from rbindex.bwt.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import symbol_at
from rbindex.bwt.walks import BRANCH, WALK_FIELDS, Branches, Walks, fork, glide_together, set_out
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector
from rbindex.tunnels.layout import Tunnels
from rbindex.tunnels.reading import copy_listed, has_flag, last_row_of, length_of, width_of
from rbindex.tunnels.triggers import entry_of, has_fetched_tunnel, is_trigger

NARROW = 4  # so few rows lose nothing by taking the grid's samples too
FARTHEST = 2000  # steps. Where no tunnel has positions, as in a run of N, only the grid helps
STACK = 64
# `count` rows from `row`, which are `steps` left of the match. Their positions go to `hit`.
INTERVAL = record_type("row count steps hit")
Intervals: TypeAlias = Records
WALKS = lane_columns(f"{WALK_FIELDS} hit waiting fetched")


class Walking(NamedTuple):
    bwt: Bwt
    tunnels: Tunnels
    lists: int  # the flags of those whose list will do
    intervals: Intervals
    positions: Ints
    branches: Branches  # of one fork
    stacks: Branches  # [lane, depth]
    left_over: Intervals
    size: Ints  # [those left over]


@inline
def _begin(work: Walking, walks: Walks, lane: int, number: int) -> None:
    interval = work.intervals[number]
    walks.hit[lane], walks.waiting[lane], walks.fetched[lane] = interval.hit, 0, 0
    set_out(work.bwt, walks, lane, interval.row, interval.row + interval.count, interval.steps)


@inline
def _glide(work: Walking, walks: Walks, group: int, is_busy: Vector) -> Vector:
    is_at_trigger = is_trigger(work.tunnels.triggers, load_vector(walks.row, group))
    is_plain = (is_at_trigger ^ -1) & (load_vector(walks.steps, group) < FARTHEST)
    return glide_together(work.bwt, walks, group, is_busy & is_plain)[0]


@inline
def _leave_over(work: Walking, walks: Walks, lane: int, lo: int, hi: int, steps: int) -> None:
    interval = work.left_over[work.size[0]]
    interval.row, interval.count, interval.steps, interval.hit = lo, hi - lo, steps, walks.hit[lane]
    work.size[0], walks.hit[lane] = work.size[0] + 1, walks.hit[lane] + hi - lo


@inline
def _put_aside(work: Walking, walks: Walks, lane: int, lo: int, hi: int, steps: int) -> None:
    if hi - lo > NARROW and steps < FARTHEST and walks.waiting[lane] < STACK:
        waiting = work.stacks[lane, walks.waiting[lane]]
        waiting.row, waiting.hi, waiting.steps = lo, hi, steps
        walks.waiting[lane] += 1
    elif lo < hi:
        _leave_over(work, walks, lane, lo, hi, steps)


@inline
def _fork(work: Walking, walks: Walks, lane: int) -> None:
    lo, hi, steps = walks.row[lane], walks.hi[lane], walks.steps[lane]
    for branch in work.branches[: fork(work.bwt, lo, hi, steps, work.branches)]:
        if branch.symbol != SENTINEL:
            _put_aside(work, walks, lane, branch.row, branch.hi, branch.steps)
            continue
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
    walks.waiting[lane], walks.fetched[lane] = walks.waiting[lane] - 1, 0
    waiting = work.stacks[lane, walks.waiting[lane]]
    set_out(work.bwt, walks, lane, waiting.row, waiting.hi, waiting.steps)
    if is_trigger(work.tunnels.triggers, waiting.row):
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
        branches=np.empty(SYMBOLS, BRANCH),
        stacks=np.empty((LANES, STACK), BRANCH),
        left_over=np.empty(intervals["count"].sum(), INTERVAL),
        size=np.zeros(1, np.int64),
    )
    _walk(work, new_lanes(WALKS))
    return work.left_over[: work.size[0]]
