"""The exact rule: a fragment matches if SMEMs cover enough of it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.matches import Spans
from rbindex.search.complexity import variety_needed
from rbindex.search.cover import covered_bases, find_gaps, make_spans, spans_of, varied_spans
from rbindex.search.lanes import NEVER
from rbindex.search.smem.early_stop import NO_EARLY_STOP, EarlyStop
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Batch
from rbindex.verdict.rule import Cover
from rbindex.verdict.stretches import joined


class ExactRule(NamedTuple):
    min_length: int
    min_count: int
    min_fraction: Fraction
    count_low_complexity: bool

    def variety(self) -> int:
        return 0 if self.count_low_complexity else variety_needed(self.min_length)

    def _bases_needed(self, batch: Batch) -> Ints:
        share = self.min_fraction
        return np.maximum(1, (batch.lengths * share.numerator + share.denominator - 1) // share.denominator)

    def early_stop(self, batch: Batch, may_give_up: bool) -> EarlyStop:
        """Lets the search leave each fragment once it is settled."""
        needed = self._bases_needed(batch)
        may_lack = batch.lengths - needed if may_give_up else np.full_like(needed, NEVER)
        return EarlyStop(needed[batch.fragments], may_lack[batch.fragments], self.variety())

    def search(self, searcher: Searcher, batch: Batch, early_stop: EarlyStop = NO_EARLY_STOP) -> Cover:
        smems = searcher.smems(batch.queries, self.min_length, self.min_count, early_stop)
        spans = spans_of(smems)
        if not (is_evidence := varied_spans(batch.queries, spans, self.variety())).all():
            smems, spans = smems[is_evidence], spans[is_evidence]
        return Cover(find_gaps(spans, batch.read_lengths), smems)

    def is_met(self, batch: Batch, gaps: Spans) -> Array:
        return batch.totals(covered_bases(gaps, batch.read_lengths)) >= self._bases_needed(batch)

    def prepared(self, searcher: Searcher, batch: Batch) -> Batch:
        return batch

    def matches(self, searcher: Searcher, batch: Batch) -> Array:
        return self.is_met(batch, self.search(searcher, batch, self.early_stop(batch, may_give_up=True)).gaps)

    def matches_and_cover(self, searcher: Searcher, batch: Batch) -> tuple[Array, Cover]:
        cover = self.search(searcher, batch)
        return self.is_met(batch, cover.gaps), cover

    def cover(self, searcher: Searcher, batch: Batch, is_chosen: Array) -> Cover:
        smems = batch.renumbered(self.search(searcher, batch.only(is_chosen)).smems, is_chosen)
        return Cover(find_gaps(spans_of(smems), batch.read_lengths), smems)

    def is_too_short(self, searcher: Searcher, batch: Batch) -> Array:
        lengths = batch.read_lengths
        return batch.totals(lengths * (lengths >= self.min_length)) < self._bases_needed(batch)

    def _matching_kmers(self, searcher: Searcher, batch: Batch) -> Ints:
        smems, lengths = self.search(searcher, batch).smems, batch.read_lengths
        kmer_starts = make_spans(smems["query"], smems["start"], smems["end"] - self.min_length + 1)
        return batch.totals(covered_bases(find_gaps(kmer_starts, lengths), lengths))

    def strengths(self, host: Searcher, spare: Searcher, batch: Batch) -> tuple[Ints, Ints]:
        """How many of each fragment's words of `min_length` each holds. `min_count` speaks of the host alone."""
        return self._matching_kmers(host, batch), self._replace(min_count=1)._matching_kmers(spare, batch)

    def matches_and_stretches(self, searcher: Searcher, batch: Batch) -> tuple[Array, Spans]:
        is_matched, cover = self.matches_and_cover(searcher, batch)
        return is_matched, joined(spans_of(cover.smems))

    def evidence(self, searcher: Searcher, batch: Batch) -> Spans:
        return self.matches_and_stretches(searcher, batch)[1]
