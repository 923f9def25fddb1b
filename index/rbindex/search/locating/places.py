"""From positions in the text to places on the sequences, and to the genomes that hold a match."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, frozen, offsets
from rbindex.catalog import Catalog, name_count
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek
from rbindex.search.locating.locate import locate
from rbindex.tunnels.layout import HAS_GENOMES, HAS_POSITIONS

FEW = 64  # so many positions are sorted quickest by insertion
CELLS_PER_STRING = 4  # so that most cells lie within one string
# A match with more copies than this in each genome, on average, is a repeat. Placing it would take most of the time.
COPIES_PER_GENOME = 16
ALWAYS_PLACED = 1000
HITS_AT_ONCE = 1 << 18  # they then stay in the cache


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


class Holders(NamedTuple):
    """The genomes that hold each of some matches, each once, in no order."""

    first: Ints  # where each match's share starts
    genome: Ints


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
def _forward_start(strings: Strings, string: int, position: int, length: int) -> int:
    """Where a match starts on the forward strand of its sequence."""
    if string & 1:
        return peek(strings.bounds, string + 1) - 1 - position - length
    return position - peek(strings.bounds, string)


@kernel
def _place(strings: Strings, positions: Ints, lengths: Ints, places: Places) -> None:
    for hit in range(len(positions)):
        string = string_at(strings, positions[hit])
        places.sequence[hit], places.reverse[hit] = string >> 1, string & 1
        places.start[hit] = _forward_start(strings, string, positions[hit], lengths[hit])


def place(strings: Strings, positions: Ints, lengths: Ints) -> Places:
    """The places of matches with these positions and lengths."""
    places = Places(*np.empty((3, len(positions)), np.int64))
    _place(strings, positions, lengths, places)
    return places


def placeable_counts(index: Contents, counts: Ints) -> Ints:
    """0 for the intervals that are too frequent to place."""
    return counts * (counts <= max(ALWAYS_PLACED, COPIES_PER_GENOME * name_count(index.catalog.genomes)))


def in_portions(hits: Ints) -> Iterator[tuple[int, int]]:
    """The first and end of each run of items that are located together, given each item's hits."""
    starts = np.flatnonzero(np.diff(offsets(hits)[:-1] // HITS_AT_ONCE)) + 1
    return itertools.pairwise([0, *starts.tolist(), len(hits)])


@kernel
def _keep_each_genome_once(text: GenomeRuns, first: Ints, copies: Ints, latest_match: Ints) -> int:
    """`copies` come as positions or ~genomes, and are made fewer in place."""
    kept = start = 0
    for match in range(len(first) - 1):
        for copy in copies[start : first[match + 1]]:
            genome = min(~copy, len(latest_match) - 1) if copy < 0 else genome_at(text, copy)
            copies[np.uint64(kept)], kept = genome, kept + (peek(latest_match, genome) != match)
            latest_match[np.uint64(genome)] = match
        start, first[match + 1] = first[match + 1], kept
    return kept


def find_holders(index: Contents, text: GenomeRuns, rows: Ints, counts: Ints, uses_genome_lists: bool) -> Holders:
    """The tunnels' lists of genomes serve only while the genomes are those of the build."""
    genomes = name_count(index.catalog.genomes)
    if genomes == 1:
        return Holders(offsets(counts > 0), np.zeros(np.count_nonzero(counts), np.int64))
    copies, first = locate(index, rows, counts, index.bwt.rows, HAS_POSITIONS | HAS_GENOMES * uses_genome_lists)
    return Holders(first, copies[: _keep_each_genome_once(text, first, copies, np.full(genomes, -1))])
