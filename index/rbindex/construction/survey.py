"""One walk over a finished BWT that takes all that needs positions: the samples, the beacons and the packed text.

The walk is in many parts, each of which runs leftward from one mark to the next.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records
from rbindex.bwt.eight import step_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, lf_any, symbol_at
from rbindex.construction.sampling import SampleStore, pack_numbers
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.machine.words import atomic_or
from rbindex.samples import Beacons, Grid, Marks, Samples, grid_size, position_count
from rbindex.search.beacons import is_beacon, slot_from, with_positions
from rbindex.search.grid import group_of, sampled_row_near
from rbindex.search.lanes import NEVER, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.text import NO_TEXT, SITE_SHIFT, SITES_PER_WORD, PackedText, packed_text, site_zeros, word_count
from rbindex.threads import Threads

# A walk is at `position`, and ends after `last`. On a forward strand it gathers the `planes` of the bases that it
# passes, and `pause` is where they fill a word of the text.
WALKS = lane_columns("row block position last pause zero planes")
Walks: TypeAlias = Record


class Survey(NamedTuple):
    bwt: Bwt
    grid: Grid
    beacons: Beacons
    marks: Marks  # in order of position, with every sentinel
    zeros: Ints  # of each mark's string, or NEVER if its bases are not to be packed
    grid_positions: Ints
    beacon_positions: Ints
    string_starts: Ints
    after_unknown: Ints
    words: Ints


@inline
def _set_pause(walks: Walks, lane: int) -> None:
    sites_left = (walks.zero[lane] + walks.position[lane] - 1) & (SITES_PER_WORD - 1)
    word_ends = 0 if walks.zero[lane] == NEVER else walks.position[lane] - sites_left
    walks.pause[lane] = max(walks.last[lane], word_ends)


@inline
def _begin(work: Survey, walks: Walks, lane: int, mark: int) -> None:
    walks.row[lane], walks.position[lane] = work.marks.rows[mark], work.marks.positions[mark]
    walks.last[lane] = work.marks.positions[mark - 1] + 1 if mark else 0
    walks.zero[lane], walks.planes[lane] = work.zeros[mark], 0
    _set_pause(walks, lane)


@inline
def _with_base(planes: Vector, symbol: Vector) -> Vector:
    return planes << 1 | symbol & 1 | (symbol & 2) << (SITES_PER_WORD - 1)


@inline
def _glide(work: Survey, walks: Walks, group: int, is_busy: Vector) -> Vector:
    row, position = load_vector(walks.row, group), load_vector(walks.position, group)
    symbol, next_row = step_eight(work.bwt, row, load_vector(walks.block, group))
    is_plain = (sampled_row_near(work.grid, row) != row) & (is_beacon(work.beacons, row) ^ -1) & (symbol < N)
    moves = is_busy & is_plain & (load_vector(walks.pause, group) < position)
    store_where(moves, walks.row, group, next_row)
    store_where(moves, walks.position, group, position - 1)
    store_where(moves, walks.planes, group, _with_base(load_vector(walks.planes, group), symbol))
    aim(work.bwt, next_row)
    return moves


@inline
def _step(work: Survey, walks: Walks, lane: int) -> bool:
    bwt, row, position = work.bwt, walks.row[lane], walks.position[lane]
    symbol = symbol_at(bwt, row)
    next_row = lf_any(bwt, symbol, row)
    if row >= work.grid.sentinels and sampled_row_near(work.grid, row) == row:
        work.grid_positions[group_of(work.grid, row)] = position
    if is_beacon(work.beacons, row) and with_positions(work.beacons, row) & 1:
        work.beacon_positions[slot_from(work.beacons, row)] = position
    if symbol == SENTINEL:
        work.string_starts[next_row] = position
    elif symbol == N and next_row - bwt.first_rows[N] < len(work.after_unknown):
        work.after_unknown[next_row - bwt.first_rows[N]] = position

    planes = _with_base(walks.planes[lane], symbol if symbol < N else 0)
    if position == walks.pause[lane] and walks.zero[lane] != NEVER:
        site = walks.zero[lane] + position - 1
        atomic_or(work.words, site >> SITE_SHIFT, planes << (site & (SITES_PER_WORD - 1)))
        planes = 0
    walks.row[lane], walks.position[lane], walks.planes[lane] = next_row, position - 1, planes
    _set_pause(walks, lane)
    aim(bwt, next_row)
    return position > walks.last[lane]


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _walk(work: Survey, lanes: Records, first: int, end: int) -> None:
    _run_walks(work, lanes, first, end)


@kernel
def _runs_of_unknown(bwt: Bwt) -> int:
    """N sorts last, so the suffixes at the last N of a run come first among those that start with N."""
    return lf_any(bwt, N, bwt.first_rows[N]) - bwt.first_rows[N]


def _with_sentinels(marks: Marks, string_bounds: Ints) -> Marks:
    rows = np.concatenate([np.arange(len(string_bounds) - 1), marks.rows])
    positions, first_met = np.unique(np.concatenate([string_bounds[1:] - 1, marks.positions]), return_index=True)
    return Marks(rows[first_met], positions)


def survey(
    bwt: Bwt, string_bounds: Ints, marks: Marks, grid: Grid, beacons: Beacons, with_text: bool, threads: Threads
) -> tuple[Samples, PackedText]:
    """`beacons` says which rows they are, and comes back within the samples with their positions."""
    marks = _with_sentinels(marks, string_bounds)
    strings = np.searchsorted(string_bounds, marks.positions, "right") - 1
    work = Survey(
        bwt=bwt,
        grid=grid,
        beacons=beacons,
        marks=marks,
        zeros=np.where(with_text & (strings % 2 == 0), site_zeros(string_bounds, strings), NEVER),
        grid_positions=np.zeros(grid_size(grid, bwt.rows), np.int64),
        beacon_positions=np.zeros(position_count(beacons), np.int64),
        string_starts=np.zeros(grid.sentinels, np.int64),
        after_unknown=np.zeros(_runs_of_unknown(bwt) if with_text else 0, np.int64),
        words=np.zeros(word_count(bwt.rows) if with_text else 0, np.int64),
    )
    threads.share(lambda first, end: _walk(work, new_lanes(WALKS), first, end), len(marks.rows))
    store = SampleStore(grid, bwt.rows, work.string_starts)
    store.add(work.grid_positions)
    if beacons.length:
        beacons = beacons._replace(packed=pack_numbers(work.beacon_positions, beacons.width))
    text = packed_text(work.words, string_bounds, work.after_unknown) if with_text else NO_TEXT
    return store.samples._replace(beacons=beacons), text
