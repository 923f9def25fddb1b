"""Which genomes hold a match."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints, offsets
from rbindex.catalog import name_count
from rbindex.contents import Contents
from rbindex.jit import kernel
from rbindex.machine.words import peek
from rbindex.search.locating.locate import locate
from rbindex.search.locating.placing import GenomeRuns, genome_at
from rbindex.tunnels import HAS_GENOMES, HAS_POSITIONS

# A match with more copies than this in each genome, on average, is a repeat. Placing it would take most of the time.
COPIES_PER_GENOME = 16
ALWAYS_PLACED = 1000
HITS_AT_ONCE = 1 << 18  # they then stay in the cache


class Holders(NamedTuple):
    """The genomes that hold each of some matches, each once, in no order."""

    first: Ints  # where each match's share starts
    genome: Ints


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
