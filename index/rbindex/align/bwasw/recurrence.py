"""The recurrence of the paper's revised BWA-SW: from the best W cells after one query base to those after the next.

A cell is a node of the index's DAWG, an interval, with scores. The band holds the best W of the row in hand.

A gap can always be put off for as long as bases match, and can change places with a mismatch that follows it, at no
cost. So gaps open only where a match fails, and close only on a match. That loses no score, and leaves the band to
cells that differ in more than where their gaps lie.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.alignments import (
    DELETION,
    INSERTION,
    KIND_SHIFT,
    MISMATCH,
    NO_EDIT,
    Traceback,
    add_edit,
    new_traceback,
)
from rbindex.align.scoring import Scoring
from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Array, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, extend_any, fetch, symbol_at
from rbindex.jit import inline
from rbindex.machine.words import peek, shift_down, trailing_zeros, u16_equal

NO_SCORE = -(3 << 29)
SLOT_BITS = 24
SLOT_MASK = (1 << SLOT_BITS) - 1
TAG_BITS = 16
TAGS_AT_ONCE = 32

CELL = record_type("lo hi", "h e h_edit e_edit")  # the paper's H and E, and their traceback pointers
Cell: TypeAlias = Record
Cells: TypeAlias = Records
BAND_STATE = record_type("size width floor")

# A node of the DAWG and its children, each as (symbol, lo, hi). `f` is the paper's F, if `row_number` is the current.
NODE = np.dtype([*record_type("lo hi count row_number f").descr, ("children", "<i8", (N + 1, 3))])
NODE_BITS = 8
MATRIX_STATE = record_type("row_number deletions has_overflowed")
# A band that is not full has no floor to end a row's deletions, so their number is limited. The shortest come first.
FEWEST_DELETIONS, DELETIONS_FOR_A_CELL = 4096, 16


class Band(NamedTuple):
    cells: Cells
    tags: Array  # a hash of each cell's interval, to find it by one vector comparison
    ranking: Ints  # h << SLOT_BITS | slot, best first
    state: Records  # `width` cells are kept, and a score must pass `floor` to enter


class Matrix(NamedTuple):
    bwt: Bwt
    scoring: Scoring
    band: Band
    traceback: Traceback
    deleting: Cells  # a queue of the row's deletions, with F for H
    nodes: Records  # neighbouring diagonals ask for the same children one row later, so the latest are kept
    state: Records
    scores: Ints  # room for as many as the band has cells


def _new_band(width: int) -> Band:
    return Band(
        cells=np.empty(width, CELL),
        tags=np.zeros(width + TAGS_AT_ONCE, np.uint16),
        ranking=np.empty(width, np.int64),
        state=np.zeros(1, BAND_STATE),
    )


@inline
def ranked(band: Band, place: int) -> Cell:
    return band.cells[np.uint64(peek(band.ranking, place) & SLOT_MASK)]


@inline
def _interval_hash(lo: int, hi: int, bits: int) -> int:
    return shift_down((lo * 3 + hi) * 0x2545F4914F6CDD1D, 64 - bits)


@inline
def _find(band: Band, lo: int, hi: int, tag: int) -> int:
    size = band.state[0].size
    for first in range(0, size, TAGS_AT_ONCE):
        same = u16_equal(band.tags, first, tag)
        while same:
            slot, same = first + trailing_zeros(same), same & (same - 1)
            if slot < size and band.cells[np.uint64(slot)].lo == lo and band.cells[np.uint64(slot)].hi == hi:
                return slot
    return -1


@inline
def _promote(band: Band, place: int, slot: int, score: int) -> None:
    """Move a slot up from `place`, past every lower score."""
    while place > 0 and peek(band.ranking, place - 1) >> SLOT_BITS < score:
        band.ranking[np.uint64(place)] = peek(band.ranking, place - 1)
        place -= 1
    band.ranking[np.uint64(place)] = score << SLOT_BITS | slot
    state = band.state[0]
    if state.size == state.width:
        state.floor = peek(band.ranking, state.width - 1) >> SLOT_BITS


@inline
def offer(band: Band, lo: int, hi: int, score: int, edit: int, is_insertion: bool) -> None:
    """Enter a score that is above the floor."""
    state, tag = band.state[0], _interval_hash(lo, hi, TAG_BITS)
    slot, place = _find(band, lo, hi, tag), state.size - 1
    is_new = slot < 0
    if is_new and state.size < state.width:
        slot = place = state.size
        state.size += 1
    elif is_new:
        slot = peek(band.ranking, place) & SLOT_MASK
    cell = band.cells[np.uint64(slot)]
    if is_new:
        cell.lo, cell.hi, cell.e_edit, band.tags[np.uint64(slot)] = lo, hi, NO_EDIT, tag
        cell.h = cell.e = NO_SCORE
    if is_insertion:
        cell.e, cell.e_edit = score, edit
    if score > cell.h:
        cell.h, cell.h_edit = score, edit
        while not is_new and (peek(band.ranking, place) & SLOT_MASK) != slot:
            place -= 1
        _promote(band, place, slot, score)


def new_matrix(bwt: Bwt, scoring: Scoring, widest: int, edits: int, scale: int) -> Matrix:
    """Nearly always large enough for alignments with `edits` in all. If not, try again with a larger `scale`."""
    return Matrix(
        bwt=bwt,
        scoring=scoring,
        band=_new_band(widest),
        traceback=new_traceback(scale * ((1 << 16) + 4 * edits)),
        deleting=np.empty(FEWEST_DELETIONS + DELETIONS_FOR_A_CELL * widest, CELL),
        nodes=np.zeros(1 << NODE_BITS, NODE),
        state=np.zeros(1, MATRIX_STATE),
        scores=np.empty(widest, np.int64),
    )


@inline
def _list_children(bwt: Bwt, node: Record) -> None:
    """The symbol at `lo` is tried first: most often the whole interval has it."""
    first, children = symbol_at(bwt, node.lo), node.children
    count, unseen, symbol = 0, node.hi - node.lo, 0 if first == SENTINEL else first
    for tried in range(N + 1):
        lo, hi = extend_any(bwt, symbol, node.lo, node.hi)
        if lo < hi:
            children[count, 0], children[count, 1], children[count, 2] = symbol, lo, hi
            count, unseen = count + 1, unseen - (hi - lo)
            aim(bwt, lo)
            if unseen == 0:
                break
        symbol = tried + (tried >= first or first == SENTINEL)
    node.count = count


@inline
def node_of(matrix: Matrix, cell: Cell) -> Record:
    node = matrix.nodes[np.uint64(_interval_hash(cell.lo, cell.hi, NODE_BITS))]
    if node.lo != cell.lo or node.hi != cell.hi:
        node.lo, node.hi, node.row_number = cell.lo, cell.hi, 0
        _list_children(matrix.bwt, node)
    return node


@inline
def _delete(matrix: Matrix, lo: int, hi: int, score: int, edit: int, at: int, symbol: int) -> None:
    """F: queue a target symbol against nothing."""
    state = matrix.state[0]
    if state.deletions == FEWEST_DELETIONS + DELETIONS_FOR_A_CELL * matrix.band.state[0].width:
        return
    queued = matrix.deleting[np.uint64(state.deletions)]
    queued.lo, queued.hi, queued.h = lo, hi, score
    queued.h_edit = add_edit(matrix.traceback, edit, at + 1, DELETION << KIND_SHIFT | symbol)
    state.deletions += 1
    fetch(matrix.bwt, lo)


@inline
def _branch(matrix: Matrix, cell: Cell, in_deletion: bool, base: int, at: int) -> int:
    """G and F: each target symbol that can come next, against the query's base or nothing. Return the matching rows."""
    scoring, band, row_number = matrix.scoring, matrix.band.state[0], matrix.state[0].row_number
    matched = cell.h + scoring.match
    mismatched = NO_SCORE if in_deletion or cell.h == cell.e else cell.h - scoring.mismatch
    deleted = cell.h - scoring.gap_extend - (0 if in_deletion else scoring.gap_open)
    if cell.hi - cell.lo == matrix.bwt.rows or base >= N:  # no alignment ends in a deletion, and N closes none
        deleted = NO_SCORE - scoring.match

    if max(mismatched, deleted + scoring.match) <= band.floor:
        lo, hi = extend(matrix.bwt, base, cell.lo, cell.hi) if base < N and matched > band.floor else (0, 0)
        if lo < hi:
            aim(matrix.bwt, lo)
            offer(matrix.band, lo, hi, matched, cell.h_edit, False)
        return hi - lo

    node, matching = node_of(matrix, cell), 0
    if in_deletion:
        if node.row_number == row_number and node.f >= cell.h:
            return 0
        node.row_number, node.f = row_number, cell.h
    for child in range(node.count):
        symbol, lo, hi = node.children[child, 0], node.children[child, 1], node.children[child, 2]
        is_same = (symbol == base) & (base < N)
        score, edit = matched if is_same else mismatched, cell.h_edit
        matching += (hi - lo) * is_same
        if (in_deletion or not is_same) and deleted + scoring.match > band.floor:
            _delete(matrix, lo, hi, deleted, edit, at, symbol)
        if score > band.floor:
            edit = edit if is_same else add_edit(matrix.traceback, edit, at, MISMATCH << KIND_SHIFT | symbol)
            offer(matrix.band, lo, hi, score, edit, False)
    return matching


