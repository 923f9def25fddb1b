"""Takes all that needs positions from a finished BWT: the samples, and the tunnels' lists and entries.

Unlike sequences take one walk over every row, which also gathers their bases for the tunnels. It is in many parts, each
of which runs leftward from one anchor to the next. Like genomes walk in bundles instead, whose rows carry the positions
of their nodes.
"""

import functools
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Records, frozen, record_type
from rbindex.bwt.lanes import NEVER
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.construction.anchors import with_sentinels
from rbindex.construction.bundles import Bundle, Front, bundled, walk_bundles
from rbindex.construction.list_ranking import Known, Nodes, find_anchors, find_nodes, is_redundant
from rbindex.construction.sample_store import SampleStore
from rbindex.construction.sweeps import Eight, Queues, run_walks, sweeping
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, in_lane, lane_bits, where
from rbindex.machine.words import atomic_or, bits_at, get, prefetch, put, set_bits, trailing_zeros
from rbindex.samples import Anchors, Grid, Samples, grid_size
from rbindex.search.locating.grid import grid_row, group_of, sampled_row_near
from rbindex.search.locating.places import GenomeRuns, genome_at, genome_runs
from rbindex.threads import Stage, Threads
from rbindex.tunnels.layout import (
    HAS_GENOMES,
    HAS_POSITIONS,
    IS_POSITION,
    SITE_SHIFT,
    SITES_PER_WORD,
    Tunnels,
    trigger_count,
)
from rbindex.tunnels.reading import genome_bit, has_flag, position_bit, width_of
from rbindex.tunnels.single import Text, runs_of_unknown, site_zeros, text_words
from rbindex.tunnels.triggers import entry_bits_at, entry_of, is_trigger, own_entry

# A walk is at `position`, and ends after `last`. It gathers the `planes` of the bases that it passes, for the text.
# `zero` is that of its string, or NEVER if the bases are not to be packed.
WALK = record_type("row position last zero planes")


class Sampling(NamedTuple):
    """What a walk over a finished BWT fills in."""

    bwt: Bwt
    grid: Grid
    tunnels: Tunnels
    genomes: GenomeRuns
    grid_positions: Ints
    string_starts: Ints
    text: Text
    position_entries: Ints  # apart from the tunnels' own, which other threads are reading


@inline
def _note_entry(work: Sampling, trigger_row: int, position: int) -> None:
    """An entry that names no tunnel gets its position."""
    number = own_entry(work.tunnels, trigger_row)
    if number >= 0 and entry_bits_at(work.tunnels, number) == 0:
        set_bits(work.position_entries, number * work.tunnels.entry_bits, position << 1 | IS_POSITION)


@inline
def _note_copy(work: Sampling, tunnel: int, copy: int, position: int) -> None:
    """List a copy that starts at `position`, unless another of the tunnel's triggers has done so."""
    tunnels = work.tunnels
    if has_flag(tunnels, tunnel, HAS_POSITIONS):
        bit = position_bit(tunnels, tunnel, copy)
        if bits_at(tunnels.words, bit, tunnels.position_bits) == 0:
            set_bits(tunnels.words, bit, position)
    elif has_flag(tunnels, tunnel, HAS_GENOMES):
        bit = genome_bit(tunnels, tunnel, copy)
        if bits_at(tunnels.words, bit, tunnels.genome_bits) == 0:
            set_bits(tunnels.words, bit, genome_at(work.genomes, position))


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
        _note_entry(work, row, position)
        if copy < width_of(work.tunnels, tunnel):
            _note_copy(work, tunnel, copy, position + offset)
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
def _walk_rows(work: Sampling, queues: Queues) -> int:
    return _sweep(work, queues)


def _walks(anchors: Anchors, string_bounds: Ints, with_text: bool) -> Records:
    stops = with_sentinels(anchors, string_bounds)
    strings = np.searchsorted(string_bounds, stops.positions, "right") - 1
    walks = np.zeros(len(strings), WALK)
    walks["row"], walks["position"], walks["last"][1:] = stops.rows, stops.positions, stops.positions[:-1] + 1
    walks["zero"] = np.where(with_text & (strings % 2 == 0), site_zeros(string_bounds, strings), NEVER)
    return walks


