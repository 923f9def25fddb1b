"""Gives each read its verdict by a rule, and says which bases to mask. The command and the Python API both ask here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from rbindex.arrays import Array, Bytes, Ints
from rbindex.fragments import Fragments
from rbindex.search.excerpts import whole
from rbindex.search.queries import Smems, Spans, sizes_of, spans_of
from rbindex.searcher import Searcher
from rbindex.verdict.stretches import blanked, joined


class Cover(NamedTuple):
    gaps: Spans
    smems: Smems  # those that are evidence


class Outcome(NamedTuple):
    """By fragment."""

    is_matched: Array
    is_too_short: Array  # it would fail even if each of its reads matched whole
    cover: Cover | None  # if it was asked for. That takes time, and changes nothing else


class Rule(Protocol):
    """`NearRule`, `ExactRule` or `Rescue`. Only masking asks for spans. They are by read, in order and apart."""

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        """The fragments as the rule reads them. The other methods take these."""

    def judge(self, searcher: Searcher, fragments: Fragments, finds_cover: bool = False) -> Outcome: ...

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """How well it matches each of two indexes, on one scale. The host's need be exact only until it is greater."""

    def stretches(self, searcher: Searcher, fragments: Fragments, finds_cover: bool) -> tuple[Outcome, Spans]:
        """Those that match by their own evidence, whatever lies around them. A fragment that has one matches too."""

    def evidence(self, searcher: Searcher, fragments: Fragments) -> Spans:
        """For fragments that match, the stretches that count towards it, however weak. Each has at least one."""


class Verdict(IntEnum):
    NO_MATCH = 0
    MATCH = 1
    SPARED = 2
    TOO_SHORT = 3


class Ruling(NamedTuple):
    verdicts: Bytes  # a `Verdict` for each read
    cover: Cover | None  # if the judge finds it
    masked: Spans | None = None


Decider: TypeAlias = Callable[[Fragments], Ruling]  # a judge, or a masker around one


def _verdicts(fragments: Fragments, outcome: Outcome, is_spared: Array) -> Bytes:
    """For each read, from what is known of each fragment."""
    verdicts = np.where(outcome.is_too_short, Verdict.TOO_SHORT, Verdict.NO_MATCH).astype(np.uint8)
    verdicts[outcome.is_matched] = Verdict.MATCH
    verdicts[is_spared] = Verdict.SPARED
    return verdicts[fragments.of_read]


@dataclass(frozen=True)
class Judge:
    searcher: Searcher
    rule: Rule
    spare: Searcher | None = None
    finds_cover: bool = False

    def __call__(self, fragments: Fragments) -> Ruling:
        fragments = self.rule.prepared(self.searcher, fragments)
        outcome = self.rule.judge(self.searcher, fragments, self.finds_cover)
        is_spared = np.zeros_like(outcome.is_matched)
        if self.spare:
            is_spared[outcome.is_matched] = self.is_spared(fragments.only(outcome.is_matched))
        return Ruling(_verdicts(fragments, outcome, is_spared), outcome.cover)

    def is_spared(self, fragments: Fragments) -> Array:
        """For fragments that match, whether they match the spared index at least as well."""
        if not self.spare:
            return np.zeros(len(fragments.lengths), np.bool_)
        in_host, in_spare = self.rule.strengths(self.searcher, self.spare, fragments)
        return (in_spare > 0) & (in_spare >= in_host)


@dataclass(frozen=True)
class ReadMasker:
    """Masks the whole of each fragment that matches."""

    judge: Judge

    def __call__(self, fragments: Fragments) -> Ruling:
        ruling = self.judge(fragments)
        is_masked = (ruling.verdicts == Verdict.MATCH) & (fragments.read_lengths > 0)
        return ruling._replace(masked=whole(fragments.queries)[is_masked])


@dataclass(frozen=True)
class StretchMasker:
    """Masks only the stretches that match.

    A fragment's verdict is `MATCH` if any of it is masked, and else `SPARED` if any of it would have been.
    """

    judge: Judge

    def __call__(self, fragments: Fragments) -> Ruling:
        searcher, rule = self.judge.searcher, self.judge.rule
        prepared = rule.prepared(searcher, fragments)
        outcome, stretches = rule.stretches(searcher, prepared, self.judge.finds_cover)
        masked = stretches[~self.judge.is_spared(prepared.excerpts(stretches))] if self.judge.spare else stretches
        masked = self._until_none_matches(fragments, masked, outcome.is_matched)
        is_spared = outcome.is_matched & ~fragments.has_any(masked)
        return Ruling(_verdicts(fragments, outcome, is_spared), outcome.cover, masked)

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
