"""A second chance under either rule: a fragment that fails is aligned, and matches if enough is then covered."""

from typing import NamedTuple

import numpy as np

from rbindex.align.scoring import Scoring
from rbindex.arrays import Array, Ints
from rbindex.fragments import Fragments
from rbindex.search.queries import Spans, find_gaps, spans_of
from rbindex.searcher import Searcher
from rbindex.verdict.exact import ExactRule
from rbindex.verdict.judge import Cover, Rule
from rbindex.verdict.stretches import joined


class Rescue(NamedTuple):
    first: Rule
    exact: ExactRule  # says what covers, and how much is enough. It may be `first` too
    scoring: Scoring
    gate: int | None  # only reads with an SMEM this long are aligned

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        return self.first.prepared(searcher, fragments)

    def _narrowed(self, searcher: Searcher, fragments: Fragments, gaps: Spans, is_aligned: Array) -> Spans:
        if self.gate:
            is_aligned = is_aligned & searcher.has_smem(fragments.queries, self.gate)
        return searcher.narrow_gaps(
            fragments.queries, gaps, is_aligned[gaps["query"]], self.scoring, self.exact.variety()
        )

    def _judged(self, searcher: Searcher, fragments: Fragments, cover: Cover) -> tuple[Array, Cover]:
        is_matched = self.exact.is_met(fragments, cover.gaps)
        if self.first != self.exact:
            is_matched |= self.first.matches(searcher, fragments)
        gaps = self._narrowed(searcher, fragments, cover.gaps, ~is_matched[fragments.of_read])
        return is_matched | self.exact.is_met(fragments, gaps), cover._replace(gaps=gaps)

    def matches(self, searcher: Searcher, fragments: Fragments) -> Array:
        early_stop = self.exact.early_stop(fragments, may_give_up=False)
        return self._judged(searcher, fragments, self.exact.search(searcher, fragments, early_stop))[0]

    def matches_and_cover(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Cover]:
        return self._judged(searcher, fragments, self.exact.search(searcher, fragments))

    def cover(self, searcher: Searcher, fragments: Fragments, is_chosen: Array) -> Cover:
        return self.exact.cover(searcher, fragments, is_chosen)

    def is_too_short(self, searcher: Searcher, fragments: Fragments) -> Array:
        scoring = self.scoring
        shortest = min(self.exact.min_length, max(self.gate or 0, scoring.seed, -(-scoring.min_score // scoring.match)))
        aligning = self.exact._replace(min_length=shortest)
        return self.first.is_too_short(searcher, fragments) & aligning.is_too_short(searcher, fragments)

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """Where only an alignment found the host, one to the spared is as good."""
        in_host, in_spare = self.first.strengths(host, spare, fragments)
        is_unweighed = (in_host == 0) & (in_spare == 0)
        in_spare[is_unweighed] = self.matches(spare, fragments.only(is_unweighed))
        return in_host, in_spare

    def _with_alignments(self, searcher: Searcher, fragments: Fragments, stretches: Spans) -> Spans:
        lengths = fragments.read_lengths
        gaps = find_gaps(spans_of(stretches, self.exact.search(searcher, fragments).smems), lengths)
        return joined(find_gaps(self._narrowed(searcher, fragments, gaps, np.ones(len(lengths), np.bool_)), lengths))

    def matches_and_stretches(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Spans]:
        is_matched, stretches = self.first.matches_and_stretches(searcher, fragments)
        stretches = self._with_alignments(searcher, fragments, stretches)
        return is_matched | self.exact.is_met(fragments, find_gaps(stretches, fragments.read_lengths)), stretches

    def evidence(self, searcher: Searcher, fragments: Fragments) -> Spans:
        is_matched = self.first.matches(searcher, fragments)
        stretches = fragments.renumbered(self.first.evidence(searcher, fragments.only(is_matched)), is_matched)
        return self._with_alignments(searcher, fragments, stretches)
