"""A second chance under either rule: a fragment that fails is aligned, and matches if enough of it is then covered."""

from typing import NamedTuple

import numpy as np

from rbindex.align.scoring import Scoring
from rbindex.arrays import Array, Ints
from rbindex.matches import Spans
from rbindex.search.cover import find_gaps, spans_of
from rbindex.searcher import Searcher
from rbindex.verdict.exact import ExactRule
from rbindex.verdict.fragments import Batch
from rbindex.verdict.rule import Cover, Rule
from rbindex.verdict.stretches import joined


class SecondChance(NamedTuple):
    first: Rule
    exact: ExactRule  # says what covers, and how much is enough. It may be `first` too
    scoring: Scoring
    gate: int | None  # only reads with an SMEM this long are aligned

    def prepared(self, searcher: Searcher, batch: Batch) -> Batch:
        return self.first.prepared(searcher, batch)

    def _narrowed(self, searcher: Searcher, batch: Batch, gaps: Spans, is_aligned: Array) -> Spans:
        if self.gate:
            is_aligned = is_aligned & searcher.has_smem(batch.queries, self.gate)
        return searcher.narrow_gaps(batch.queries, gaps, is_aligned[gaps["query"]], self.scoring, self.exact.variety())

    def _judged(self, searcher: Searcher, batch: Batch, cover: Cover) -> tuple[Array, Cover]:
        is_matched = self.exact.is_met(batch, cover.gaps)
        if self.first != self.exact:
            is_matched |= self.first.matches(searcher, batch)
        gaps = self._narrowed(searcher, batch, cover.gaps, ~is_matched[batch.fragments])
        return is_matched | self.exact.is_met(batch, gaps), cover._replace(gaps=gaps)

    def matches(self, searcher: Searcher, batch: Batch) -> Array:
        early_stop = self.exact.early_stop(batch, may_give_up=False)
        return self._judged(searcher, batch, self.exact.search(searcher, batch, early_stop))[0]

    def matches_and_cover(self, searcher: Searcher, batch: Batch) -> tuple[Array, Cover]:
        return self._judged(searcher, batch, self.exact.search(searcher, batch))

    def cover(self, searcher: Searcher, batch: Batch, is_chosen: Array) -> Cover:
        return self.exact.cover(searcher, batch, is_chosen)

    def is_too_short(self, searcher: Searcher, batch: Batch) -> Array:
        scoring = self.scoring
        shortest = min(self.exact.min_length, max(self.gate or 0, scoring.seed, -(-scoring.min_score // scoring.match)))
        aligning = self.exact._replace(min_length=shortest)
        return self.first.is_too_short(searcher, batch) & aligning.is_too_short(searcher, batch)

    def strengths(self, host: Searcher, spare: Searcher, batch: Batch) -> tuple[Ints, Ints]:
        """Where only an alignment found the host, one to the spared is as good."""
        in_host, in_spare = self.first.strengths(host, spare, batch)
        is_unweighed = (in_host == 0) & (in_spare == 0)
        in_spare[is_unweighed] = self.matches(spare, batch.only(is_unweighed))
        return in_host, in_spare

    def _with_alignments(self, searcher: Searcher, batch: Batch, stretches: Spans) -> Spans:
        lengths = batch.read_lengths
        gaps = find_gaps(spans_of(stretches, self.exact.search(searcher, batch).smems), lengths)
        return joined(find_gaps(self._narrowed(searcher, batch, gaps, np.ones(len(lengths), np.bool_)), lengths))

    def matches_and_stretches(self, searcher: Searcher, batch: Batch) -> tuple[Array, Spans]:
        is_matched, stretches = self.first.matches_and_stretches(searcher, batch)
        stretches = self._with_alignments(searcher, batch, stretches)
        return is_matched | self.exact.is_met(batch, find_gaps(stretches, batch.read_lengths)), stretches

    def evidence(self, searcher: Searcher, batch: Batch) -> Spans:
        is_matched = self.first.matches(searcher, batch)
        stretches = batch.renumbered(self.first.evidence(searcher, batch.only(is_matched)), is_matched)
        return self._with_alignments(searcher, batch, stretches)
