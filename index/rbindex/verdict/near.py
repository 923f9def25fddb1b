"""The near rule: a fragment matches if its evidence is more than chance would give. docs/screening.md explains it."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.bwt.lanes import NEVER
from rbindex.fragments import Fragments
from rbindex.search.complexity import varied_spans, variety_needed
from rbindex.search.excerpts import put_back, whole
from rbindex.search.queries import SPAN, Spans, sizes_of, spans_of
from rbindex.searcher import Searcher
from rbindex.verdict.adapters import mask_adapters
from rbindex.verdict.chance import BITS_PER_BASE, SHORTEST_SEED, SearchSpace, space_of
from rbindex.verdict.evidence import find_evidence
from rbindex.verdict.exact import ExactRule, cover_of
from rbindex.verdict.judge import Cover, Outcome
from rbindex.verdict.stretches import LONGEST_JOIN, joined, windows

MARGIN_BITS = 16  # so chance gives about one false call in 2^16 reads, at most
BASES_FOR_A_BIT = 100  # a long read needs more, so that one conserved gene or stray piece does not decide it
WINDOW = 1000  # a stretch needs the evidence of a read this long, so chance gives one in about 2^36 bases
STRETCH_SEED_MARGIN = 2  # bases, so that a chance match seldom lies near enough to a stretch to be joined to it
ADAPTER_BELOW_SEED = 2  # bases. A piece of an adapter so short goes too, since the next ones may match by chance
NO_SPANS = np.empty(0, SPAN)


def without_adapters(searcher: Searcher, fragments: Fragments) -> Fragments:
    shortest = max(SHORTEST_SEED, space_of(searcher).seed_length() - ADAPTER_BELOW_SEED)
    return Fragments(mask_adapters(fragments.queries, shortest), fragments.of_read)


def bits_needed(lengths: Ints) -> Ints:
    return MARGIN_BITS + lengths // BASES_FOR_A_BIT


def bits_found(
    searcher: Searcher,
    space: SearchSpace,
    fragments: Fragments,
    enough: Ints,
    lengths: Ints | None = None,
    known: Spans = NO_SPANS,
) -> Ints:
    """The evidence of fragments that count as having these lengths, or else their own."""
    lengths = fragments.lengths if lengths is None else lengths
    return find_evidence(
        searcher, fragments, space.seed_length(), space.bits(lengths), bits_needed(lengths), enough, known
    )


def matches(searcher: Searcher, fragments: Fragments, shortest: int = 0, known: Spans = NO_SPANS) -> Array:
    """One of fewer than `shortest` bases needs the evidence of so many. Exact matches that are `known` save time."""
    lengths = np.maximum(fragments.lengths, shortest)
    needed = bits_needed(lengths)
    return bits_found(searcher, space_of(searcher), fragments, needed, lengths, known) >= needed


def _is_too_short(searcher: Searcher, fragments: Fragments) -> Array:
    space = space_of(searcher)
    most = np.maximum(0, BITS_PER_BASE * fragments.read_lengths - space.bits(fragments.lengths)[fragments.of_read])
    return fragments.totals(most * (fragments.read_lengths >= space.seed_length())) < bits_needed(fragments.lengths)


def _candidates(searcher: Searcher, fragments: Fragments, regions: Spans, seed_length: int, variety: int) -> Spans:
    """The stretches that grow from the varied exact matches in these regions. They are yet to be judged."""
    from rbindex.verdict.ends import extended

    seeds = spans_of(searcher.smems(fragments.excerpts(regions).queries, seed_length))
    put_back(seeds, regions)
    seeds = seeds[varied_spans(fragments.queries, seeds, variety)]
    return joined(extended(searcher, fragments.queries, seeds, LONGEST_JOIN))


def _matching_windows(searcher: Searcher, fragments: Fragments, reads: Ints) -> Spans:
    """They overlap by a lone stretch, so that each of those lies whole in one."""
    bits = space_of(searcher).bits(np.array([WINDOW])) + bits_needed(np.array([WINDOW]))
    cut = windows(reads, fragments.read_lengths[reads], WINDOW, int(bits[0]))  # some bases are worth just one bit
    return cut[matches(searcher, fragments.excerpts(cut))]


class NearRule(NamedTuple):
    exact: ExactRule  # measures the cover

    def _matches_and_cover(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Cover]:
        """Those that look like the host are searched for their cover first, and that mostly gives their verdict too.

        Those that do not match have next to no cover, and a second search of them would double the time.
        """
        (text, starts), is_likely = fragments.queries, np.zeros(len(fragments.lengths), np.bool_)
        first_reads = np.flatnonzero(np.diff(fragments.of_read, prepend=-1))
        is_likely[searcher.likely_matches(text, starts[first_reads])] = True
        smems = self.exact.smems_of(searcher, fragments, is_likely)
        is_matched = matches(searcher, fragments, known=spans_of(smems))
        others = self.exact.smems_of(searcher, fragments, is_matched & ~is_likely)
        smems = np.concatenate([smems, others])
        kept = np.flatnonzero(is_matched[fragments.of_read[smems["query"]]])
        return is_matched, cover_of(fragments, smems.take(kept[np.argsort(smems["query"][kept], kind="stable")]))

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        return without_adapters(searcher, fragments)

    def judge(self, searcher: Searcher, fragments: Fragments, finds_cover: bool = False) -> Outcome:
        if finds_cover:
            is_matched, cover = self._matches_and_cover(searcher, fragments)
        else:
            is_matched, cover = matches(searcher, fragments), None
        return Outcome(is_matched, _is_too_short(searcher, fragments), cover)

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """The evidence in both as if each were the larger, so that equal matches tie."""
        space = max(space_of(host), space_of(spare))
        in_spare = bits_found(spare, space, fragments, np.full_like(fragments.lengths, NEVER))
        return bits_found(host, space, fragments, in_spare + 1), in_spare

    def stretches(self, searcher: Searcher, fragments: Fragments, finds_cover: bool) -> tuple[Outcome, Spans]:
        """Stretches are sought all over a fragment with more evidence than chance, and else in its matching windows."""
        space, needed = space_of(searcher), bits_needed(fragments.lengths)
        bits = bits_found(searcher, space, fragments, needed)
        is_matched, is_suspect = bits >= needed, bits >= MARGIN_BITS
        is_cut = ~is_suspect & (fragments.lengths > WINDOW)
        cut = _matching_windows(searcher, fragments, np.flatnonzero(is_cut[fragments.of_read]))
        regions = joined(spans_of(whole(fragments.queries)[is_suspect[fragments.of_read]], cut), 0)
        seed_length = space.seed_length() + STRETCH_SEED_MARGIN
        found = _candidates(searcher, fragments, regions, seed_length, variety_needed(seed_length))
        is_sure = (is_matched & (fragments.sums(found, sizes_of(found)) == fragments.lengths))[
            fragments.of_read[found["query"]]
        ]
        doubtful = np.flatnonzero(~is_sure)  # the others make up a whole fragment that matches
        is_sure[doubtful] = matches(searcher, fragments.excerpts(found[doubtful]), WINDOW)
        is_matched |= fragments.has_any(found[is_sure])
        cover = cover_of(fragments, self.exact.smems_of(searcher, fragments, is_matched)) if finds_cover else None
        return Outcome(is_matched, _is_too_short(searcher, fragments), cover), found[is_sure]

    def evidence(self, searcher: Searcher, fragments: Fragments) -> Spans:
        """Those that are worth their fragment's search space, or else its best: a match always holds a seed."""
        space = space_of(searcher)
        found = _candidates(searcher, fragments, whole(fragments.queries), space.seed_length(), 0)
        owners, ones = fragments.of_read[found["query"]], np.ones(len(found), np.int64)
        bits = bits_found(searcher, space, fragments.excerpts(found), NEVER * ones, ones)  # in the least search space
        bits -= space.bits(fragments.lengths[owners]) - space.bits(ones)
        best = np.full_like(fragments.lengths, -NEVER)
        np.maximum.at(best, owners, bits)
        return found[bits >= np.minimum(1, best[owners])]
