"""For each row of a new BWT, how many suffixes of an old BWT are smaller: the R of the paper's AppendBWT.

The paper walks each string from its sentinel, which waits for memory at every step. Here a walk starts at many anchors
too, the stations. It does not know its rank there, only that it lies in the interval of what it has read. Once that
interval is empty the rank is exact. A later round fills in the walk's first steps, when the walk from its right has
told it its rank.

In a stretch that the old BWT holds whole, intervals never empty. But if an interval keeps its size from one station to
the next, every rank in it moves by the same amount, and ranks pass along the stations without any walk. In a long run
of N an interval does neither, and one exact walk goes through all of it.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_any_eight
from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.bwt.rank import fetch
from rbindex.construction.anchors import AnchoredBwt, spaced, with_sentinels
from rbindex.construction.sweeps import MOST_WALKS, Eight, Queues, run_walks, sweeping
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, in_lane, lane_bits, where
from rbindex.machine.words import atomic_or, prefetch, trailing_zeros
from rbindex.search.lanes import NEVER
from rbindex.threads import Threads

# Sweeps are fastest with a walk in every page of the old BWT. But walks should be long beside the steps that an
# interval takes to empty, which in a pangenome are thousands. A trial with a few walks decides between many and few.
BYTES_PER_WALK = 1 << 11
FEW_WALKS = 512  # for each worker
LONGEST_WALK = 1 << 18
TRIAL_WALKS = 128
MOST_UNRANKED = 1 / 4  # of the steps of a trial

# A station has the `length` rows down to the next one. Its latest walk took ranks [from_lo, from_hi] to [to_lo, to_hi],
# and left its first `unranked` rows without a rank.
STATION = record_type("row length unranked from_lo from_hi to_lo to_hi")
# A walk's rank lies in [lo, hi]. It has steps `left`, and then reports to `station`.
WALK = record_type("row lo hi left station")
NO_STATION = -1
Stations: TypeAlias = Records
Walks: TypeAlias = Records
Walk: TypeAlias = Record


class Ranks(NamedTuple):
    """The answer, in whichever form is smaller. The other is empty."""

    is_new: Ints  # a bit for each row of the merged BWT
    merged_rows: Ints  # where each new row goes


class Ranking(NamedTuple):
    bwt: Bwt  # the new one
    old: Bwt
    stations: Stations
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
def _tell_stations(stations: Stations, moved: Eight, has_emptied: Vector, has_arrived: Vector) -> None:
    _, lo, hi, left, numbers = moved
    lanes = lane_bits(has_emptied | has_arrived)
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        station = stations[in_lane(numbers, lane)]
        if in_lane(has_emptied, lane):
            station.unranked = station.length - in_lane(left, lane)
        if in_lane(has_arrived, lane):
            station.to_lo, station.to_hi = in_lane(lo, lane), in_lane(hi, lane)


@inline
def _step(work: Ranking, walks: Eight, is_live: Vector, symbol: Vector, next_row: Vector) -> tuple[Eight, Vector]:
    row, lo, hi, left, station = walks
    _record(work.ranks, row, row + lo, lane_bits(is_live & (lo == hi)))
    next_lo, next_hi = extend_any_eight(work.old, symbol, lo, hi, is_live)
    moved = next_row, next_lo, where(is_live, next_hi, next_lo), left - 1, station
    has_emptied, has_arrived = (lo < hi) & (next_lo == next_hi), (left == 1) & (station != NO_STATION)
    _tell_stations(work.stations, moved, is_live & has_emptied, is_live & has_arrived)
    return moved, left >= 2


_sweep = sweeping(_look_ahead, _step)


@kernel
def _walk(work: Ranking, queues: Queues) -> int:
    return _sweep(work, queues)


@inline
def _begin(walk: Walk, row: int, lo: int, hi: int, steps: int, station: int) -> None:
    walk.row, walk.lo, walk.hi, walk.left, walk.station = row, lo, hi, steps, station


@kernel
def _plan_round(stations: Stations, new_strings: int, old_strings: int, walks: Walks) -> int:
    """Tell each station what the one to its right knows, and list the walks that would now learn something."""
    count = lo = hi = 0
    can_run_on = False  # whether the last walk listed is exact, and ends at this station
    for number in range(len(stations) - 1, -1, -1):
        station = stations[number]
        if station.row < new_strings:
            lo, hi, can_run_on = old_strings, old_strings, False
        size_before, size_after = station.from_hi - station.from_lo, station.to_hi - station.to_lo
        is_rigid = station.unranked > 0 and size_after == size_before
        is_open = station.unranked > 0 and size_after > 0 and not is_rigid
        shift = station.to_lo - station.from_lo
        next_lo, next_hi = (lo + shift, hi + shift) if is_rigid else (station.to_lo, station.to_hi)
        if station.unranked > 0 and lo == hi:
            _begin(walks[count], station.row, lo, hi, station.unranked, number if is_open else NO_STATION)
            station.unranked, station.to_lo, station.to_hi = 0, next_lo, next_hi
            count, can_run_on = count + 1, is_open
        elif is_open and hi - lo < size_before - size_before // 8:
            _begin(walks[count], station.row, lo, hi, station.length, number)
            station.from_lo, station.from_hi = lo, hi
            count, can_run_on = count + 1, False
        elif is_open and can_run_on:
            walks[count - 1].left += station.length
            walks[count - 1].station, station.unranked = number, 0
        else:
            can_run_on = False
        lo, hi = next_lo, next_hi
    return count


def _start(old: Bwt, new: AnchoredBwt, spacing: int, ranks: Ranks) -> Ranking:
    anchors = with_sentinels(spaced(new.anchors, spacing), new.string_bounds)
    stations = np.zeros(len(anchors.rows), STATION)
    stations["row"], stations["from_hi"], stations["to_hi"] = anchors.rows, NEVER, old.rows
    stations["length"] = stations["unranked"] = np.diff(anchors.positions, prepend=-1)
    return Ranking(bwt=new.bwt, old=old, stations=stations, ranks=ranks)


def _next_round(work: Ranking) -> Walks:
    walks = np.empty(len(work.stations), WALK)
    return walks[: _plan_round(work.stations, len(work.bwt.sentinel_rows), len(work.old.sentinel_rows), walks)]


def _finds_ranks_soon(work: Ranking, threads: Threads) -> bool:
    walks = _next_round(work)
    walks = walks[:: 1 + len(walks) // TRIAL_WALKS]
    run_walks(functools.partial(_walk, work), walks, threads, lambda steps: None)
    tried = work.stations[walks["station"]]
    return bool(tried["unranked"].sum() <= MOST_UNRANKED * tried["length"].sum())


def rank_rows(old: Bwt, new: AnchoredBwt, threads: Threads, report: Callable[[int], None]) -> Ranks:
    words = ((old.rows + new.bwt.rows) >> 6) + 1
    sizes = (words, 0) if words <= new.bwt.rows else (0, new.bwt.rows)
    ranks, share = Ranks(*(np.zeros(size, np.int64) for size in sizes)), new.bwt.rows // threads.workers
    many_walks = min(MOST_WALKS, 1 + size_in_bytes(old) // BYTES_PER_WALK)
    wide, close = min(LONGEST_WALK, share // FEW_WALKS), share // many_walks
    is_close = close < wide and _finds_ranks_soon(_start(old, new, close, ranks), threads)
    work = _start(old, new, close if is_close else wide, ranks)
    while len(walks := _next_round(work)):
        run_walks(functools.partial(_walk, work), walks, threads, report)
    return ranks
