"""Which genomes hold a match."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import name_count, place
from rbindex.contents import Contents
from rbindex.search.locate import locate

# A match with more copies than this in each genome, on average, is a repeat. Placing it would take most of the time.
COPIES_PER_GENOME = 16
ALWAYS_PLACED = 1000
HITS_AT_ONCE = 1 << 20


class GenomeCounts(NamedTuple):
    unique: Ints
    shared: Ints
    unplaced: int


def count_by_genome(index: Contents, rows: Ints, counts: Ints) -> GenomeCounts:
    """For each genome, how many of these intervals lie in it alone, and how many in it and others."""
    genomes = name_count(index.catalog.genomes)
    limit = max(ALWAYS_PLACED, COPIES_PER_GENOME * genomes)
    placeable = np.flatnonzero(counts <= limit)
    unique, shared = np.zeros(genomes, np.int64), np.zeros(genomes, np.int64)
    for batch in np.array_split(placeable, counts[placeable].sum() // HITS_AT_ONCE + 1):
        positions, first_hits = locate(index.bwt, index.samples, rows[batch], counts[batch], limit)
        homes = index.catalog.genome_of[place(index.catalog, positions, positions * 0).sequence]
        pairs = np.sort(np.repeat(np.arange(len(batch)), np.diff(first_hits)) * genomes + homes)
        interval, genome = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], genomes)
        is_alone = np.bincount(interval)[interval] == 1
        unique += np.bincount(genome[is_alone], minlength=genomes)
        shared += np.bincount(genome[~is_alone], minlength=genomes)
    return GenomeCounts(unique, shared, len(counts) - len(placeable))
