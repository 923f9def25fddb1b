"""Which genomes hold a match."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.catalog import name_count
from rbindex.contents import Contents
from rbindex.jit import kernel
from rbindex.machine.words import peek
from rbindex.search.locating.locate import locate
from rbindex.search.locating.placing import Strings, string_at

# A match with more copies than this in each genome, on average, is a repeat. Placing it would take most of the time.
COPIES_PER_GENOME = 16
ALWAYS_PLACED = 1000
HITS_AT_ONCE = 1 << 20


class Holders(NamedTuple):
    """The genomes that hold each of some intervals, each once."""

    first: Ints  # where each interval's share starts
    genome: Ints
    position: Ints  # the interval's least in that genome


class GenomeCounts(NamedTuple):
    unique: Ints
    shared: Ints
    unplaced: int
    match: Ints  # with `genome`, a pair for each genome that holds each interval, in the order of the intervals
    genome: Ints


def placeable_counts(index: Contents, counts: Ints) -> Ints:
    """0 for the intervals that are too frequent to place."""
    return counts * (counts <= max(ALWAYS_PLACED, COPIES_PER_GENOME * name_count(index.catalog.genomes)))


def in_portions(hits: Ints) -> Iterator[tuple[int, int]]:
    """The first and end of each run of items that are located together, given each item's hits."""
    starts = np.flatnonzero(np.diff(offsets(hits)[:-1] // HITS_AT_ONCE)) + 1
    return itertools.pairwise([0, *starts.tolist(), len(hits)])


@kernel
def _keep_one_for_each_genome(strings: Strings, genome_of: Array, holders: Holders, latest: Ints) -> int:
    """`holders` comes with all positions, and is made shorter in place. `latest` is each genome's latest entry."""
    kept = start = 0
    for match in range(len(holders.first) - 1):
        first, end = kept, holders.first[match + 1]
        for hit in range(start, end):
            position = peek(holders.position, hit)
            genome = peek(genome_of, string_at(strings, position) >> 1)
            if peek(latest, genome) < first:
                latest[np.uint64(genome)] = kept
                holders.genome[np.uint64(kept)], holders.position[np.uint64(kept)] = genome, position
                kept += 1
            else:
                holders.position[latest[genome]] = min(position, holders.position[latest[genome]])
        holders.first[match + 1], start = kept, end
    return kept


def find_holders(index: Contents, strings: Strings, rows: Ints, counts: Ints) -> Holders:
    positions, first = locate(index, rows, counts, index.bwt.rows)
    holders, latest = (
        Holders(first, np.empty_like(positions), positions),
        np.full(name_count(index.catalog.genomes), -1),
    )
    kept = _keep_one_for_each_genome(strings, index.catalog.genome_of, holders, latest)
    return Holders(first, holders.genome[:kept], positions[:kept])


def count_by_genome(index: Contents, strings: Strings, rows: Ints, counts: Ints) -> GenomeCounts:
    """For each genome, how many of these intervals lie in it alone, and how many in it and others."""
    genomes, counts = name_count(index.catalog.genomes), placeable_counts(index, counts)
    sizes, parts = np.zeros(len(counts), np.int64), []
    for first, end in in_portions(counts):
        holders = find_holders(index, strings, rows[first:end], counts[first:end])
        sizes[first:end] = np.diff(holders.first)
        parts.append(holders.genome)
    genome, match = np.concatenate(parts), np.repeat(np.arange(len(counts)), sizes)
    unique = np.bincount(genome[offsets(sizes)[:-1][sizes == 1]], minlength=genomes)
    shared = np.bincount(genome, minlength=genomes) - unique
    return GenomeCounts(unique, shared, unplaced=int(np.count_nonzero(counts == 0)), match=match, genome=genome)
