"""The recurrence of the paper's revised BWA-SW: from the best W cells after one query base to those after the next.

A gap can always be put off for as long as bases match, and can change places with a mismatch that follows it, at no
cost. So gaps open only where a match fails, and close only on a match. That loses no score, and leaves the band to
cells that differ in more than where their gaps lie.
"""

from typing import NamedTuple

import numpy as np

from rbindex.align.beam import CELL, NO_SCORE, Beam, Cell, Cells, interval_hash, offer, room_for_beam
from rbindex.align.scoring import Scoring
from rbindex.align.trails import DELETION, INSERTION, KIND_SHIFT, MISMATCH, Trails, add_edit, room_for_trails
from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, extend_any, fetch, symbol_at
from rbindex.jit import inline

# The intervals one symbol longer, each as (symbol, lo, hi). `f` is the paper's F, if `turn` is the row in hand.
FAMILY = np.dtype([*record_type("lo hi count turn f").descr, ("children", "<i8", (N + 1, 3))])
FAMILY_BITS = 8
STATE = record_type("turn deletions out_of_room")
# A band that is not full has no floor to end a row's deletions, so their number is limited. The shortest come first.
FEWEST_DELETIONS, DELETIONS_FOR_A_CELL = 4096, 16


class Matrix(NamedTuple):
    bwt: Bwt
    scoring: Scoring
    beam: Beam
    trails: Trails
    deleting: Cells  # a queue of the row's deletions, with F for H
    families: Records  # neighbouring diagonals ask for the same children one row later, so the latest are kept
    state: Records


def room_for_matrix(bwt: Bwt, scoring: Scoring, widest: int, edits: int, scale: int) -> Matrix:
    """Room that nearly always does for alignments with `edits` in all. If not, try again with a larger `scale`."""
    return Matrix(
        bwt=bwt,
        scoring=scoring,
        beam=room_for_beam(widest),
        trails=room_for_trails(scale * ((1 << 16) + 4 * edits)),
        deleting=np.empty(FEWEST_DELETIONS + DELETIONS_FOR_A_CELL * widest, CELL),
        families=np.zeros(1 << FAMILY_BITS, FAMILY),
        state=np.zeros(1, STATE),
    )


@inline
def _list_children(bwt: Bwt, family: Record) -> None:
    """The first row's symbol is tried first: most often it is every row's."""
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
def _delete(matrix: Matrix, lo: int, hi: int, score: int, trail: int, at: int, symbol: int) -> None:
    """F: queue a target symbol against nothing."""
    state = matrix.state[0]
    if state.deletions == FEWEST_DELETIONS + DELETIONS_FOR_A_CELL * matrix.beam.state[0].width:
        return
    queued = matrix.deleting[np.uint64(state.deletions)]
    queued.lo, queued.hi, queued.h = lo, hi, score
    queued.h_trail = add_edit(matrix.trails, trail, at + 1, DELETION << KIND_SHIFT | symbol)
    state.deletions += 1
    fetch(matrix.bwt, lo)


@inline
def _branch(matrix: Matrix, cell: Cell, in_deletion: bool, base: int, at: int) -> int:
    """G and F: each target symbol that can come next, against the query's base or nothing. Return the matching rows."""
    scoring, beam, turn = matrix.scoring, matrix.beam.state[0], matrix.state[0].turn
    matched = cell.h + scoring.match
    mismatched = NO_SCORE if in_deletion or cell.h == cell.e else cell.h - scoring.mismatch
    deleted = cell.h - scoring.gap_extend - (0 if in_deletion else scoring.gap_open)
    if cell.hi - cell.lo == matrix.bwt.rows or base >= N:  # no alignment ends in a deletion, and N closes none
        deleted = NO_SCORE - scoring.match

    if max(mismatched, deleted + scoring.match) <= beam.floor:
        lo, hi = extend(matrix.bwt, base, cell.lo, cell.hi) if base < N and matched > beam.floor else (0, 0)
        if lo < hi:
            aim(matrix.bwt, lo)
            offer(matrix.beam, lo, hi, matched, cell.h_trail, False)
        return hi - lo

    family, matching = matrix.families[np.uint64(interval_hash(cell.lo, cell.hi, FAMILY_BITS))], 0
    if family.lo != cell.lo or family.hi != cell.hi:
        family.lo, family.hi, family.turn = cell.lo, cell.hi, 0
        _list_children(matrix.bwt, family)
    if in_deletion:
        if family.turn == turn and family.f >= cell.h:
            return 0
        family.turn, family.f = turn, cell.h
    for child in range(family.count):
        symbol, lo, hi = family.children[child, 0], family.children[child, 1], family.children[child, 2]
        is_same = (symbol == base) & (base < N)
        score, trail = matched if is_same else mismatched, cell.h_trail
        matching += (hi - lo) * is_same
        if (in_deletion or not is_same) and deleted + scoring.match > beam.floor:
            _delete(matrix, lo, hi, deleted, trail, at, symbol)
        if score > beam.floor:
            trail = trail if is_same else add_edit(matrix.trails, trail, at, MISMATCH << KIND_SHIFT | symbol)
            offer(matrix.beam, lo, hi, score, trail, False)
    return matching


@inline
def _insert(matrix: Matrix, cell: Cell, may_open: bool, at: int) -> None:
    """E: a query base against nothing."""
    opened = cell.h - matrix.scoring.gap_open
    score, trail = (opened, cell.h_trail) if may_open and opened > cell.e else (cell.e, cell.e_trail)
    score -= matrix.scoring.gap_extend
    if score > matrix.beam.state[0].floor:
        offer(matrix.beam, cell.lo, cell.hi, score, add_edit(matrix.trails, trail, at, INSERTION << KIND_SHIFT), True)


@inline
def fill_beam(matrix: Matrix, row: Cells, base: int, at: int, width: int, floor: int) -> None:
    """Take `base`, which follows `at` bases of the region, into `row`. Keep `width` cells that score above `floor`.

    Deletions take no place in the band. They come after the row's cells, by when the floor has risen.
    """
    state, beam, place = matrix.state[0], matrix.beam.state[0], 0
    state.turn, state.deletions, beam.size, beam.width, beam.floor = state.turn + 1, 0, 0, width, floor
    while place < len(row) + state.deletions:
        in_deletion = place >= len(row)
        cell = matrix.deleting[np.uint64(place - len(row))] if in_deletion else row[np.uint64(place)]
        matching = _branch(matrix, cell, in_deletion, base, at)
        if not in_deletion:
            _insert(matrix, cell, matching < cell.hi - cell.lo, at)
        place += 1
