"""Calls a fragment from each genome's alignment score: the best of any seed, on both its sides, summed over mates.

An SMEM hides the runner-up, whose shorter match lies inside it. So a seed is only the middle of an SMEM.

As with votes, a genome is ruled out if its differences exceed the best one's by more than the doubt. In points of
score, that is the share of a perfect score which the best genome loses, over STRAIN_DISTANCE.
"""

from typing import Any, NamedTuple

import numpy as np

from rbindex.align.extension import XDrop
from rbindex.alphabet import N
from rbindex.arrays import Array, Ints, Records, offsets
from rbindex.classification.taxonomy import UNCLASSIFIED, Tree, with_genome
from rbindex.classification.votes import STRAIN_DISTANCE
from rbindex.fragments import Fragments
from rbindex.jit import inline, interpreted, kernel
from rbindex.search.excerpts import excerpts_of
from rbindex.search.locating.places import Holders
from rbindex.search.queries import Queries, Smems, Spans, lengths_of, make_spans, sizes_of
from rbindex.searcher import Searcher

SEEDS_PER_READ = 2  # from its longest SMEMs. More change few calls, and each costs as much again
# A seed with more copies than two in each genome, within these bounds, is taken for a repeat: each might take a walk.
COPIES_PER_GENOME, ALWAYS_WALKED, NEVER_WALKED = 2, 64, 1000

X_DROP = XDrop(drop=24, half_width=6, end_bonus=0)  # wider ones change next to no call, and are slower in repeats


class Seeds(NamedTuple):
    """Seed i has flank 2i on its right, and on the other strand flank 2i + 1."""

    spans: Spans
    known_bases: Ints  # of its read: those that are neither N nor adapter
    flanks: Queries
    rows: Ints  # by flank, those from which LF reads along it
    counts: Ints


class Summing(NamedTuple):
    holders: Holders  # of the haplotypes
    scores: Ints  # by haplotype
    first_haplotypes: Ints  # by flank
    reads: Ints  # by seed
    bonuses: Ints  # by seed: its own score, less what chance would give its read
    # By genome:
    right: Ints  # its best score in the latest flank on the right that it had
    right_seed: Ints
    gain: Ints  # in the latest read in which it had any
    gain_read: Ints
    total: Ints
    listed: Ints  # the genomes with a total


def _strands(queries: Queries, as_they_are: Spans, revcomp: Spans) -> Queries:
    """In turn, a span of the first, and the reverse complement of one of the second."""
    return excerpts_of(queries, np.column_stack([as_they_are, revcomp]).ravel(), np.tile([False, True], len(revcomp)))


def _intervals(searcher: Searcher, queries: Queries, spans: Spans) -> tuple[Ints, Ints]:
    return searcher.intervals_of(_strands(queries, spans, spans))


def _longest_of_each_read(smems: Smems) -> Smems:
    """Those that tie with the last are kept too, since a choice among them would depend on the strand."""
    reads, sizes = smems["query"], sizes_of(smems)
    ranked = sizes[np.lexsort((-sizes, reads))]
    last = np.minimum(np.searchsorted(reads, reads) + SEEDS_PER_READ, np.searchsorted(reads, reads, "right")) - 1
    return smems[sizes >= ranked[last]]


def find_seeds(searcher: Searcher, queries: Queries, fragments: Ints, smems: Smems, length: int) -> Seeds:
    """Seeds of about `length` bases. A fragment has none if its longest SMEM is a repeat: the rest would mislead."""
    most = min(max(COPIES_PER_GENOME * searcher.genome_count, ALWAYS_WALKED), NEVER_WALKED)
    smems = _longest_of_each_read(smems)
    is_repeat, fragment = smems["count"] > most, fragments[smems["query"]]
    longest = np.zeros((2, len(fragments)), np.int64)
    np.maximum.at(longest, (is_repeat.astype(np.int64), fragment), sizes_of(smems))
    smems = smems[~is_repeat & (longest[0] > longest[1])[fragment]]

    trimmed = np.maximum(0, sizes_of(smems) - length) // 2
    spans = make_spans(smems["query"], smems["start"] + trimmed, smems["end"] - trimmed)
    rows, counts = _intervals(searcher, queries, spans)
    is_common = counts[::2] > most
    spans["start"][is_common], spans["end"][is_common] = smems["start"][is_common], smems["end"][is_common]
    rows[np.repeat(is_common, 2)], counts[np.repeat(is_common, 2)] = _intervals(searcher, queries, spans[is_common])

    reads = spans["query"]
    right, left = make_spans(reads, spans["end"], lengths_of(queries)[reads]), make_spans(reads, 0, spans["start"])
    flanks = _strands(queries, right, left)
    unknown = np.diff(np.flatnonzero(flanks.text == N).searchsorted(flanks.starts[::2])) - 2
    return Seeds(spans, lengths_of(queries)[reads] - unknown, flanks, rows, counts)


