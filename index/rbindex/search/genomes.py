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


@kernel
def _count(catalog: Catalog, positions: Ints, first_hits: Ints, last_seen_in: Ints, unique: Ints, shared: Ints) -> None:
    for match in range(len(first_hits) - 1):
        homes = home = 0
        for hit in range(first_hits[match], first_hits[match + 1]):
            home = catalog.genome_of[string_at(catalog.string_bounds, positions[hit]) >> 1]
            if last_seen_in[home] != match:
                last_seen_in[home], homes = match, homes + 1
                shared[home] += 1
        if homes == 1:
            unique[home], shared[home] = unique[home] + 1, shared[home] - 1


def count_by_genome(index: Contents, rows: Ints, counts: Ints) -> GenomeCounts:
    """For each genome, how many of these intervals lie in it alone, and how many in it and others."""
    genomes = name_count(index.catalog.genomes)
    limit = max(ALWAYS_PLACED, COPIES_PER_GENOME * genomes)
    placeable = np.flatnonzero(counts <= limit)
    unique, shared = np.zeros(genomes, np.int64), np.zeros(genomes, np.int64)
    for batch in np.array_split(placeable, counts[placeable].sum() // HITS_AT_ONCE + 1):
        positions, first_hits = locate(index.bwt, index.samples, rows[batch], counts[batch], limit)
        _count(index.catalog, positions, first_hits, np.full(genomes, -1), unique, shared)
    return GenomeCounts(unique, shared, len(counts) - len(placeable))