@inline
def insert(matrix: Matrix, cell: Cell, may_open: bool, at: int) -> None:
    """E: a query base against nothing."""
    opened = cell.h - matrix.scoring.gap_open
    score, edit = (opened, cell.h_edit) if may_open and opened > cell.e else (cell.e, cell.e_edit)
    score -= matrix.scoring.gap_extend
    if score > matrix.band.state[0].floor:
        offer(matrix.band, cell.lo, cell.hi, score, add_edit(matrix.traceback, edit, at, INSERTION << KIND_SHIFT), True)


@inline
def fill_band(matrix: Matrix, row: Cells, base: int, at: int, width: int, floor: int) -> None:
    """Take `base`, which follows `at` bases of the region, into `row`. Keep `width` cells that score above `floor`.

    Deletions take no place in the band. They come after the row's cells, by when the floor has risen.
    """
    state, band, place = matrix.state[0], matrix.band.state[0], 0
    state.row_number, state.deletions, band.size, band.width, band.floor = state.row_number + 1, 0, 0, width, floor
    while place < len(row) + state.deletions:
        in_deletion = place >= len(row)
        cell = matrix.deleting[np.uint64(place - len(row))] if in_deletion else row[np.uint64(place)]
        matching = _branch(matrix, cell, in_deletion, base, at)
        if not in_deletion:
            insert(matrix, cell, matching < cell.hi - cell.lo, at)
        place += 1
