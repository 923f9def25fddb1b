"""From positions in the text to places on the sequences."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, frozen
from rbindex.catalog import Catalog
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek

FEW = 64  # so many positions are sorted quickest by insertion
CELLS_PER_STRING = 4  # so that most cells lie within one string


class Strings(NamedTuple):
    """Where the strings lie in the text, with a table that spares a position most of its binary search."""

    bounds: Ints
    by_cell: Array  # the string at every `1 << shift` positions
    shift: int


class GenomeRuns(NamedTuple):
    """The stretches of the text that each belong to one genome. They are far fewer than a draft's contigs."""

    runs: Strings
    genomes: Ints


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


def string_table(bounds: Ints) -> Strings:
    size = int(bounds[-1])
    shift = max(0, (size // (CELLS_PER_STRING * len(bounds))).bit_length() - 1)
    cells = np.arange((size >> shift) + 2) << shift
    return Strings(bounds, (np.searchsorted(bounds[:-1], cells, "right") - 1).astype(np.uint32), shift)


@inline
def string_at(strings: Strings, position: int) -> int:
    position = max(0, position)  # a damaged index may give any
    cell = min(position >> strings.shift, len(strings.by_cell) - 2)
    first, last = peek(strings.by_cell, cell), peek(strings.by_cell, cell + 1)
    if last - first <= 1:  # nearly always; and this way has no branch to mispredict
        return last - (position < peek(strings.bounds, last))
    while first < last:
        middle = (first + last + 1) >> 1
        if peek(strings.bounds, middle) <= position:
            first = middle
        else:
            last = middle - 1
    return first


def genome_runs(catalog: Catalog) -> GenomeRuns:
    firsts = np.flatnonzero(np.diff(catalog.genome_of.astype(np.int64), prepend=-1, append=-1))
    return GenomeRuns(
        string_table(frozen(catalog.string_bounds[2 * firsts])), catalog.genome_of[firsts[:-1]].astype(np.int64)
    )


@inline
def genome_at(text: GenomeRuns, position: int) -> int:
    return peek(text.genomes, string_at(text.runs, position))


@inline
def forward_start(strings: Strings, string: int, position: int, length: int) -> int:
    """Where a match starts on the forward strand of its sequence."""
    if string & 1:
        return peek(strings.bounds, string + 1) - 1 - position - length
    return position - peek(strings.bounds, string)


@kernel
def _place(strings: Strings, positions: Ints, lengths: Ints, places: Places) -> None:
    for hit in range(len(positions)):
        string = string_at(strings, positions[hit])
        places.sequence[hit], places.reverse[hit] = string >> 1, string & 1
        places.start[hit] = forward_start(strings, string, positions[hit], lengths[hit])


def place(strings: Strings, positions: Ints, lengths: Ints) -> Places:
    """The places of matches with these positions and lengths."""
    places = Places(*np.empty((3, len(positions)), np.int64))
    _place(strings, positions, lengths, places)
    return places
