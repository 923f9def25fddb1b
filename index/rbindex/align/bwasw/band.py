"""The band: the best W cells of the row in hand. A cell is a node of the index's DAWG, an interval, with scores."""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.traceback import NO_EDIT
from rbindex.arrays import Array, Ints, Record, Records, record_type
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
STATE = record_type("size width floor")


class Band(NamedTuple):
    cells: Cells
    tags: Array  # a hash of each cell's interval, to find it by one vector comparison
    ranking: Ints  # h << SLOT_BITS | slot, best first
    state: Records  # `width` cells are kept, and a score must pass `floor` to enter


def new_band(width: int) -> Band:
    return Band(
        cells=np.empty(width, CELL),
        tags=np.zeros(width + TAGS_AT_ONCE, np.uint16),
        ranking=np.empty(width, np.int64),
        state=np.zeros(1, STATE),
    )


@inline
def ranked(band: Band, place: int) -> Cell:
    return band.cells[np.uint64(peek(band.ranking, place) & SLOT_MASK)]


@inline
def interval_hash(lo: int, hi: int, bits: int) -> int:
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
    state, tag = band.state[0], interval_hash(lo, hi, TAG_BITS)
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
