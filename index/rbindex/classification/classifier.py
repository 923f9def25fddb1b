"""Gives each fragment of a batch its taxon. The command and the Python API both ask here."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import rbindex.verdict.near as near
from rbindex.arrays import Array, Ints, offsets
from rbindex.classification.bins import Bins, touches
from rbindex.classification.evidence import Evidence, gather_evidence, overlaps, scale_of
from rbindex.classification.scores import call_by_scores
from rbindex.classification.seeds import find_seeds
from rbindex.classification.taxonomy import UNCLASSIFIED, Tree, common_ancestors
from rbindex.classification.votes import poll
from rbindex.matches import Smems, Spans
from rbindex.search.cover import spans_of
from rbindex.search.locating.genomes import Holders, find_holders, in_batches
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Batch

MOST_RIVALS = 8  # an alignment would seldom leave one of more tied taxa
SAMPLED_HOLDERS = 2 * MOST_RIVALS  # so that a sample nearly always has more than that
SEED_BELOW_NEAR = 2  # the near rule's seed must be evidence by itself. Here the alignment tells chance from kin


class Calls(NamedTuple):
    clades: Ints  # by fragment, a node or UNCLASSIFIED
    identities: Array
    smems: Spans  # if the classifier lists them
    smem_clades: Ints
    touches: Ints  # if it has bins


def _is_close(evidence: Evidence, polls: Array, part: slice, own: slice) -> Array:
    """For some fragments, with their `own` SMEMs, whether their votes leave open what an alignment could settle."""
    smems, fragments = evidence.smems[own], evidence.fragments[own] - part.start
    # SMEMs that overlap this far are different copies, so a genome need not gain by holding both.
    are_copies = 2 * overlaps(smems) > evidence.sizes[part][fragments[1:]]
    has_copies = np.bincount(fragments[1:][are_copies], minlength=len(polls)) > 0
    doubts, is_long = evidence.doubts[part], evidence.is_long[part]
    may_hide_rival = polls["most"] <= doubts  # one that holds no SMEM
    may_break_tie = (polls["taxa"] > 1) & ((doubts > 0) | has_copies)
    may_mislead = polls["has_dissent"] | (polls["has_rival"] & has_copies)
    return (may_hide_rival | may_break_tie | may_mislead) & (polls["taxa"] <= MOST_RIVALS) & ~is_long


@dataclass(frozen=True)
class Classifier:
    searcher: Searcher
    tree: Tree
    bins: Bins | None = None
    lists_smems: bool = False

    def __call__(self, batch: Batch) -> Calls:
        batch = near.without_adapters(self.searcher, batch)
        is_matched = near.matches(self.searcher, batch)
        clades, identity = np.full(len(is_matched), UNCLASSIFIED), np.full(len(is_matched), np.nan)
        evidence = gather_evidence(self.searcher, batch.only(is_matched))
        identity[is_matched] = evidence.identities
        clades[is_matched], smem_clades, touched = self._call(evidence)
        spans = batch.renumbered(spans_of(evidence.smems[: len(smem_clades)]), is_matched)
        return Calls(clades, identity, spans, smem_clades, touched)

    @cached_property
    def _top(self) -> int:
        """The clade of all genomes."""
        genomes = len(self.tree.node_of)
        return int(common_ancestors(self.tree, np.array([0, genomes]), np.arange(genomes))[0])

    def _tied_at_top(self, evidence: Evidence, first_smems: Ints) -> Array:
        """Which fragments a few of their copies show to be held whole by many taxa, from all over the tree.

        No other copy could change their call. Among hundreds of haplotypes that spares most of the locating.
        """
        genomes, batch, fragments, counts = len(self.tree.node_of), evidence.batch, evidence.fragments, evidence.counts
        is_tied, placed = np.zeros(len(batch.lengths), np.bool_), batch.sums(evidence.smems[counts > 0])
        shares = np.where(counts > 0, np.minimum(1, counts / genomes), 1)
        expected = genomes * np.exp(np.bincount(fragments, np.log(shares), len(is_tied)))  # to hold them all
        taken = (SAMPLED_HOLDERS / np.maximum(1, expected)) ** (1 / np.maximum(1, placed))
        hits = (np.minimum(counts, genomes) * np.where(taken < 1 / 2, taken, 0)[fragments]).astype(np.int64)
        for part, _, _, polls in self._polls(evidence, hits, first_smems, np.zeros(len(is_tied))):
            is_tied[part] = (
                (polls["most"] == placed[part]) & (polls["clade"] == self._top) & (polls["taxa"] > MOST_RIVALS)
            )
        return is_tied

    def _polls(
        self, evidence: Evidence, hits: Ints, first_smems: Ints, doubts: Array
    ) -> Iterator[tuple[slice, slice, Holders, Array]]:
        """A few fragments at a time, to bound their positions: those, their SMEMs, the holders and the polls."""
        for first, end in in_batches(np.diff(offsets(hits)[first_smems])):
            own = slice(first_smems[first], first_smems[end])
            holders = find_holders(self.searcher.index, self.searcher.strings, evidence.smems["row"][own], hits[own])
            yield (
                slice(first, end),
                own,
                holders,
                poll(self.tree, holders, first_smems[first : end + 1] - own.start, doubts[first:end]),
            )

    def _call(self, evidence: Evidence) -> tuple[Ints, Ints, Ints]:
        """The clades of the fragments and of the SMEMs, and the touches."""
        strings, tree, smems, fragments = self.searcher.strings, self.tree, evidence.smems, evidence.fragments
        counts, first_smems = evidence.counts.copy(), offsets(evidence.batch.sums(smems))
        is_settled = np.full(len(evidence.sizes), tree.node_of.min() == tree.node_of.max())
        if not (self.bins or self.lists_smems):
            if len(np.unique(tree.node_of)) > 2 * SAMPLED_HOLDERS:
                is_settled = self._tied_at_top(evidence, first_smems)
            counts[is_settled[fragments]] = 0
        clades, smem_clades, touched = np.empty_like(evidence.sizes), [counts[:0]], [counts[:0]]
        for part, own, holders, polls in self._polls(evidence, counts, first_smems, evidence.doubts):
            clades[part] = np.where(polls["clade"] == UNCLASSIFIED, self._top, polls["clade"])
            is_close = _is_close(evidence, polls, part, own) & ~is_settled[part]
            self._align(evidence, smems[own][is_close[fragments[own] - part.start]], clades)
            if self.lists_smems:
                ancestors = common_ancestors(tree, holders.first, holders.genome)
                smem_clades.append(np.where(ancestors == UNCLASSIFIED, self._top, ancestors))
            if self.bins:
                touched.append(touches(self.bins, strings, tree, holders, smems[own], fragments[own], clades))
        return clades, np.concatenate(smem_clades), np.concatenate(touched)

    def _align(self, evidence: Evidence, smems: Smems, clades: Ints) -> None:
        """Call anew the fragments of these SMEMs."""
        batch, length = evidence.batch, scale_of(self.searcher).seed_length() - SEED_BELOW_NEAR
        seeds = find_seeds(self.searcher.index, batch.queries, batch.fragments, smems, length)
        aligned = call_by_scores(self.searcher, self.tree, batch, seeds, evidence.sizes - 1)
        np.copyto(clades, aligned, where=aligned != UNCLASSIFIED)
