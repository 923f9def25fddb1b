"""Gives each fragment its taxon. The command and the Python API both ask here."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.classification.scores import call_by_scores, find_seeds
from rbindex.classification.selection import Selection, long_smems, overlaps, select_smems
from rbindex.classification.taxonomy import UNCLASSIFIED, Tree, common_ancestors
from rbindex.classification.votes import poll
from rbindex.fragments import Fragments
from rbindex.search.locating.places import Holders, in_portions
from rbindex.search.queries import Smems, Spans, spans_of
from rbindex.searcher import Searcher
from rbindex.verdict import near
from rbindex.verdict.chance import space_of

MOST_RIVALS = 8  # an alignment would seldom leave one of more tied taxa
HOLDERS_TRIED = 2 * MOST_RIVALS  # so that nearly always more than that are found
ONE_TRIED_IN, MOSTLY = 64, 0.7
SEED_BELOW_NEAR = 2  # the near rule's seed must be evidence by itself. Here the alignment tells chance from kin


class Calls(NamedTuple):
    clades: Ints  # by fragment, a node or UNCLASSIFIED
    identities: Array
    smems: Spans  # if the classifier lists them
    smem_clades: Ints
    classified: Fragments  # without their adapters


def _is_close(selected: Selection, polls: Array, part: slice, own: slice) -> Array:
    """For some fragments, with their `own` SMEMs, whether their votes leave open what an alignment could settle."""
    smems, owners = selected.smems[own], selected.owners[own] - part.start
    # SMEMs that overlap this far are different copies, so a genome need not gain by holding both.
    are_copies = 2 * overlaps(smems) > selected.sizes[part][owners[1:]]
    has_copies = np.bincount(owners[1:][are_copies], minlength=len(polls)) > 0
    doubts, is_long = selected.doubts[part], selected.is_long[part]
    may_hide_rival = polls["most"] <= doubts  # one that holds no SMEM
    may_break_tie = (polls["taxa"] > 1) & ((doubts > 0) | has_copies)
    may_mislead = polls["has_dissent"] | (polls["has_rival"] & has_copies)
    return (may_hide_rival | may_break_tie | may_mislead) & (polls["taxa"] <= MOST_RIVALS) & ~is_long


@dataclass(frozen=True)
class Classifier:
    """A fragment is unclassified exactly if the near rule says that it does not match."""

    searcher: Searcher
    tree: Tree
    lists_smems: bool = False

    def __call__(self, fragments: Fragments) -> Calls:
        fragments = near.without_adapters(self.searcher, fragments)
        is_matched, selected = self._matched(fragments)
        clades, identity = np.full(len(is_matched), UNCLASSIFIED), np.full(len(is_matched), np.nan)
        identity[is_matched] = selected.identities
        clades[is_matched], smem_clades = self._call(selected)
        spans = fragments.renumbered(spans_of(selected.smems[: len(smem_clades)]), is_matched)
        return Calls(clades, identity, spans, smem_clades, selected.fragments)

    def _matched(self, fragments: Fragments) -> tuple[Array, Selection]:
        """If most match, all are searched for SMEMs first, and those give most verdicts too."""
        searcher = self.searcher
        tried = near.matches(searcher, fragments.only(np.arange(len(fragments.lengths)) % ONE_TRIED_IN == 0))
        if np.count_nonzero(tried) <= MOSTLY * len(tried):
            matched = fragments.only(is_matched := near.matches(searcher, fragments))
            return is_matched, select_smems(searcher, matched, long_smems(searcher, matched))
        smems = long_smems(searcher, fragments)
        is_matched = near.matches(searcher, fragments, known=spans_of(smems))
        is_taken = is_matched[fragments.of_read]
        smems = smems.compress(is_taken[smems["query"]])
        smems["query"] = (np.cumsum(is_taken) - 1)[smems["query"]]
        return is_matched, select_smems(searcher, fragments.only(is_matched), smems)

    @cached_property
    def _top(self) -> int:
        """The clade of all genomes."""
        genomes = len(self.tree.node_of)
        return int(common_ancestors(self.tree, np.array([0, genomes]), np.arange(genomes))[0])

    def _tied_at_top(self, selected: Selection, first_smems: Ints) -> Array:
        """Which fragments a few of their copies show to be held whole by many taxa, from all over the tree.

        No other copy could change their call. Among hundreds of haplotypes that spares most of the locating.
        """
        genomes, counts = len(self.tree.node_of), selected.counts
        fragments, owners = selected.fragments, selected.owners
        is_tied, placed = np.zeros(len(fragments.lengths), np.bool_), fragments.sums(selected.smems, counts > 0)
        shares = np.where(counts > 0, np.minimum(1, counts / genomes), 1)
        expected = genomes * np.exp(np.bincount(owners, np.log(shares), len(is_tied)))  # to hold them all
        taken = (HOLDERS_TRIED / np.maximum(1, expected)) ** (1 / np.maximum(1, placed))
        hits = (np.minimum(counts, genomes) * np.where(taken < 1 / 2, taken, 0)[owners]).astype(np.int64)
        for part, _, _, polls in self._polls(selected, hits, first_smems, np.zeros(len(is_tied))):
            is_tied[part] = (
                (polls["most"] == placed[part]) & (polls["clade"] == self._top) & (polls["taxa"] > MOST_RIVALS)
            )
        return is_tied

    def _polls(
        self, selected: Selection, hits: Ints, first_smems: Ints, doubts: Array
    ) -> Iterator[tuple[slice, slice, Holders, Array]]:
        """A few fragments at a time, to bound their positions: those, their SMEMs, the holders and the polls."""
        for first, end in in_portions(np.diff(offsets(hits)[first_smems])):
            own = slice(first_smems[first], first_smems[end])
            holders = self.searcher.holders(selected.smems["row"][own], hits[own])
            yield (
                slice(first, end),
                own,
                holders,
                poll(self.tree, holders, first_smems[first : end + 1] - own.start, doubts[first:end]),
            )

    def _call(self, selected: Selection) -> tuple[Ints, Ints]:
        """The clades of the fragments and of the SMEMs."""
        tree, smems, owners = self.tree, selected.smems, selected.owners
        counts, first_smems = selected.counts.copy(), offsets(selected.fragments.sums(smems))
        is_settled = np.full(len(selected.sizes), tree.node_of.min() == tree.node_of.max())
        if not self.lists_smems:
            if len(np.unique(tree.node_of)) > 2 * HOLDERS_TRIED:
                is_settled = self._tied_at_top(selected, first_smems)
            counts[is_settled[owners]] = 0
        clades, smem_clades = np.empty_like(selected.sizes), [counts[:0]]
        for part, own, holders, polls in self._polls(selected, counts, first_smems, selected.doubts):
            clades[part] = np.where(polls["clade"] == UNCLASSIFIED, self._top, polls["clade"])
            is_close = _is_close(selected, polls, part, own) & ~is_settled[part]
            self._align(selected, smems[own].compress(is_close[owners[own] - part.start]), clades)
            if self.lists_smems:
                ancestors = common_ancestors(tree, holders.first, holders.genome)
                smem_clades.append(np.where(ancestors == UNCLASSIFIED, self._top, ancestors))
        return clades, np.concatenate(smem_clades)

    def _align(self, selected: Selection, smems: Smems, clades: Ints) -> None:
        """Call anew the fragments of these SMEMs."""
        fragments, length = selected.fragments, space_of(self.searcher).seed_length() - SEED_BELOW_NEAR
        seeds = find_seeds(self.searcher, fragments.queries, fragments.of_read, smems, length)
        aligned = call_by_scores(self.searcher, self.tree, fragments, seeds, selected.sizes - 1)
        np.copyto(clades, aligned, where=aligned != UNCLASSIFIED)
