"""Which bases to mask: those of matching fragments, or only the stretches that match."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rbindex.align.excerpts import whole
from rbindex.arrays import Array
from rbindex.matches import Spans
from rbindex.search.cover import sizes_of, spans_of
from rbindex.verdict.fragments import Fragments
from rbindex.verdict.judge import Decider, Judge, Ruling, Verdict
from rbindex.verdict.stretches import blanked, joined


@dataclass(frozen=True)
class ReadMasker:
    judge: Judge

    def __call__(self, fragments: Fragments) -> Ruling:
        ruling = self.judge(fragments)
        is_masked = (ruling.verdicts == Verdict.MATCH) & (fragments.read_lengths > 0)
        return ruling._replace(masked=whole(fragments.queries)[is_masked])


@dataclass(frozen=True)
class StretchMasker:
    """A fragment's verdict is `MATCH` if any of it is masked, and else `SPARED` if any of it would have been."""

    judge: Judge

    def __call__(self, fragments: Fragments) -> Ruling:
        searcher, rule = self.judge.searcher, self.judge.rule
        prepared = rule.prepared(searcher, fragments)
        is_matched, stretches = rule.matches_and_stretches(searcher, prepared)
        is_found = is_matched | fragments.has_any(stretches)
        masked = stretches[~self.judge.is_spared(prepared.excerpts(stretches))] if self.judge.spare else stretches
        masked = self._until_none_matches(fragments, masked, is_found)
        is_masked = fragments.has_any(masked)
        verdicts = self.judge.verdicts(prepared, is_masked, is_found & ~is_masked)
        return Ruling(verdicts, rule.cover(searcher, prepared, is_found) if self.judge.finds_cover else None, masked)

    def _until_none_matches(self, fragments: Fragments, masked: Spans, may_match: Array) -> Spans:
        """Weak stretches can add up to a match, so the judge sees what is left just as it would in a second run."""
        judge = replace(self.judge, finds_cover=False)
        while (may_match := may_match & (fragments.sums(masked, sizes_of(masked)) < fragments.lengths)).any():
            left = Fragments(blanked(fragments.queries, masked), fragments.of_read)
            chosen = left.only(may_match)
            may_match[np.flatnonzero(may_match)] = chosen.totals(judge(chosen).verdicts == Verdict.MATCH) > 0
            if not may_match.any():
                break
            more = fragments.renumbered(self._evidence(left.only(may_match)), may_match)
            masked, may_match = joined(spans_of(masked, more), 0), fragments.has_any(more)
        return masked

    def _evidence(self, fragments: Fragments) -> Spans:
        """Spared stretches go only if nothing else can be what makes their fragment match."""
        searcher, rule = self.judge.searcher, self.judge.rule
        prepared = rule.prepared(searcher, fragments)
        stretches = rule.evidence(searcher, prepared)
        is_spared = self.judge.is_spared(prepared.excerpts(stretches))
        has_others = fragments.has_any(stretches[~is_spared])[fragments.of_read[stretches["query"]]]
        return stretches[~(is_spared & has_others)]


MASKERS: dict[str, Callable[[Judge], Decider]] = {"reads": ReadMasker, "matches": StretchMasker}
