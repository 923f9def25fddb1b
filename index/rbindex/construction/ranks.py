"""For each row of a new BWT, how many suffixes of an old BWT are smaller: the R of the paper's AppendBWT.

The paper walks each string from its sentinel, which waits for memory at every step. Here a walk starts at many marks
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
from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.bwt.rank import extend_any, fetch, lf_any
from rbindex.construction.marks import Marked, spaced, with_sentinels
from rbindex.construction.sweeps import MOST_WALKS, Queues, run_walks, sweeping
from rbindex.jit import inline, kernel
from rbindex.machine.words import atomic_or, prefetch
from rbindex.search.lanes import NEVER
from rbindex.threads import Threads

# Sweeps are fastest with a walk in every few pages of the old BWT. But walks should be long beside the steps that an
# interval takes to empty, which in a pangenome are thousands. A trial with a few walks decides between many and few.
BYTES_PER_WALK = 1 << 15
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
def _look_ahead(work: Ranking, walk: Walk) -> None:
    fetch(work.old, walk.lo)
    if len(work.ranks.is_new):
        prefetch(work.ranks.is_new, (walk.row + walk.lo) >> 6)
    else:
        prefetch(work.ranks.merged_rows, walk.row)


@inline
def _record(ranks: Ranks, row: int, merged_row: int) -> None:
    if len(ranks.is_new):
        atomic_or(ranks.is_new, merged_row >> 6, 1 << (merged_row & 63))
    else:
        ranks.merged_rows[row] = merged_row


@inline
def _step(work: Ranking, walk: Walk, symbol: int, next_row: int, moved: Walk) -> bool:
    lo, hi, left, station = walk.lo, walk.hi, walk.left - 1, walk.station
    if lo == hi:
        _record(work.ranks, walk.row, walk.row + lo)
        lo = hi = lf_any(work.old, symbol, lo)
    else:
        lo, hi = extend_any(work.old, symbol, lo, hi)
        if lo == hi:
            work.stations[station].unranked = work.stations[station].length - left
    if left == 0 and station != NO_STATION:
        work.stations[station].to_lo, work.stations[station].to_hi = lo, hi
    moved.lo, moved.hi, moved.left, moved.station = lo, hi, left, station
    return bool(left > 0)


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


def _start(old: Bwt, new: Marked, spacing: int, ranks: Ranks) -> Ranking:
    marks = with_sentinels(spaced(new.marks, spacing), new.string_bounds)
    stations = np.zeros(len(marks.rows), STATION)
    stations["row"], stations["from_hi"], stations["to_hi"] = marks.rows, NEVER, old.rows
    stations["length"] = stations["unranked"] = np.diff(marks.positions, prepend=-1)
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


def rank_rows(old: Bwt, new: Marked, threads: Threads, report: Callable[[int], None]) -> Ranks:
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
