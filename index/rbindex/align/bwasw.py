"""The paper's revised BWA-SW: the query's graph against the index, a row of the best W cells for each query node."""

from typing import NamedTuple

import numpy as np

from rbindex.align.beam import NO_SCORE, Beam, interval_hash, offer, ranked, room_for_beam
from rbindex.align.dawg import NONE, Dawg, build_dawg, room_for_dawg
from rbindex.align.scoring import Scoring
from rbindex.align.trails import DELETION, INSERTION, MATCH, MISMATCH, START, Trails, collect, room_for_trails
from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Bytes, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, extend_any, fetch, symbol_at
from rbindex.jit import inline, rare

# The cells of a row are a list through `next`, best first. Free cells are another.
CELL = record_type("lo hi", "h e h_trail e_trail matched next")
DELETING = record_type("lo hi score trail matched")
FAMILY = np.dtype([("lo", "<i8"), ("hi", "<i8"), ("count", "<i8"), ("children", "<i8", (N + 1, 3))])  # symbol, lo, hi
FAMILIES_SHIFT = 9
STATE = record_type("free cells_used out_of_room best_score best_lo best_hi best_trail best_depth")


class Sweep(NamedTuple):
    bwt: Bwt
    scoring: Scoring
    dawg: Dawg
    beam: Beam
    trails: Trails
    cells: Records
    deleting: Records  # a stack of the deletions still to extend
    families: Records  # neighbouring diagonals ask for the same children one node later, so the latest are kept
    state: Records


def room_for_sweep(bwt: Bwt, scoring: Scoring, length: int, scale: int) -> Sweep:
    """Room that nearly always does for a query of `length`. If not, try again with a larger `scale`."""
    return Sweep(
        bwt,
        scoring,
        room_for_dawg(length),
        room_for_beam(scoring.band),
        room_for_trails(scale * ((1 << 17) + 12 * length)),
        np.empty(scale * (4096 + 8 * length), CELL),
        np.empty(scale * (64 + 6 * scoring.band), DELETING),
        np.zeros(1 << FAMILIES_SHIFT, FAMILY),
        np.zeros(1, STATE),
    )


@rare
def _list_children(bwt: Bwt, family: Record) -> None:
    """The intervals one symbol longer. The first row's symbol is tried first: most often it is every row's."""
    first, children = symbol_at(bwt, family.lo), family.children
    count, unseen, symbol = 0, family.hi - family.lo, 0 if first == SENTINEL else first
    for turn in range(N + 1):
        lo, hi = extend_any(bwt, symbol, family.lo, family.hi)
        if lo < hi:
            children[count, 0], children[count, 1], children[count, 2] = symbol, lo, hi
            count, unseen = count + 1, unseen - (hi - lo)
            aim(bwt, lo)
            if unseen == 0:
                break
        symbol = turn + (turn >= first or first == SENTINEL)
    family.count = count


@inline
def _family(sweep: Sweep, lo: int, hi: int) -> Record:
    family = sweep.families[np.uint64(interval_hash(lo, hi) >> 16 - FAMILIES_SHIFT)]
    if family.lo != lo or family.hi != hi:
        family.lo, family.hi = lo, hi
        _list_children(sweep.bwt, family)
    return family


@inline
def _match(sweep: Sweep, cell: Record, base: int) -> None:
    """G: a query base against each target symbol that can come next."""
    scoring = sweep.scoring
    if cell.matched < scoring.seed:
        lo, hi = extend(sweep.bwt, base, cell.lo, cell.hi) if base < N else (0, 0)
        if lo < hi:
            offer(
                sweep.beam,
                sweep.trails,
                lo,
                hi,
                cell.h + scoring.match,
                cell.h_trail,
                MATCH << 3 | base,
                cell.matched + 1,
            )
        return
    family = _family(sweep, cell.lo, cell.hi)
    for child in range(family.count):
        symbol, lo, hi = family.children[child, 0], family.children[child, 1], family.children[child, 2]
        is_same = (symbol == base) & (base < N)
        score = cell.h + (scoring.match if is_same else -scoring.mismatch)
        if score > sweep.beam.state[0].floor:
            step = (MATCH if is_same else MISMATCH) << 3 | symbol
            offer(sweep.beam, sweep.trails, lo, hi, score, cell.h_trail, step, cell.matched + 1)


@inline
def _insert(sweep: Sweep, cell: Record) -> None:
    """E: a query base against nothing."""
    opened = cell.h - sweep.scoring.gap_open
    score, trail = max(opened, cell.e) - sweep.scoring.gap_extend, cell.h_trail if opened > cell.e else cell.e_trail
    if score > sweep.beam.state[0].floor and cell.matched >= sweep.scoring.seed:
        offer(sweep.beam, sweep.trails, cell.lo, cell.hi, score, trail, INSERTION << 3, cell.matched + 1)


@inline
def _push_deletion(sweep: Sweep, size: int, lo: int, hi: int, score: int, trail: int, matched: int) -> int:
    if size == len(sweep.deleting):
        sweep.state[0].out_of_room = True
        return size
    top = sweep.deleting[size]
    top.lo, top.hi, top.score, top.trail, top.matched = lo, hi, score - sweep.scoring.gap_extend, trail, matched
    return size + (top.score > sweep.beam.state[0].floor)


