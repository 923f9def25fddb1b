"""The exact rule: a fragment matches if SMEMs cover enough of it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.bwt.lanes import NEVER
from rbindex.fragments import Fragments
from rbindex.search.complexity import varied_spans, variety_needed
from rbindex.search.queries import Smems, Spans, covered_bases, find_gaps, make_spans, spans_of
from rbindex.search.smem.early_stop import NO_EARLY_STOP, EarlyStop
from rbindex.searcher import Searcher
from rbindex.verdict.judge import Cover, Outcome
from rbindex.verdict.stretches import joined


def cover_of(fragments: Fragments, smems: Smems) -> Cover:
    return Cover(find_gaps(spans_of(smems), fragments.read_lengths), smems)


class ExactRule(NamedTuple):
    min_length: int
    min_count: int
    min_fraction: Fraction
    count_low_complexity: bool

    def variety(self) -> int:
        return 0 if self.count_low_complexity else variety_needed(self.min_length)

    def _bases_needed(self, fragments: Fragments) -> Ints:
        share = self.min_fraction
        return np.maximum(1, (fragments.lengths * share.numerator + share.denominator - 1) // share.denominator)

    def early_stop(self, fragments: Fragments, may_give_up: bool) -> EarlyStop:
        """Lets the search leave each fragment once it is settled."""
        needed = self._bases_needed(fragments)
        may_lack = fragments.lengths - needed if may_give_up else np.full_like(needed, NEVER)
        return EarlyStop(needed[fragments.of_read], may_lack[fragments.of_read], self.variety())

    def _smems(self, searcher: Searcher, fragments: Fragments, early_stop: EarlyStop = NO_EARLY_STOP) -> Smems:
        """Those that are evidence."""
        smems = searcher.smems(fragments.queries, self.min_length, self.min_count, early_stop)
        return smems.compress(varied_spans(fragments.queries, spans_of(smems), self.variety()))

    def search(self, searcher: Searcher, fragments: Fragments, early_stop: EarlyStop = NO_EARLY_STOP) -> Cover:
        return cover_of(fragments, self._smems(searcher, fragments, early_stop))

    def smems_of(self, searcher: Searcher, fragments: Fragments, is_chosen: Array) -> Smems:
        return fragments.renumbered(self._smems(searcher, fragments.only(is_chosen)), is_chosen)

    def is_met(self, fragments: Fragments, gaps: Spans) -> Array:
        return fragments.totals(covered_bases(gaps, fragments.read_lengths)) >= self._bases_needed(fragments)

    def is_too_short(self, fragments: Fragments) -> Array:
        lengths = fragments.read_lengths
        return fragments.totals(lengths * (lengths >= self.min_length)) < self._bases_needed(fragments)

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        return fragments

    def judge(self, searcher: Searcher, fragments: Fragments, finds_cover: bool = False) -> Outcome:
        early_stop = NO_EARLY_STOP if finds_cover else self.early_stop(fragments, may_give_up=True)
        cover = self.search(searcher, fragments, early_stop)
        return Outcome(self.is_met(fragments, cover.gaps), self.is_too_short(fragments), cover if finds_cover else None)

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """How many of each fragment's words of `min_length` each holds. `min_count` speaks of the host alone."""
        return _matching_kmers(self, host, fragments), _matching_kmers(self._replace(min_count=1), spare, fragments)

    def stretches(self, searcher: Searcher, fragments: Fragments, finds_cover: bool) -> tuple[Outcome, Spans]:
        cover = self.search(searcher, fragments)
        outcome = Outcome(fragments.has_any(cover.smems), self.is_too_short(fragments), cover if finds_cover else None)
        return outcome, joined(spans_of(cover.smems))

    def evidence(self, searcher: Searcher, fragments: Fragments) -> Spans:
        return joined(spans_of(self._smems(searcher, fragments)))


def _matching_kmers(rule: ExactRule, searcher: Searcher, fragments: Fragments) -> Ints:
    smems, lengths = rule.search(searcher, fragments).smems, fragments.read_lengths
    kmer_starts = make_spans(smems["query"], smems["start"], smems["end"] - rule.min_length + 1)
    return fragments.totals(covered_bases(find_gaps(kmer_starts, lengths), lengths))
