"""Gives each fragment of a batch its taxon. The command and the Python API both ask here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import rbindex.verdict.near as near
from rbindex.arrays import Array, Ints, offsets
from rbindex.classification.bins import Bins, touches
from rbindex.classification.doubt import LONG_READ_DISTANCE, LONGEST_SHORT_READ, STRAIN_DISTANCE
from rbindex.classification.identity import identities
from rbindex.classification.scores import call_by_scores
from rbindex.classification.seeds import find_seeds
from rbindex.classification.taxonomy import UNCLASSIFIED, Tree, common_ancestors
from rbindex.classification.votes import poll
from rbindex.matches import Smems, Spans
from rbindex.search.cover import sizes_of, spans_of
from rbindex.search.genomes import find_holders, in_batches, placeable_counts
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Batch
from rbindex.verdict.surprise import BITS_PER_BASE

MOST_RIVALS = 8  # an alignment would seldom leave one of more tied taxa
SEED_BELOW_NEAR = 2  # the near rule's seed must be evidence by itself. Here the alignment tells chance from kin


class Calls(NamedTuple):
    clades: Ints  # by fragment, a node or UNCLASSIFIED
    identities: Array
    smems: Spans  # if the classifier lists them
    smem_clades: Ints
    touches: Ints  # if it has bins


class Evidence(NamedTuple):
    """Of a batch of fragments that match."""

    batch: Batch
    sizes: Ints  # by fragment, its shortest SMEM that counts
    is_long: Array  # then it has enough SMEMs to vote, and is never aligned
    doubts: Array
    smems: Smems
    fragments: Ints  # by SMEM


def _overlaps(smems: Smems) -> Ints:
    """Of each SMEM with the next."""
    return np.where(smems["query"][:-1] == smems["query"][1:], smems["end"][:-1] - smems["start"][1:], 0)


def _beside_repeats(smems: Smems, is_repeat: Array) -> Array:
    """Those under a longer SMEM that is too frequent to place. They are often chance, and would win unopposed."""
    sizes, overlap, is_beside = sizes_of(smems), _overlaps(smems) > 0, np.zeros_like(is_repeat)
    is_beside[1:] |= overlap & is_repeat[:-1] & (sizes[:-1] > sizes[1:])
    is_beside[:-1] |= overlap & is_repeat[1:] & (sizes[1:] > sizes[:-1])
    return is_beside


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
        matched = batch.only(is_matched)
        smems, sizes = self._smems(matched)
        identity[is_matched] = identities(matched, smems, sizes)
        is_long = matched.totals((matched.read_lengths > LONGEST_SHORT_READ).astype(np.int64)) > 0
        doubts = (1 - identity[is_matched]) / np.where(is_long, LONG_READ_DISTANCE, STRAIN_DISTANCE)
        evidence = Evidence(matched, sizes, is_long, doubts, smems, matched.fragments[smems["query"]])
        clades[is_matched], smem_clades, touched = self._call(evidence)
        spans = batch.renumbered(spans_of(smems[: len(smem_clades)]), is_matched)
        return Calls(clades, identity, spans, smem_clades, touched)

    @property
    def _scale(self) -> near.Scale:
        return near.Scale(near.distinct_places(self.searcher))

    def _smems(self, batch: Batch) -> tuple[Smems, Ints]:
        """Those so long that chance gives a fragment less than one; if it has none, its longest. And that length."""
        sizes = -(-self._scale.tolls(batch.lengths) // BITS_PER_BASE)
        smems = self.searcher.smems(batch.queries, int(sizes.min(initial=1 << 16)))
        smems = smems[sizes_of(smems) >= sizes[batch.fragments[smems["query"]]]]
        has_none = ~batch.has_any(smems)
        if not has_none.any():
            return smems, sizes
        short = self.searcher.smems(batch.only(has_none).queries, self._scale.seed_length())
        short = batch.renumbered(short, has_none)
        sizes[has_none] = self._scale.seed_length()
        np.maximum.at(sizes, batch.fragments[short["query"]], sizes_of(short))
        short = short[sizes_of(short) == sizes[batch.fragments[short["query"]]]]
        return np.insert(smems, np.searchsorted(smems["query"], short["query"]), short), sizes

    def _call(self, evidence: Evidence) -> tuple[Ints, Ints, Ints]:
        """The clades of the fragments and of the SMEMs, and the touches. A few at a time, to bound their positions."""
        index, strings, tree = self.searcher.index, self.searcher.strings, self.tree
        smems, fragments = evidence.smems, evidence.fragments
        counts = placeable_counts(index, smems["count"])
        counts[_beside_repeats(smems, counts == 0)] = 0
        first_smems = offsets(evidence.batch.sums(smems))
        (everything,) = common_ancestors(tree, np.array([0, len(tree.node_of)]), np.arange(len(tree.node_of)))
        clades, smem_clades, touched = np.empty_like(evidence.sizes), [counts[:0]], [counts[:0]]
        for first, end in in_batches(np.diff(offsets(counts)[first_smems])):
            own = slice(first_smems[first], first_smems[end])
            holders = find_holders(index, strings, smems["row"][own], counts[own])
            polls = poll(tree, holders, first_smems[first : end + 1] - own.start, evidence.doubts[first:end])
            clades[first:end] = np.where(polls["clade"] == UNCLASSIFIED, everything, polls["clade"])
            if tree.node_of.min() < tree.node_of.max():
                is_close = self._is_close(evidence, polls, first, own)
                self._align(evidence, smems[own][is_close[fragments[own] - first]], clades)
            if self.lists_smems:
                ancestors = common_ancestors(tree, holders.first, holders.genome)
                smem_clades.append(np.where(ancestors == UNCLASSIFIED, everything, ancestors))
            if self.bins:
                touched.append(touches(self.bins, strings, tree, holders, smems[own], fragments[own], clades))
        return clades, np.concatenate(smem_clades), np.concatenate(touched)

    def _is_close(self, evidence: Evidence, polls: Array, first: int, own: slice) -> Array:
        """For the fragments from `first` on, whether their votes leave open what an alignment could settle."""
        smems, fragments = evidence.smems[own], evidence.fragments[own] - first
        part = slice(first, first + len(polls))
        # SMEMs that overlap this far are different copies, so a genome need not gain by holding both.
        are_copies = 2 * _overlaps(smems) > evidence.sizes[part][fragments[1:]]
        has_copies = np.bincount(fragments[1:][are_copies], minlength=len(polls)) > 0
        doubts, is_long = evidence.doubts[part], evidence.is_long[part]
        may_hide_rival = polls["most"] <= doubts  # one that holds no SMEM
        may_break_tie = (polls["taxa"] > 1) & ((doubts > 0) | has_copies)
        may_mislead = polls["has_dissent"] | (polls["has_rival"] & has_copies)
        return (may_hide_rival | may_break_tie | may_mislead) & (polls["taxa"] <= MOST_RIVALS) & ~is_long

    def _align(self, evidence: Evidence, smems: Smems, clades: Ints) -> None:
        """Call anew the fragments of these SMEMs."""
        batch, length = evidence.batch, self._scale.seed_length() - SEED_BELOW_NEAR
        seeds = find_seeds(self.searcher.index, batch.queries, batch.fragments, smems, length)
        aligned = call_by_scores(self.searcher, self.tree, batch, seeds, evidence.sizes - 1)
        np.copyto(clades, aligned, where=aligned != UNCLASSIFIED)
