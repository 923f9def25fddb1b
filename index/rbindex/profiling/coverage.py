"""How fragments lie along a genome, and what that says of it.

Fragments of a genome that is there fall at random, so the gaps between their places are exponential. A gap that is far
too long for that is a hole, which the sample's strain lacks. Places far too close together are a pile, as on a plasmid
or a conserved gene. The rest gives the typical depth.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.catalog import sequence_lengths
from rbindex.searcher import Searcher

MOST_SAMPLES_OF_N = 1 << 20
HALVING_GAP = 1.68  # half of a genome lies in gaps longer than so many mean gaps
HOLE = 10  # mean gaps. One gap in 22,000 is longer
# So many gaps in a row are a pile if they come to less than so many mean gaps. Chance gives each once in 10,000 times,
# and the last stands for twice the depth.
PILES = (4, 0.23), (16, 5.3), (64, 32.0), (256, 128.0)
SHORT_GAPS, CLEARLY = (0.05, 0.5), 3  # mean gaps, and standard deviations
APART = 0.1  # mean gaps. Four places in five have no neighbour so near
MOST_BINS, PLOT_BINS = 1000, 120


class Layout(NamedTuple):
    """Each genome's sequences end to end, the longest first. A draft's contaminants are short, and so lie together."""

    starts: Ints  # by sequence, within its genome
    sizes: Ints  # by genome
    known: Array  # by genome, about how many of its bases are not N
    unknown: list[Ints]  # by genome, the places of a sample of its Ns, in order
    per_unknown: float  # the Ns that each of those stands for


class Placed(NamedTuple):
    """Windows on one genome."""

    middles: Ints
    starts: Ints  # of their whole fragments
    ends: Ints
    is_reverse: Array


class Coverage(NamedTuple):
    lone: int  # the places that have no close neighbour
    reached: float  # the share of the genome that is no hole
    depth: float
    covered: float
    piled: float  # the share of the bases that lie in piles
    pile_depth: float


def layout_of(searcher: Searcher) -> Layout:
    lengths, genome_of = sequence_lengths(searcher.catalog), searcher.catalog.genome_of.astype(np.int64)
    sizes = np.bincount(genome_of, lengths, searcher.genome_count).astype(np.int64)
    order, starts = np.lexsort((-lengths, genome_of)), np.empty_like(lengths)
    starts[order] = offsets(lengths[order])[:-1] - offsets(sizes)[genome_of[order]]

    (sequences, places, _), per_unknown = searcher.some_unknown_bases(MOST_SAMPLES_OF_N)
    genomes, places = genome_of[sequences], places + starts[sequences]
    counts = np.bincount(genomes, minlength=len(sizes))
    unknown = np.split(places[np.lexsort((places, genomes))], counts.cumsum()[:-1])
    return Layout(starts, sizes, np.maximum(sizes - per_unknown * counts, 1 + sizes / 1000), unknown, per_unknown)


def without_unknown(layout: Layout, genome: int, places: Ints) -> Array:
    """The same places, were the genome's Ns cut out."""
    before = layout.per_unknown * np.searchsorted(layout.unknown[genome], places)
    return np.clip(places - before, 0, layout.known[genome] - 1)


def _mean_gap(gaps: Array) -> float:
    """Of those that are no hole, from the gap that halves their length. A pile adds gaps, but no length."""
    ordered = np.sort(gaps)
    so_far, end = np.cumsum(ordered), len(gaps)
    while True:
        mean = ordered[np.searchsorted(so_far, so_far[end - 1] / 2)] / HALVING_GAP
        end, before = min(end, int(np.searchsorted(ordered, HOLE * mean, "right"))), end
        if end == before:
            return float(mean)


