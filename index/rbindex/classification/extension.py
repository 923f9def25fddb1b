"""Scores the flank of a seed against the text beside one of its copies, by furthest-reaching diagonals (Myers 1986)."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline
from rbindex.machine.words import load_word, peek, trailing_zeros

DIFFERENCE = 4  # what an edit costs, where each base of the read gives 1. So a mismatch scores -3, as in BWA-SW
WIDEST_GAP = 6  # the diagonals on each side of the seed's
X_DROP = 6 * DIFFERENCE
DIAGONALS = 2 * WIDEST_GAP + 3  # with one that is never reached on each side
_UNREACHED = -(1 << 32)


class Facing(NamedTuple):
    """A word may be read past the end of either. An N is another symbol in each, so that it matches nothing."""

    read: Bytes
    flank_start: int
    flank_length: int
    text: Bytes
    text_start: int
    text_length: int


@inline
def _slide(pair: Facing, at: int, diagonal: int) -> int:
    end = min(pair.flank_length, pair.text_length - diagonal)
    while True:
        differences = load_word(pair.read, pair.flank_start + at) ^ load_word(
            pair.text, pair.text_start + at + diagonal
        )
        at += trailing_zeros(differences) >> 3
        if differences or at >= end:
            return min(at, end)


@inline
def extension_score(pair: Facing, reach: Ints) -> int:
    """The best score of a start of the flank with a start of the text. `reach` is room for DIAGONALS numbers."""
    middle = WIDEST_GAP + 1
    for place in range(DIAGONALS):
        reach[place] = _UNREACHED
    best = score = reach[middle] = _slide(pair, 0, 0)
    edits = 1
    while pair.flank_length - DIFFERENCE * edits > best and score >= best - X_DROP:
        before, furthest, width = _UNREACHED, 0, min(edits, WIDEST_GAP)
        for diagonal in range(-width, width + 1):
            place = middle + diagonal
            at = min(
                max(before, peek(reach, place) + 1, peek(reach, place + 1) + 1),
                pair.flank_length,
                pair.text_length - diagonal,
            )
            at = _slide(pair, at, diagonal) if at >= max(0, -diagonal) else _UNREACHED
            before, reach[np.uint64(place)], furthest = peek(reach, place), at, max(furthest, at)
        score = furthest - DIFFERENCE * edits
        best, edits = max(best, score), edits + 1
    return best
