"""Which genomes hold a match."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import Catalog, name_count
from rbindex.contents import Contents
from rbindex.jit import kernel
from rbindex.search.locate import locate
from rbindex.search.placing import string_at

# A match with more copies than this in each genome, on average, is a repeat. Placing it would take most of the time.
COPIES_PER_GENOME = 16
ALWAYS_PLACED = 1000
HITS_AT_ONCE = 1 << 20


class GenomeCounts(NamedTuple):
    unique: Ints
    shared: Ints
    unplaced: int
    match: Ints  # with `genome`, a pair for each genome that holds each interval, in the order of the intervals
    genome: Ints


@kernel
def _distinct_homes(catalog: Catalog, positions: Ints, first_hits: Ints, last_seen_in: Ints, homes: Ints) -> int:
    """Put each interval's genomes in place of its positions, and their number in `homes`. Return the total."""
    total = 0
    for match in range(len(homes)):
        for hit in range(first_hits[match], first_hits[match + 1]):
            genome = catalog.genome_of[string_at(catalog.string_bounds, positions[hit]) >> 1]
            if last_seen_in[genome] != match:
                last_seen_in[genome], positions[total] = match, genome
                homes[match] += 1
                total += 1
    return total


def count_by_genome(index: Contents, rows: Ints, counts: Ints) -> GenomeCounts:
    """For each genome, how many of these intervals lie in it alone, and how many in it and others."""
    genomes = name_count(index.catalog.genomes)
    limit = max(ALWAYS_PLACED, COPIES_PER_GENOME * genomes)
    placeable, homes, parts = np.flatnonzero(counts <= limit), np.zeros(len(counts), np.int64), []
    for batch in np.array_split(placeable, counts[placeable].sum() // HITS_AT_ONCE + 1):
        found, first_hits = locate(index, rows[batch], counts[batch], limit)
        own = np.zeros(len(batch), np.int64)
        parts.append(found[: _distinct_homes(index.catalog, found, first_hits, np.full(genomes, -1), own)].copy())
        homes[batch] = own
    genome, match = np.concatenate(parts), np.repeat(np.arange(len(counts)), homes)
    unique = np.bincount(genome[homes[match] == 1], minlength=genomes)
    shared = np.bincount(genome, minlength=genomes) - unique
    return GenomeCounts(unique=unique, shared=shared, unplaced=len(counts) - len(placeable), match=match, genome=genome)