def _in_piles(gaps: Array, counts: Array, mean_gap: float) -> Array:
    """Which gaps lie in a pile. Each ends at a place, which has so many fragments."""
    is_piled, places = np.zeros(len(gaps), np.bool_), np.cumsum(gaps)
    for fragments, mean_gaps in (pile for pile in PILES if pile[0] < len(gaps)):
        so_far = np.cumsum(counts * ~is_piled)  # or a tall pile would spill over its surroundings
        lasts = np.searchsorted(so_far, so_far + fragments - 1e-9)
        firsts = np.flatnonzero(lasts < len(gaps))
        firsts = firsts[places[lasts[firsts]] - places[firsts] < mean_gaps * mean_gap]
        begun, ended = (np.bincount(ends + 1, minlength=len(gaps) + 1) for ends in (firsts, lasts[firsts]))
        is_piled |= np.cumsum(begun - ended)[:-1] > 0
    return is_piled


def _nearby_gap(gaps: Array, mean_gap: float) -> float:
    """The mean gap that the short ones imply, if it is clearly less. Then there are holes too small to be seen."""
    shortest, longest = (part * mean_gap for part in SHORT_GAPS)
    count = np.count_nonzero((gaps > shortest) & (gaps < longest))
    nearby = float((gaps.clip(shortest, longest) - shortest).sum() / max(1, count))
    is_clear = shortest > 2 and count > 0 and mean_gap > nearby * (1 + CLEARLY / count**0.5)
    return nearby if is_clear else mean_gap


def coverage_of(places: Array, size: float, counts: Array, bases: Array, distinct_bases: Array) -> Coverage:
    """Each place stands for `bases`, and for `counts` of a fragment: one, or less if that has several windows."""
    places, numbers = np.unique(places, return_inverse=True)
    counts = np.minimum(1, np.bincount(numbers, counts))
    bases, distinct_bases = np.bincount(numbers, bases), np.bincount(numbers, distinct_bases)
    gaps = np.diff(places, prepend=places[-1] - size)
    mean_gap = max(1.0, _mean_gap(gaps))
    is_hole, is_apart = gaps > HOLE * mean_gap, gaps > APART * mean_gap
    is_piled = _in_piles(gaps, counts, _nearby_gap(gaps[~_in_piles(gaps, counts, mean_gap)], mean_gap)) & ~is_hole
    is_even, gaps = ~is_piled, np.where(is_hole, mean_gap, gaps)
    lengths = [max(1.0, float(gaps[part].sum())) for part in (is_even, is_piled)]
    depths = [distinct_bases[part].sum() / length for part, length in zip((is_even, is_piled), lengths, strict=True)]
    return Coverage(
        lone=int(np.count_nonzero(is_apart & np.roll(is_apart, -1))),
        reached=float(gaps.sum() / size),
        depth=float(bases[is_even].mean() / _nearby_gap(gaps[is_even], float(gaps[is_even].mean()))),
        covered=float(-np.expm1(-np.array(depths)) @ lengths / size),
        piled=float(bases[is_piled].sum() / bases.sum()),
        pile_depth=float(depths[1]),
    )


def bases_under(starts: Ints, ends: Ints) -> int:
    """The size of the union of some spans."""
    order = np.argsort(starts)
    starts, reached = starts[order], np.maximum.accumulate(ends[order])
    return int((reached - np.maximum(starts, np.append(starts[:1], reached[:-1]))).clip(0).sum())


def breadth_of(places: Array, size: float, fragments: float) -> float:
    """The bins that have a place, over those that chance would fill. Few fragments get few bins, or none would meet."""
    bins = int(np.clip(round(min(fragments, len(np.unique(places)))), 1, MOST_BINS))
    filled = len(np.unique((places * bins / size).astype(np.int64)))
    return min(1.0, float(filled / (bins * (1 - (1 - 1 / bins) ** max(bins, min(fragments, len(places)))))))


def depths_along(middles: Ints, size: int, bases: Array) -> tuple[Array, int]:
    """For a plot. And a place in the deepest bin, which may have many contigs."""
    bins = min(PLOT_BINS, size)
    depths = np.bincount(middles * bins // size, bases, bins) * bins / size
    deepest = np.sort(middles[middles * bins // size == depths.argmax()])
    return depths, int(deepest[len(deepest) // 2])
