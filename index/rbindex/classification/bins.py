"""Which parts of the genomes fragments touch. A genome's sequences are laid end to end, and cut into equal bins."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.catalog import Catalog, name_count, sequence_lengths
from rbindex.classification.taxonomy import Tree, is_within
from rbindex.jit import kernel
from rbindex.machine.words import peek
from rbindex.matches import Smems
from rbindex.search.cover import sizes_of
from rbindex.search.locating.genomes import Holders
from rbindex.search.locating.placing import Strings, forward_start, string_at

MOST_BINS = 1000  # of a genome; in a bacterium each then has about the length of an rRNA operon
SMALLEST_BIN = 250
OWN, SHARED = range(2)  # a fragment that touches a genome is called its taxon, or a higher one


class Bins(NamedTuple):
    first: Ints  # by genome, and then the number of bins
    per_base: Array  # by genome
    sequence_starts: Ints  # within their genomes


def bins_of(catalog: Catalog) -> Bins:
    lengths, genome_of = sequence_lengths(catalog), catalog.genome_of.astype(np.int64)
    sizes = np.bincount(genome_of, lengths, name_count(catalog.genomes)).astype(np.int64)
    order, starts = np.argsort(genome_of, kind="stable"), np.empty_like(lengths)
    starts[order] = offsets(lengths[order])[:-1] - offsets(sizes)[genome_of[order]]
    counts = np.clip(sizes // SMALLEST_BIN, 1, MOST_BINS)
    return Bins(offsets(counts), counts / np.maximum(sizes, 1), starts)


class Touching(NamedTuple):
    bins: Bins
    strings: Strings
    tree: Tree
    holders: Holders
    latest: Ints  # [genome, (fragment, first bin, last bin)] of its latest SMEM
    out: Ints


@kernel
def _touch(work: Touching, smems: Smems, fragments: Ints, clades: Ints) -> int:
    bins, count = work.bins, 0
    for number in range(len(smems)):
        fragment, length = fragments[number], smems[number].end - smems[number].start
        for holder in range(work.holders.first[number], work.holders.first[number + 1]):
            genome, position = peek(work.holders.genome, holder), peek(work.holders.position, holder)
            node, latest, string = (
                peek(work.tree.node_of, genome),
                work.latest[genome],
                string_at(work.strings, position),
            )
            if not is_within(work.tree, node, clades[fragment]):
                continue
            start = forward_start(work.strings, string, position + smems[number].shift, length)
            start += peek(bins.sequence_starts, string >> 1)
            first, last = int(start * bins.per_base[genome]), int((start + length - 1) * bins.per_base[genome])
            for touched in range(first, last + 1):
                if latest[0] != fragment or not latest[1] <= touched <= latest[2]:
                    work.out[count] = 2 * (bins.first[genome] + touched) + (OWN if node == clades[fragment] else SHARED)
                    count += 1
            latest[0], latest[1], latest[2] = fragment, first, last
    return count


def touches(
    bins: Bins, strings: Strings, tree: Tree, holders: Holders, smems: Smems, fragments: Ints, clades: Ints
) -> Ints:
    """2 * bin + OWN or SHARED, for each bin that a fragment's SMEMs touch in a genome of its clade."""
    most = np.diff(holders.first) @ (sizes_of(smems) // SMALLEST_BIN + 2)
    work = Touching(bins, strings, tree, holders, np.full((len(tree.node_of), 3), -1), np.empty(most, np.int64))
    return work.out[: _touch(work, smems, fragments, clades)]
