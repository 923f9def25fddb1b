"""Takes the positions of unlike sequences in one walk over every row, which also gathers their bases for the tunnels.

The walk is in many parts, each of which runs leftward from one anchor to the next.
"""

import functools

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Records, record_type
from rbindex.construction.anchors import with_sentinels
from rbindex.construction.sampling.store import Sampling, note_copy, note_entry
from rbindex.construction.sweeps import Eight, Queues, run_walks, sweeping
from rbindex.construction.tunnelling.single import site_zeros
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, in_lane, lane_bits, where
from rbindex.machine.words import atomic_or, prefetch, trailing_zeros
from rbindex.samples import Anchors
from rbindex.search.lanes import NEVER
from rbindex.search.locating.grid import group_of, sampled_row_near
from rbindex.search.tunnels.headers import width_of
from rbindex.search.tunnels.triggers import entry_of, is_trigger
from rbindex.threads import Stage, Threads
from rbindex.tunnels import SITE_SHIFT, SITES_PER_WORD

# A walk is at `position`, and ends after `last`. It gathers the `planes` of the bases that it passes, for the text.
# `zero` is that of its string, or NEVER if the bases are not to be packed.
WALK = record_type("row position last zero planes")


@inline
def _fills_word(walks: Eight) -> Vector:
    _, position, last, zero, _ = walks
    is_first_site = ((zero + position - 1) & (SITES_PER_WORD - 1)) == 0
    return (zero != NEVER) & (is_first_site | (position == last))


@inline
def _look_ahead(work: Sampling, walks: Eight) -> None:
    _, position, _, zero, _ = walks
    if len(work.text.words):
        prefetch(work.text.words, where(_fills_word(walks), (zero + position - 1) >> SITE_SHIFT, 0))


@inline
def _note_position(work: Sampling, row: int, position: int, symbol: int, next_row: int) -> None:
    triggers = work.tunnels.triggers
    if sampled_row_near(work.grid, row) == row and row >= work.grid.sentinels:
        work.grid_positions[group_of(work.grid, row)] = position
    if is_trigger(triggers, row) and len(work.text.words):
        work.text.trigger_positions[row - triggers.first_row] = position
    elif is_trigger(triggers, row):
        tunnel, copy, offset = entry_of(work.tunnels, row)
        note_entry(work, row, position)
        if copy < width_of(work.tunnels, tunnel):
            note_copy(work, tunnel, copy, position + offset)
    if symbol == SENTINEL:
        work.string_starts[next_row] = position
    elif symbol == N and next_row - work.bwt.first_rows[N] < len(work.text.after_unknown):
        work.text.after_unknown[next_row - work.bwt.first_rows[N]] = position


@inline
def _step(work: Sampling, walks: Eight, is_live: Vector, symbol: Vector, next_row: Vector) -> tuple[Eight, Vector]:
    row, position, last, zero, planes = walks
    is_notable = (sampled_row_near(work.grid, row) == row) | is_trigger(work.tunnels.triggers, row) | (symbol >= N)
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
        atomic_or(work.text.words, site >> SITE_SHIFT, in_lane(planes, lane) << (site & (SITES_PER_WORD - 1)))
    return (next_row, position - 1, last, zero, where(is_full, 0, planes)), last < position


_sweep = sweeping(_look_ahead, _step)


@kernel
def _walk(work: Sampling, queues: Queues) -> int:
    return _sweep(work, queues)


def _walks(anchors: Anchors, string_bounds: Ints, with_text: bool) -> Records:
    stops = with_sentinels(anchors, string_bounds)
    strings = np.searchsorted(string_bounds, stops.positions, "right") - 1
    walks = np.zeros(len(strings), WALK)
    walks["row"], walks["position"], walks["last"][1:] = stops.rows, stops.positions, stops.positions[:-1] + 1
    walks["zero"] = np.where(with_text & (strings % 2 == 0), site_zeros(string_bounds, strings), NEVER)
    return walks


def walk_from_anchors(work: Sampling, anchors: Anchors, string_bounds: Ints, threads: Threads) -> None:
    walks = _walks(anchors, string_bounds, with_text=len(work.text.words) > 0)
    run_walks(functools.partial(_walk, work), walks, threads, functools.partial(threads.report, Stage.SAMPLING))
