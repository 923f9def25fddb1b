"""Takes the positions of like genomes in a walk of bundles, whose rows carry the positions of their nodes."""

import functools

from rbindex.construction.bundles import Bundle, Front, bundled, walk_bundles
from rbindex.construction.list_ranking import Nodes
from rbindex.construction.sampling.store import Sampling, note_copy, note_entry
from rbindex.jit import inline, kernel
from rbindex.machine.elements import get, put
from rbindex.search.locating.grid import grid_row, group_of
from rbindex.search.tunnels.headers import has_flag, width_of
from rbindex.search.tunnels.triggers import entry_of
from rbindex.threads import Stage, Threads
from rbindex.tunnels import HAS_GENOMES, HAS_POSITIONS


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
            note_entry(work, row, _position(front, bundle, steps, row))
        tunnel, copy, offset = entry_of(tunnels, row)
        if has_flag(tunnels, tunnel, HAS_POSITIONS | HAS_GENOMES):
            first, end = row - copy, min(hi, row - copy + width_of(tunnels, tunnel))
            for own in range(max(listed, first), end):
                note_copy(work, tunnel, own - first, _position(front, bundle, steps, own) + offset)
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
def _walk(work: Sampling, front: Front) -> int:
    return _advance(work, front)


def walk_from_nodes(work: Sampling, nodes: Nodes, threads: Threads) -> None:
    work.string_starts[:] = nodes.string_starts
    advance, report = functools.partial(_walk, work), functools.partial(threads.report, Stage.SAMPLING)
    walk_bundles(
        work.bwt, nodes.triggers, advance, lambda first, end: nodes.positions[first:end].copy(), threads, report
    )
