"""The best W cells of the query node in hand. A cell is a node of the index's DAWG, an interval, with scores."""

from typing import NamedTuple

import numpy as np

from rbindex.align.trails import DELETION, INSERTION, START, Trails, add_step
from rbindex.arrays import Array, Ints, Record, Records, record_type
from rbindex.jit import inline
from rbindex.machine.words import lanes_equal, peek, shift_down, trailing_zeros

NO_SCORE = -(3 << 29)
SLOT_BITS = 24
SLOT_MASK = (1 << SLOT_BITS) - 1

# The paper's H, E and F; `matched` counts query bases, for the seed rule.
CANDIDATE = record_type("lo hi", "h e f h_trail e_trail matched")
STATE = record_type("size floor")


class Beam(NamedTuple):
    candidates: Records
    tags: Array  # 16 bits of each candidate's interval, to find it by one vector comparison
    ranking: Ints  # h << SLOT_BITS | slot, best first
    state: Records  # a score must pass `floor` to enter


def room_for_beam(band: int) -> Beam:
    return Beam(np.empty(band, CANDIDATE), np.zeros(band + 32, np.uint16), np.empty(band, np.int64), np.zeros(1, STATE))


@inline
def ranked(beam: Beam, place: int) -> Record:
    return beam.candidates[np.uint64(peek(beam.ranking, place) & SLOT_MASK)]


@inline
def interval_hash(lo: int, hi: int) -> int:
    """16 well-mixed bits."""
    return shift_down((lo * 3 + hi) * 0x2545F4914F6CDD1D, 48)


@inline
def _find(beam: Beam, lo: int, hi: int, tag: int) -> int:
    size = beam.state[0].size
    for first in range(0, size, 32):
        same = lanes_equal(beam.tags, first, tag)
        while same:
            slot, same = first + trailing_zeros(same), same & (same - 1)
            if slot < size and beam.candidates[np.uint64(slot)].lo == lo and beam.candidates[np.uint64(slot)].hi == hi:
                return slot
    return -1


@inline
def _promote(beam: Beam, place: int, slot: int, score: int) -> None:
    """Move a slot up from `place`, past every lower score."""
    while place > 0 and peek(beam.ranking, place - 1) >> SLOT_BITS < score:
        beam.ranking[np.uint64(place)] = peek(beam.ranking, place - 1)
        place -= 1
    beam.ranking[np.uint64(place)] = score << SLOT_BITS | slot
    if beam.state[0].size == len(beam.ranking):
        beam.state[0].floor = peek(beam.ranking, len(beam.ranking) - 1) >> SLOT_BITS


@inline
def offer(beam: Beam, trails: Trails, lo: int, hi: int, score: int, trail: int, step: int, matched: int) -> int:
    """Enter a score above the floor, reached from `trail` by `step`.

    Return the new trail if this is a deletion worth extending in the cell that it reaches, else START.
    """
    state, kind = beam.state[0], step >> 3
    tag = interval_hash(lo, hi)
    slot, place = _find(beam, lo, hi, tag), state.size - 1
    is_new = slot < 0
    if is_new and state.size < len(beam.ranking):
        slot = place = state.size
        state.size += 1
    elif is_new:
        slot = peek(beam.ranking, place) & SLOT_MASK
    cell = beam.candidates[np.uint64(slot)]
    if is_new:
        cell.lo, cell.hi, cell.matched, cell.e_trail, beam.tags[np.uint64(slot)] = lo, hi, matched, START, tag
        cell.h = cell.e = cell.f = NO_SCORE
    cell.matched = max(cell.matched, matched)
    if score <= (cell.e if kind == INSERTION else cell.f if kind == DELETION else cell.h):
        return START
    trail = add_step(trails, trail, step)
    if kind == INSERTION:
        cell.e, cell.e_trail = score, trail
    elif kind == DELETION:
        cell.f = score
    if score > cell.h:
        cell.h, cell.h_trail = score, trail
        while not is_new and peek(beam.ranking, place) & SLOT_MASK != slot:
            place -= 1
        _promote(beam, place, slot, score)
    return trail if kind == DELETION else START
