"""Selects the SMEMs that may vote on where a fragment is from, and tells from them how far it is from the genomes."""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Array, Ints
from rbindex.classification.votes import LONG_READ_DISTANCE, LONGEST_SHORT_READ, STRAIN_DISTANCE
from rbindex.fragments import Fragments
from rbindex.jit import kernel
from rbindex.machine.words import find_byte
from rbindex.search.complexity import varied_spans, variety_needed
from rbindex.search.queries import Queries, Smems, sizes_of
from rbindex.searcher import Searcher
from rbindex.verdict.chance import space_of


class Selection(NamedTuple):
    """Of fragments that match."""

    fragments: Fragments
    sizes: Ints  # by fragment, the shortest SMEM that counts
    is_long: Array  # then it has enough SMEMs to vote, and is never aligned
    identities: Array
    doubts: Array
    smems: Smems
    owners: Ints  # by SMEM, its fragment
    counts: Ints  # its copies, or 0 if it has no vote


@kernel
def _count_kmers(queries: Queries, smems: Smems, sizes: Ints, kmers: Ints, held: Ints) -> None:
    number = 0
    for read in range(len(sizes)):
        k, at, end = sizes[read], queries.starts[read], queries.starts[read + 1]
        while at < end:  # a k-mer with an N, or with a masked adapter, tells nothing
            unknown = find_byte(queries.text, at, end, N)
            kmers[read] += max(0, unknown - at - k + 1)
            at = unknown + 1
        counted_to = 0
        while number < len(smems) and smems[number].query == read:
            after_last = smems[number].end - k + 1
            held[read] += after_last - max(counted_to, smems[number].start)
            counted_to, number = after_last, number + 1


def identities(fragments: Fragments, smems: Smems, sizes: Ints) -> Array:
    """For each fragment, from the share of its k-mers that `smems` hold. Those are all that have its size of k-mer.

    If each base agrees with probability p, a k-mer does with p^k. That needs no alignment, and holds for noisy reads.
    """
    kmers, held = np.zeros((2, len(fragments.of_read)), np.int64)
    _count_kmers(fragments.queries, smems, sizes[fragments.of_read], kmers, held)
    return (fragments.totals(held) / np.maximum(1, fragments.totals(kmers))) ** (1 / sizes)


def overlaps(smems: Smems) -> Ints:
    """Of each SMEM with the next."""
    return np.where(smems["query"][:-1] == smems["query"][1:], smems["end"][:-1] - smems["start"][1:], 0)


def long_smems(searcher: Searcher, fragments: Fragments) -> Smems:
    """Those so long that chance gives a fragment less than one."""
    sizes = space_of(searcher).shortest_matches(fragments.lengths)
    smems = searcher.smems(fragments.queries, int(sizes.min(initial=1 << 16)))
    return smems.compress(sizes_of(smems) >= sizes[fragments.of_read[smems["query"]]])


def _or_longest(searcher: Searcher, fragments: Fragments, smems: Smems) -> tuple[Smems, Ints]:
    """With the longest SMEMs of each fragment that has no long one. And the shortest length that counts for each."""
    space = space_of(searcher)
    sizes, has_none = space.shortest_matches(fragments.lengths), ~fragments.has_any(smems)
    if not has_none.any():
        return smems, sizes
    short = fragments.renumbered(searcher.smems(fragments.only(has_none).queries, space.seed_length()), has_none)
    sizes[has_none] = space.seed_length()
    np.maximum.at(sizes, fragments.of_read[short["query"]], sizes_of(short))
    short = short[sizes_of(short) == sizes[fragments.of_read[short["query"]]]]
    return np.insert(smems, np.searchsorted(smems["query"], short["query"]), short), sizes


def _in_tandem(smems: Smems) -> Array:
    """Those that overlap another of the same length and count, as at each period of a tandem repeat."""
    touches = overlaps(smems) > 0
    order = np.flatnonzero(np.append(touches, False) | np.append(False, touches))
    order = order[np.lexsort((smems["count"][order], sizes_of(smems)[order]))]
    alike, is_twin = smems[order], np.zeros(len(smems), np.bool_)
    are_twins = (overlaps(alike) > 0) & (np.diff(sizes_of(alike)) == 0) & (np.diff(alike["count"]) == 0)
    is_twin[order[1:][are_twins]] = is_twin[order[:-1][are_twins]] = True
    return is_twin


def _without_simple_repeats(fragments: Fragments, smems: Smems, variety: int) -> Smems:
    """One long run of T would have hundreds of votes. A fragment that has nothing else keeps them."""
    is_telling = varied_spans(fragments.queries, smems, variety) & ~_in_tandem(smems)
    return smems.compress(is_telling | (fragments.sums(smems, is_telling) == 0)[fragments.of_read[smems["query"]]])


def _under_unplaced(smems: Smems, is_unplaced: Array) -> Array:
    """Those that a longer SMEM overlaps which has no vote. They are often chance, and would win unopposed."""
    sizes, overlap, is_under = sizes_of(smems), overlaps(smems) > 0, np.zeros_like(is_unplaced)
    is_under[1:] |= overlap & is_unplaced[:-1] & (sizes[:-1] > sizes[1:])
    is_under[:-1] |= overlap & is_unplaced[1:] & (sizes[1:] > sizes[:-1])
    return is_under


def select_smems(searcher: Searcher, fragments: Fragments, long: Smems) -> Selection:
    smems, sizes = _or_longest(searcher, fragments, long)
    identity = identities(fragments, smems, sizes)
    is_long = fragments.totals((fragments.read_lengths > LONGEST_SHORT_READ).astype(np.int64)) > 0
    doubts = (1 - identity) / np.where(is_long, LONG_READ_DISTANCE, STRAIN_DISTANCE)
    smems = _without_simple_repeats(fragments, smems, variety_needed(space_of(searcher).seed_length()))
    counts = searcher.placeable_counts(smems["count"])
    counts[_under_unplaced(smems, counts == 0)] = 0
    return Selection(fragments, sizes, is_long, identity, doubts, smems, fragments.of_read[smems["query"]], counts)