@inline
def _delete(sweep: Sweep) -> None:
    """F: target symbols against nothing, from the best cells first so that the floor soon rises."""
    beam, size = sweep.beam, 0
    for place in range(beam.state[0].size - 1, -1, -1):
        cell = ranked(beam, place)
        if cell.matched >= sweep.scoring.seed:
            opened = cell.h - sweep.scoring.gap_open
            size = _push_deletion(sweep, size, cell.lo, cell.hi, opened, cell.h_trail, cell.matched)
    while size:
        size -= 1
        top = sweep.deleting[size]
        score, trail, matched = top.score, top.trail, top.matched
        if score > beam.state[0].floor:
            family = _family(sweep, top.lo, top.hi)
            children = family.children
            for child in range(family.count):
                lo, hi, step = children[child, 1], children[child, 2], DELETION << 3 | children[child, 0]
                if score > beam.state[0].floor:
                    longer = offer(beam, sweep.trails, lo, hi, score, trail, step, matched)
                    if longer != START:
                        size = _push_deletion(sweep, size, lo, hi, score, longer, matched)


@inline
def _keep_row(sweep: Sweep) -> int:
    """Copy the beam into a list of cells, and return its head."""
    state, head = sweep.state[0], NONE
    for place in range(sweep.beam.state[0].size - 1, -1, -1):
        number = state.free
        if number != NONE:
            state.free = sweep.cells[np.uint64(number)].next
        elif state.cells_used < len(sweep.cells):
            number, state.cells_used = state.cells_used, state.cells_used + 1
        else:
            state.out_of_room = True
            break
        kept, cell = ranked(sweep.beam, place), sweep.cells[np.uint64(number)]
        cell.lo, cell.hi, cell.h, cell.e, cell.matched = kept.lo, kept.hi, kept.h, kept.e, kept.matched
        cell.h_trail, cell.e_trail, cell.next, head = kept.h_trail, kept.e_trail, head, number
        fetch(sweep.bwt, cell.lo)
    return head


@inline
def _fill_beam(sweep: Sweep, node: Record, floor: int) -> None:
    beam, state = sweep.beam.state[0], sweep.state[0]
    beam.size, beam.floor = 0, floor
    for edge in range(node.first_edge, node.first_edge + node.edges):
        before = sweep.dawg.nodes[sweep.dawg.predecessors[edge]]
        number = np.int64(before.cells)
        while number != NONE and sweep.cells[np.uint64(number)].h + sweep.scoring.match > beam.floor:
            _match(sweep, sweep.cells[np.uint64(number)], node.symbol)
            number = sweep.cells[np.uint64(number)].next
        before.waiting -= 1
        number = np.int64(before.cells)
        while number != NONE:
            cell = sweep.cells[np.uint64(number)]
            _insert(sweep, cell)
            following = cell.next
            if before.waiting == 0:
                cell.h_trail = cell.e_trail = START
                cell.next, state.free = state.free, number
            number = following
    _delete(sweep)


@inline
def _begin(sweep: Sweep) -> None:
    state, root = sweep.state[0], sweep.cells[0]
    state.free, state.cells_used, state.out_of_room, state.best_trail = NONE, 1, False, START
    state.best_score = sweep.scoring.min_score - 1
    root.lo, root.hi, root.h, root.e, root.matched = 0, sweep.bwt.rows, 0, NO_SCORE, 0
    root.h_trail, root.e_trail, root.next = START, START, NONE
    sweep.dawg.nodes[0].cells, sweep.trails.size[0], sweep.beam.state[0].size = 0, 1, 0


@inline
def _make_room_for_trails(sweep: Sweep) -> None:
    state, trails = sweep.state[0], sweep.trails
    if trails.size[0] >= len(trails.steps):
        state.out_of_room = True
    elif 4 * trails.size[0] > 3 * len(trails.steps):
        state.best_trail = collect(trails, sweep.cells[: state.cells_used], state.best_trail)
        state.out_of_room |= 2 * trails.size[0] > len(trails.steps)


@rare
def align_query(sweep: Sweep, text: Bytes, start: int, end: int, end_to_end: bool) -> bool:
    """Leave the best local cell in the state, or the last row of an end-to-end alignment in the beam.

    False if room ran out.
    """
    state, beam = sweep.state[0], sweep.beam
    nodes = build_dawg(sweep.dawg, text, start, end, end_to_end)
    _begin(sweep)
    for place in range(1, nodes):
        _make_room_for_trails(sweep)
        if state.out_of_room:
            return False
        node = sweep.dawg.nodes[sweep.dawg.order[place]]
        hopeless = state.best_score - (end - start - node.depth) * sweep.scoring.match
        _fill_beam(sweep, node, max(hopeless, NO_SCORE if end_to_end else 0))
        node.cells = _keep_row(sweep)
        best = ranked(beam, 0) if beam.state[0].size else beam.candidates[0]
        if not end_to_end and beam.state[0].size and best.h > state.best_score:
            state.best_score, state.best_lo, state.best_hi = best.h, best.lo, best.hi
            state.best_trail, state.best_depth = best.h_trail, node.depth
    return not state.out_of_room and sweep.trails.size[0] < len(sweep.trails.steps)