def _walk_from_anchors(work: Sampling, anchors: Anchors, string_bounds: Ints, threads: Threads) -> None:
    walks = _walks(anchors, string_bounds, with_text=len(work.text.words) > 0)
    run_walks(functools.partial(_walk_rows, work), walks, threads, functools.partial(threads.report, Stage.SAMPLING))


@inline
def _position(front: Front, bundle: Bundle, steps: int, row: int) -> int:
    return get(front.carried, bundle.at + row - bundle.row) - steps


@inline
def _note_triggers(work: Sampling, front: Front, bundle: Bundle, steps: int, lo: int, hi: int) -> None:
    """Goes by the entries in and around these rows, each of which speaks for all the copies of its tunnel."""
    tunnels, first_row, spacing = work.tunnels, work.tunnels.triggers.first_row, 1 << work.tunnels.entry_shift
    listed = lo
    for row in range(lo - ((lo - first_row) & (spacing - 1)), hi + spacing - 1, spacing):
        if lo <= row < hi:
            _note_entry(work, row, _position(front, bundle, steps, row))
        tunnel, copy, offset = entry_of(tunnels, row)
        if has_flag(tunnels, tunnel, HAS_POSITIONS | HAS_GENOMES):
            first, end = row - copy, min(hi, row - copy + width_of(tunnels, tunnel))
            for own in range(max(listed, first), end):
                _note_copy(work, tunnel, own - first, _position(front, bundle, steps, own) + offset)
            listed = max(listed, end)


@inline
def _visit(work: Sampling, front: Front, bundle: Bundle, steps: int) -> None:
    lo, hi, triggers = bundle.row, bundle.row + bundle.width, work.tunnels.triggers
    for group in range(max(0, group_of(work.grid, lo)), group_of(work.grid, hi - 1) + 1):
        row = grid_row(work.grid, group)
        if lo <= row < hi:
            put(work.grid_positions, group, _position(front, bundle, steps, row))
    if max(lo, triggers.first_row) < min(hi, triggers.end_row):
        _note_triggers(work, front, bundle, steps, max(lo, triggers.first_row), min(hi, triggers.end_row))


_advance = bundled(_visit)


@kernel
def _walk_bundles(work: Sampling, front: Front) -> int:
    return _advance(work, front)


def _walk_from_nodes(work: Sampling, nodes: Nodes, threads: Threads) -> None:
    work.string_starts[:] = nodes.string_starts
    advance, report = functools.partial(_walk_bundles, work), functools.partial(threads.report, Stage.SAMPLING)
    walk_bundles(
        work.bwt, nodes.triggers, advance, lambda first, end: nodes.positions[first:end].copy(), threads, report
    )


def take_positions(
    bwt: Bwt, catalog: Catalog, known: Known, grid: Grid, tunnels: Tunnels, threads: Threads
) -> tuple[Samples, Text]:
    """Fills the lists of `tunnels`. If those have only their triggers yet, takes the text to make them from.

    The result is the same whichever positions are `known`, even none.
    """
    with_text = tunnels.triggers.length > 0 and not len(tunnels.words)
    sizes = (text_words(bwt.rows), trigger_count(tunnels.triggers), runs_of_unknown(bwt)) if with_text else (0, 0, 0)
    work = Sampling(
        bwt=bwt,
        grid=grid,
        tunnels=tunnels._replace(words=np.require(tunnels.words, requirements="W"), entries=frozen(tunnels.entries)),
        genomes=genome_runs(catalog),
        grid_positions=np.zeros(grid_size(grid, bwt.rows), np.int64),
        string_starts=np.zeros(grid.sentinels, np.int64),
        text=Text(*(np.zeros(size, np.int64) for size in sizes)),
        position_entries=np.zeros_like(tunnels.entries),
    )
    if is_redundant(bwt) and not with_text:
        _walk_from_nodes(work, find_nodes(bwt, known, threads), threads)
    else:
        _walk_from_anchors(work, find_anchors(bwt, known, threads), catalog.string_bounds, threads)
    if len(tunnels.entries):
        tunnels.entries[:] |= work.position_entries
    store = SampleStore(grid, bwt.rows, work.string_starts)
    store.add(work.grid_positions)
    return store.samples, work.text
