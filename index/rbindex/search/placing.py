"""From positions in the text to places on the sequences."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.bwt.rank import count_below
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek

FEW = 64  # so many positions are sorted quickest by insertion


class Places(NamedTuple):
    """Matches on the forward strand of their sequences."""

    sequence: Ints
    start: Ints
    reverse: Ints


@kernel
def _sort_few(positions: Ints, first_hits: Ints) -> None:
    for match in range(len(first_hits) - 1):
        first, end = first_hits[match], first_hits[match + 1]
        for hit in range(first + 1, end if end - first <= FEW else 0):
            position, place = peek(positions, hit), hit
            while place > first and peek(positions, place - 1) > position:
                positions[np.uint64(place)] = peek(positions, place - 1)
                place -= 1
            positions[np.uint64(place)] = position


def sort_each(positions: Ints, first_hits: Ints) -> None:
    """Sort each match's share of the positions."""
    _sort_few(positions, first_hits)
    for match in np.flatnonzero(np.diff(first_hits) > FEW).tolist():
        positions[first_hits[match] : first_hits[match + 1]].sort()


@inline
def string_at(string_bounds: Ints, position: int) -> int:
    return min(count_below(string_bounds, position + 1), len(string_bounds) - 1) - 1


@kernel
def _place(string_bounds: Ints, positions: Ints, lengths: Ints, places: Places) -> None:
    for hit in range(len(positions)):
        string = string_at(string_bounds, positions[hit])
        from_start, to_end = positions[hit] - string_bounds[string], string_bounds[string + 1] - 1 - positions[hit]
        places.sequence[hit], places.reverse[hit] = string >> 1, string & 1
        places.start[hit] = to_end - lengths[hit] if string & 1 else from_start


def place(string_bounds: Ints, positions: Ints, lengths: Ints) -> Places:
    """The places of matches with these positions and lengths."""
    places = Places(*np.empty((3, len(positions)), np.int64))
    _place(string_bounds, positions, lengths, places)
    return places
