"""For each row of a new BWT, how many suffixes of an old BWT are smaller: the R of the paper's AppendBWT.

The paper walks each string from its sentinel, which waits for memory at every step. Here a walk starts at every station
too. It does not know its rank there, only that it lies in the interval of what it has read. Once that interval is empty
the rank is exact. A later round fills in the walk's first steps, when the walk from its right has told it its rank.

In a stretch that the old BWT holds whole, intervals never empty. But if an interval keeps its size from one station to
the next, every rank in it moves by the same amount, and ranks pass along the stations without any walk.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, fetch, lf_any, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.words import atomic_or, prefetch
from rbindex.samples import SCATTER, Grid, grid_size
from rbindex.search.grid import NO_STATION, station_at, station_row
from rbindex.search.lanes import LANES, NEVER, interleaved
from rbindex.threads import Threads

# Walks should be long beside the thousands of steps that an interval takes to empty in a pangenome, yet fill the lanes.
WALKS_PER_WORKER = 512
SPACING_SHIFTS = 6, 18

# A station's rank lies in [lo, hi]. Its last whole walk took [from_lo, from_hi] to [to_lo, to_hi] at station `next`.
STATION = record_type("lo hi from_lo from_hi to_lo to_hi next unranked_steps")
LANE = record_type("station row lo hi steps limit")


class Ranks(NamedTuple):
    """The answer, in whichever form is smaller. The other is empty."""

    is_new: Ints  # a bit for each row of the merged BWT
    merged_rows: Ints  # where each new row goes


class Ranking(NamedTuple):
    old: Bwt
    new: Bwt
    grid: Grid
    stations: Records
    due: Ints
    ranks: Ranks


@inline
def _begin(work: Ranking, lane: Record, task: int) -> None:
    lane.station = work.due[task]
    station = work.stations[lane.station]
    lane.row, lane.lo, lane.hi = station_row(work.grid, lane.station), station.lo, station.hi
    lane.steps, lane.limit = 0, station.unranked_steps


@inline
def _fetch(work: Ranking, lane: Record) -> None:
    fetch(work.new, lane.row)
    fetch(work.old, lane.lo)
    if len(work.ranks.is_new):
        prefetch(work.ranks.is_new, (lane.row + lane.lo) >> 6)
    else:
        prefetch(work.ranks.merged_rows, lane.row)


@inline
def _record(ranks: Ranks, row: int, merged_row: int) -> None:
    if len(ranks.is_new):
        atomic_or(ranks.is_new, merged_row >> 6, 1 << (merged_row & 63))
    else:
        ranks.merged_rows[row] = merged_row


@inline
def _step(work: Ranking, lane: Record) -> bool:
    station = work.stations[lane.station]
    if lane.lo == lane.hi:
        _record(work.ranks, lane.row, lane.row + lane.lo)
        station.unranked_steps = min(station.unranked_steps, lane.steps)
    symbol, lane.steps = symbol_at(work.new, lane.row), lane.steps + 1
    if symbol == SENTINEL or lane.steps == lane.limit:
        return False
    lane.row = lf_any(work.new, symbol, lane.row)
    lane.lo, lane.hi = extend_any(work.old, symbol, lane.lo, lane.hi)
    aim(work.new, lane.row)
    aim(work.old, lane.lo)
    reached = station_at(work.grid, lane.row)
    if reached != NO_STATION:
        station.from_lo, station.from_hi, station.next = station.lo, station.hi, reached
        station.to_lo, station.to_hi = lane.lo, lane.hi
    return reached == NO_STATION


_run_walks = interleaved(_begin, _fetch, _step)


@kernel
def _walk(work: Ranking, lanes: Records, first: int, end: int) -> None:
    _run_walks(work, lanes, first, end)


@kernel
def _pass_ranks_on(stations: Records, strings: int, due: Ints) -> int:
    """Tell each station what the one to its right knows. List those where a walk would now learn something."""
    count = 0
    for string in range(strings):
        number, lo, hi = string, stations[string].lo, stations[string].hi
        while number != NO_STATION:
            station = stations[number]
            narrowed, station.lo, station.hi = hi - lo < station.hi - station.lo, lo, hi
            size_after = station.to_hi - station.to_lo
            is_rigid = size_after == station.from_hi - station.from_lo
            if station.unranked_steps > 0 and (lo == hi or (narrowed and size_after > 0 and not is_rigid)):
                due[count], count = number, count + 1
            if is_rigid:
                lo, hi = lo + station.to_lo - station.from_lo, hi + station.to_lo - station.from_lo
            else:
                lo, hi = station.to_lo, station.to_hi
            number = station.next
    return count


@kernel
def _list_stations(grid: Grid, rows: int, due: Ints) -> int:
    for station in range(len(due)):
        due[station] = station
    return len(due) - (station_row(grid, len(due) - 1) >= rows)


def rank_rows(old: Bwt, new: Bwt, threads: Threads) -> Ranks:
    strings, (least, most) = len(new.sentinel_rows), SPACING_SHIFTS
    spacing = new.rows // (WALKS_PER_WORKER * threads.workers)
    grid = Grid(strings, min(most, max(least, spacing.bit_length())), SCATTER)
    stations = np.zeros(strings + grid_size(grid, new.rows), STATION)
    stations["hi"], stations["next"], stations["unranked_steps"] = old.rows, NO_STATION, NEVER
    stations["lo"][:strings] = stations["hi"][:strings] = len(old.sentinel_rows)

    words = (old.rows + new.rows >> 6) + 1
    ranks = Ranks(*(np.zeros(size, np.int64) for size in ((words, 0) if words <= new.rows else (0, new.rows))))
    work = Ranking(old, new, grid, stations, np.empty(len(stations), np.int64), ranks)
    count = _list_stations(grid, new.rows, work.due)
    while count:
        np.random.default_rng(0).shuffle(work.due[:count])  # so that each worker gets the same mix of walks
        threads.share(lambda first, end: _walk(work, np.zeros(LANES, LANE), first, end), count)
        count = _pass_ranks_on(stations, strings, work.due)
    return ranks
