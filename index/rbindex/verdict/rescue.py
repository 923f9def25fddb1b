"""A second chance under either rule: a fragment that fails is aligned, and matches if enough is then covered."""

from typing import NamedTuple

import numpy as np

from rbindex.align.scoring import Scoring
from rbindex.arrays import Array, Ints
from rbindex.fragments import Fragments
from rbindex.search.queries import Spans, find_gaps, spans_of
from rbindex.search.smem.early_stop import NO_EARLY_STOP
from rbindex.searcher import Searcher
from rbindex.verdict.exact import ExactRule
from rbindex.verdict.judge import Cover, Outcome, Rule
from rbindex.verdict.stretches import joined


class Rescue(NamedTuple):
    first: Rule
    exact: ExactRule  # says what covers, and how much is enough. It may be `first` too
    scoring: Scoring
    gate: int | None  # only reads with an SMEM this long are aligned

    def _narrowed(self, searcher: Searcher, fragments: Fragments, gaps: Spans, is_aligned: Array) -> Spans:
        if self.gate:
            is_aligned = is_aligned & searcher.has_smem(fragments.queries, self.gate)
        return searcher.narrow_gaps(
            fragments.queries, gaps, is_aligned[gaps["query"]], self.scoring, self.exact.variety()
        )

    def _is_too_short_to_align(self, fragments: Fragments) -> Array:
        """Such a fragment is too short for `exact` too."""
        scoring = self.scoring
        shortest = min(self.exact.min_length, max(self.gate or 0, scoring.seed, -(-scoring.min_score // scoring.match)))
        return self.exact._replace(min_length=shortest).is_too_short(fragments)

    def _with_alignments(self, searcher: Searcher, fragments: Fragments, stretches: Spans, cover: Cover) -> Spans:
        lengths = fragments.read_lengths
        gaps = find_gaps(spans_of(stretches, cover.smems), lengths)
        return joined(find_gaps(self._narrowed(searcher, fragments, gaps, np.ones(len(lengths), np.bool_)), lengths))

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        return self.first.prepared(searcher, fragments)

    def judge(self, searcher: Searcher, fragments: Fragments, finds_cover: bool = False) -> Outcome:
        early_stop = NO_EARLY_STOP if finds_cover else self.exact.early_stop(fragments, may_give_up=False)
        cover = self.exact.search(searcher, fragments, early_stop)
        is_matched, is_too_short = self.exact.is_met(fragments, cover.gaps), self._is_too_short_to_align(fragments)
        if self.first != self.exact:
            first = self.first.judge(searcher, fragments)
            is_matched, is_too_short = is_matched | first.is_matched, is_too_short & first.is_too_short
        gaps = self._narrowed(searcher, fragments, cover.gaps, ~is_matched[fragments.of_read])
        is_matched |= self.exact.is_met(fragments, gaps)
        return Outcome(is_matched, is_too_short, cover._replace(gaps=gaps) if finds_cover else None)

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """Where only an alignment found the host, one to the spared is as good."""
        in_host, in_spare = self.first.strengths(host, spare, fragments)
        is_unweighed = (in_host == 0) & (in_spare == 0)
        in_spare[is_unweighed] = self.judge(spare, fragments.only(is_unweighed)).is_matched
        return in_host, in_spare

    def stretches(self, searcher: Searcher, fragments: Fragments, finds_cover: bool) -> tuple[Outcome, Spans]:
        first, stretches = self.first.stretches(searcher, fragments, finds_cover=False)
        cover = self.exact.search(searcher, fragments)
        stretches = self._with_alignments(searcher, fragments, stretches, cover)
        is_matched = first.is_matched | fragments.has_any(stretches)
        is_too_short = first.is_too_short & self._is_too_short_to_align(fragments)
        return Outcome(is_matched, is_too_short, cover if finds_cover else None), stretches

    def evidence(self, searcher: Searcher, fragments: Fragments) -> Spans:
        is_matched = self.first.judge(searcher, fragments).is_matched
        stretches = fragments.renumbered(self.first.evidence(searcher, fragments.only(is_matched)), is_matched)
        return self._with_alignments(searcher, fragments, stretches, self.exact.search(searcher, fragments))