@inline
def _least_that_ties(best: Any, perfect: Any) -> Any:
    return best - (1 - best / perfect) / STRAIN_DISTANCE


@inline
def _add_seed(work: Summing, seed: int, count: int) -> int:
    """`count` genomes are listed. Return how many are then."""
    holders, read = work.holders, work.reads[seed]
    for haplotype in range(work.first_haplotypes[2 * seed], work.first_haplotypes[2 * seed + 1]):
        for genome in holders.genome[holders.first[haplotype] : holders.first[haplotype + 1]]:
            earlier = work.right[genome] if work.right_seed[genome] == seed else 0
            work.right[genome], work.right_seed[genome] = max(earlier, work.scores[haplotype]), seed
    for haplotype in range(work.first_haplotypes[2 * seed + 1], work.first_haplotypes[2 * seed + 2]):
        for genome in holders.genome[holders.first[haplotype] : holders.first[haplotype + 1]]:
            gain = work.bonuses[seed] + work.right[genome] + work.scores[haplotype]
            earlier = work.gain[genome] if work.gain_read[genome] == read else 0
            if work.right_seed[genome] == seed and gain > earlier:
                work.listed[count], count = genome, count + (work.total[genome] == 0)
                work.total[genome] += gain - earlier
                work.gain[genome], work.gain_read[genome] = gain, read
    return count


@kernel
def _call(work: Summing, tree: Tree, fragments: Ints, perfect: Ints, chance: Ints, clades: Ints, bests: Ints) -> None:
    seed = 0
    while seed < len(work.reads):
        fragment, count, best, by_chance = fragments[work.reads[seed]], 0, 0, 0
        while seed < len(work.reads) and fragments[work.reads[seed]] == fragment:
            by_chance += chance[fragment] * (seed == 0 or work.reads[seed] != work.reads[seed - 1])
            count, seed = _add_seed(work, seed, count), seed + 1
        for genome in work.listed[:count]:
            best = max(best, work.total[genome] + by_chance)
        least = _least_that_ties(best, perfect[fragment])
        for genome in work.listed[:count]:
            if work.total[genome] + by_chance >= least:
                clades[fragment], bests[fragment] = with_genome(tree, clades[fragment], genome), best
            work.total[genome] = 0


def call_by_scores(searcher: Searcher, tree: Tree, fragments: Fragments, seeds: Seeds, chance: Ints) -> Ints:
    """Each fragment's clade, or UNCLASSIFIED if it has no seed. A genome that lacks a mate scores `chance` there."""
    found = searcher.extend(seeds.rows, seeds.counts, seeds.flanks, X_DROP)
    reads, sizes, flanks = seeds.spans["query"].copy(), sizes_of(seeds.spans), found["flank"]
    owners, perfect = fragments.of_read[reads[flanks >> 1]], np.zeros(len(fragments.of_read), np.int64)
    perfect[reads] = seeds.known_bases
    perfect = np.maximum(1, fragments.totals(perfect))

    def call(haplotypes: Records) -> tuple[Ints, Ints]:
        right, gain, total, listed = np.zeros((4, len(tree.node_of) + 1), np.int64)
        work = Summing(
            holders=searcher.holders(haplotypes["row"], haplotypes["count"]),
            scores=haplotypes["score"].copy(),
            first_haplotypes=offsets(np.bincount(haplotypes["flank"], minlength=2 * len(reads))),
            reads=reads,
            bonuses=sizes - chance[fragments.of_read[reads]],
            right=right,
            right_seed=np.full_like(right, -1),
            gain=gain,
            gain_read=np.full_like(gain, -1),
            total=total,
            listed=listed,
        )
        clades, bests = np.full_like(perfect, UNCLASSIFIED), np.zeros_like(perfect)
        _call(work, tree, fragments.of_read, perfect, chance, clades, bests)
        return clades, bests

    # Only a haplotype that could tie with the best is worth locating, but a mate might make up for any loss.
    best_of_flank, hoped = np.zeros(2 * len(reads), np.int64), np.zeros_like(perfect)
    np.maximum.at(best_of_flank, flanks, found["score"])
    at_best = sizes[flanks >> 1] + found["score"] + best_of_flank[flanks ^ 1]
    np.maximum.at(hoped, owners, at_best)
    hoped[np.bincount(fragments.of_read) > 1] = 0

    def could_tie(bests: Ints) -> Array:
        least = interpreted(_least_that_ties)(bests, perfect)
        return (at_best >= least[owners]) & (at_best > chance[owners])

    clades, bests = call(found[could_tie(hoped)])
    is_short = bests < hoped  # the best haplotypes of the two sides are not in one genome
    return np.where(is_short, call(found[could_tie(bests) & is_short[owners]])[0], clades)
