"""Calls a fragment from each genome's alignment score: the best of any seed, on both its sides, summed over mates.

As with votes, a genome is ruled out if its differences exceed the best one's by more than the doubt.
In points of score, that is the share of a perfect score which the best genome loses, over STRAIN_DISTANCE.
"""

from typing import Any, NamedTuple

import numpy as np

from rbindex.align.extension.haplotypes import Haplotypes, find_haplotypes
from rbindex.align.extension.xdrop import XDrop
from rbindex.arrays import Array, Ints, offsets
from rbindex.classification.doubt import STRAIN_DISTANCE
from rbindex.classification.seeds import Seeds
from rbindex.classification.taxonomy import UNCLASSIFIED, Tree, with_genome
from rbindex.jit import inline, interpreted, kernel
from rbindex.search.cover import sizes_of
from rbindex.search.locating.genomes import Holders
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Fragments

X_DROP = XDrop(drop=24, half_width=6, end_bonus=0)  # wider ones change next to no call, and are slower in repeats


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
    found = find_haplotypes(searcher.index.bwt, seeds.rows, seeds.counts, seeds.flanks, X_DROP)
    reads, sizes, flanks = seeds.spans["query"].copy(), sizes_of(seeds.spans), found["flank"]
    owners, perfect = fragments.of_read[reads[flanks >> 1]], np.zeros(len(fragments.of_read), np.int64)
    perfect[reads] = seeds.known_bases
    perfect = np.maximum(1, fragments.totals(perfect))

    def call(haplotypes: Haplotypes) -> tuple[Ints, Ints]:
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
