"""One walk over a finished BWT that takes all that needs positions: the samples, the beacons and the packed text.

The walk is in many parts, each of which runs leftward from one mark to the next.
"""

import functools
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import lf_any
from rbindex.construction.marks import with_sentinels
from rbindex.construction.sampling import SampleStore, pack_numbers
from rbindex.construction.sweeps import Eight, Queues, run_walks, sweeping
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, in_lane, lane_bits, where
from rbindex.machine.words import atomic_or, prefetch, trailing_zeros
from rbindex.samples import Beacons, Grid, Marks, Samples, grid_size, position_count
from rbindex.search.beacons import is_beacon, slot_from, with_positions
from rbindex.search.grid import group_of, sampled_row_near
from rbindex.search.lanes import NEVER
from rbindex.text import NO_TEXT, SITE_SHIFT, SITES_PER_WORD, PackedText, packed_text, site_zeros, word_count
from rbindex.threads import Stage, Threads

# A walk is at `position`, and ends after `last`. It gathers the `planes` of the bases that it passes, for the text.
# `zero` is that of its string, or NEVER if the bases are not to be packed.
WALK = record_type("row position last zero planes")


class Survey(NamedTuple):
    bwt: Bwt
    grid: Grid
    beacons: Beacons
    grid_positions: Ints
    beacon_positions: Ints
    string_starts: Ints
    after_unknown: Ints
    words: Ints


@inline
def _fills_word(walks: Eight) -> Vector:
    _, position, last, zero, _ = walks
    is_first_site = ((zero + position - 1) & (SITES_PER_WORD - 1)) == 0
    return (zero != NEVER) & (is_first_site | (position == last))


@inline
def _look_ahead(work: Survey, walks: Eight) -> None:
    _, position, _, zero, _ = walks
    if len(work.words):
        prefetch(work.words, where(_fills_word(walks), (zero + position - 1) >> SITE_SHIFT, 0))


@inline
def _note_position(work: Survey, row: int, position: int, symbol: int, next_row: int) -> None:
    if sampled_row_near(work.grid, row) == row and row >= work.grid.sentinels:
        work.grid_positions[group_of(work.grid, row)] = position
    if is_beacon(work.beacons, row) and with_positions(work.beacons, row) & 1:
        work.beacon_positions[slot_from(work.beacons, row)] = position
    if symbol == SENTINEL:
        work.string_starts[next_row] = position
    elif symbol == N and next_row - work.bwt.first_rows[N] < len(work.after_unknown):
        work.after_unknown[next_row - work.bwt.first_rows[N]] = position


@inline
def _step(work: Survey, walks: Eight, is_live: Vector, symbol: Vector, next_row: Vector) -> tuple[Eight, Vector]:
    row, position, last, zero, planes = walks
    is_notable = (sampled_row_near(work.grid, row) == row) | is_beacon(work.beacons, row) | (symbol >= N)
    lanes = lane_bits(is_live & is_notable)
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        _note_position(
            work, in_lane(row, lane), in_lane(position, lane), in_lane(symbol, lane), in_lane(next_row, lane)
        )

    planes = planes << 1 | where(symbol < N, (symbol & 1) | (symbol & 2) << (SITES_PER_WORD - 1), 0)
    is_full = _fills_word(walks)
    lanes = lane_bits(is_live & is_full)
    while lanes:
        lane, lanes = trailing_zeros(lanes), lanes & (lanes - 1)
        site = in_lane(zero + position - 1, lane)
        atomic_or(work.words, site >> SITE_SHIFT, in_lane(planes, lane) << (site & (SITES_PER_WORD - 1)))
    return (next_row, position - 1, last, zero, where(is_full, 0, planes)), last < position


_sweep = sweeping(_look_ahead, _step)


@kernel
def _walk(work: Survey, queues: Queues) -> int:
    return _sweep(work, queues)


@kernel
def _runs_of_unknown(bwt: Bwt) -> int:
    """N sorts last, so the suffixes at the last N of a run come first among those that start with N."""
    return lf_any(bwt, N, bwt.first_rows[N]) - bwt.first_rows[N]


def _walks(marks: Marks, string_bounds: Ints, with_text: bool) -> Records:
    stops = with_sentinels(marks, string_bounds)
    strings = np.searchsorted(string_bounds, stops.positions, "right") - 1
    walks = np.zeros(len(strings), WALK)
    walks["row"], walks["position"], walks["last"][1:] = stops.rows, stops.positions, stops.positions[:-1] + 1
    walks["zero"] = np.where(with_text & (strings % 2 == 0), site_zeros(string_bounds, strings), NEVER)
    return walks


def survey(
    bwt: Bwt, string_bounds: Ints, marks: Marks, grid: Grid, beacons: Beacons, with_text: bool, threads: Threads
) -> tuple[Samples, PackedText]:
    """`beacons` says which rows they are, and comes back within the samples with their positions."""
    work = Survey(
        bwt=bwt,
        grid=grid,
        beacons=beacons,
        grid_positions=np.zeros(grid_size(grid, bwt.rows), np.int64),
        beacon_positions=np.zeros(position_count(beacons), np.int64),
        string_starts=np.zeros(grid.sentinels, np.int64),
        after_unknown=np.zeros(_runs_of_unknown(bwt) if with_text else 0, np.int64),
        words=np.zeros(word_count(bwt.rows) if with_text else 0, np.int64),
    )
    report = functools.partial(threads.report, Stage.SAMPLING)
    run_walks(functools.partial(_walk, work), _walks(marks, string_bounds, with_text), threads, report)
    store = SampleStore(grid, bwt.rows, work.string_starts)
    store.add(work.grid_positions)
    if beacons.length:
        beacons = beacons._replace(packed=pack_numbers(work.beacon_positions, beacons.width))
    text = packed_text(work.words, string_bounds, work.after_unknown) if with_text else NO_TEXT
    return store.samples._replace(beacons=beacons), text
