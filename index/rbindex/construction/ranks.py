"""For each row of a new BWT, how many suffixes of an old BWT are smaller: the R of the paper's AppendBWT.

The paper walks each string from its sentinel, which waits for memory at every step. Here a walk starts at every station
too. It does not know its rank there, only that it lies in the interval of what it has read. Once that interval is empty
the rank is exact. A later round fills in the walk's first steps, when the walk from its right has told it its rank.

In a stretch that the old BWT holds whole, intervals never empty. But if an interval keeps its size from one station to
the next, every rank in it moves by the same amount, and ranks pass along the stations without any walk.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import lf_eight, step_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, block_of, extend_any, fetch, lf_any, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, lane_bits, load_vector, store_vector, store_where
from rbindex.machine.words import atomic_or, peek, prefetch, trailing_zeros
from rbindex.samples import SCATTER, Grid, grid_size
from rbindex.search.grid import NO_STATION, sampled_row_near, station_at, station_row
from rbindex.search.lanes import NEVER, interleaved, lane_columns, new_lanes
from rbindex.threads import Threads

# Walks should be long beside the thousands of steps that an interval takes to empty in a pangenome, yet fill the lanes.
WALKS_PER_WORKER = 1024
SPACING_SHIFTS = 6, 18

# A station's rank lies in [lo, hi]. Its last whole walk took [from_lo, from_hi] to [to_lo, to_hi] at station `next`.
STATION = record_type("lo hi from_lo from_hi to_lo to_hi next unranked_steps")
WALKS = lane_columns("row lo hi block lo_block hi_block steps limit unranked station")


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
def _begin(work: Ranking, walks: Record, lane: int, task: int) -> None:
    number = walks.station[lane] = work.due[task]
    station = work.stations[number]
    walks.row[lane], walks.lo[lane], walks.hi[lane] = station_row(work.grid, number), station.lo, station.hi
    walks.steps[lane], walks.limit[lane], walks.unranked[lane] = 0, station.unranked_steps, 0


@inline
def _fetch(work: Ranking, walks: Record, group: int) -> None:
    row, lo = load_vector(walks.row, group), load_vector(walks.lo, group)
    store_vector(walks.block, group, fetch(work.new, row))
    store_vector(walks.lo_block, group, fetch(work.old, lo))
    store_vector(walks.hi_block, group, block_of(work.old, load_vector(walks.hi, group)))
    if len(work.ranks.is_new):
        prefetch(work.ranks.is_new, (row + lo) >> 6)
    else:
        prefetch(work.ranks.merged_rows, row)


@inline
def _record_ranks(ranks: Ranks, walks: Record, group: int, exact: int) -> None:
    while exact:
        lane, exact = group + trailing_zeros(exact), exact & (exact - 1)
        row = peek(walks.row, lane)
        merged_row = row + peek(walks.lo, lane)
        if len(ranks.is_new):
            atomic_or(ranks.is_new, merged_row >> 6, 1 << (merged_row & 63))
        else:
            ranks.merged_rows[row] = merged_row


@inline
def _glide(work: Ranking, walks: Record, group: int, is_busy: Vector) -> Vector:
    """Also records every rank that is exact, whether or not its lane moves."""
    lo, hi, steps = load_vector(walks.lo, group), load_vector(walks.hi, group), load_vector(walks.steps, group) + 1
    _record_ranks(work.ranks, walks, group, lane_bits(is_busy & (lo == hi)))
    store_where(lo < hi, walks.unranked, group, steps)
    symbol, row = step_eight(work.new, load_vector(walks.row, group), load_vector(walks.block, group))
    lo = lf_eight(work.old, symbol & 3, lo, load_vector(walks.lo_block, group))
    hi = lf_eight(work.old, symbol & 3, hi, load_vector(walks.hi_block, group))
    moves = (
        is_busy & (symbol < N) & (sampled_row_near(work.grid, row) != row) & (steps < load_vector(walks.limit, group))
    )
    store_where(moves, walks.row, group, row)
    store_where(moves, walks.lo, group, lo)
    store_where(moves, walks.hi, group, hi)
    store_where(moves, walks.steps, group, steps)
    aim(work.new, row)
    aim(work.old, lo)
    return moves


@inline
def _step(work: Ranking, walks: Record, lane: int) -> bool:
    station, symbol = work.stations[walks.station[lane]], symbol_at(work.new, walks.row[lane])
    if walks.lo[lane] == walks.hi[lane]:
        station.unranked_steps = walks.unranked[lane]
    walks.steps[lane] += 1
    if symbol == SENTINEL or walks.steps[lane] == walks.limit[lane]:
        return False
    walks.row[lane] = lf_any(work.new, symbol, walks.row[lane])
    walks.lo[lane], walks.hi[lane] = extend_any(work.old, symbol, walks.lo[lane], walks.hi[lane])
    reached = station_at(work.grid, walks.row[lane])
    if reached != NO_STATION:
        station.from_lo, station.from_hi, station.next = station.lo, station.hi, reached
        station.to_lo, station.to_hi = walks.lo[lane], walks.hi[lane]
    return reached == NO_STATION


_run_walks = interleaved(_begin, _fetch, _glide, _step)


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
        threads.share(lambda first, end: _walk(work, new_lanes(WALKS), first, end), count)
        count = _pass_ranks_on(stations, strings, work.due)
    return ranks
