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


class Rule(Protocol):
    """`NearRule`, `ExactRule` or `Rescue`. Answers are by fragment. Spans are by read, in order and apart."""

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        """The fragments as the rule reads them. The other methods take these."""

    def matches(self, searcher: Searcher, fragments: Fragments) -> Array: ...

    def matches_and_cover(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Cover]:
        """The same answer, with what reports need."""

    def cover(self, searcher: Searcher, fragments: Fragments, is_chosen: Array) -> Cover:
        """What exact matches cover of the chosen fragments."""

    def is_too_short(self, searcher: Searcher, fragments: Fragments) -> Array:
        """Whether a fragment would fail even if each of its reads matched whole."""

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """How well it matches each of two indexes, on one scale. The host's need be exact only until it is greater."""

    def matches_and_stretches(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Spans]:
        """With the stretches that match by their own evidence, whatever lies around them."""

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


@dataclass(frozen=True)
class Judge:
    searcher: Searcher
    rule: Rule
    spare: Searcher | None = None
    finds_cover: bool = False  # this takes time, and changes no verdict

    def __call__(self, fragments: Fragments) -> Ruling:
        fragments, cover = self.rule.prepared(self.searcher, fragments), None
        if self.finds_cover:
            is_matched, cover = self.rule.matches_and_cover(self.searcher, fragments)
        else:
            is_matched = self.rule.matches(self.searcher, fragments)
        is_spared = np.zeros_like(is_matched)
        if self.spare:
            is_spared[is_matched] = self.is_spared(fragments.only(is_matched))
        return Ruling(self.verdicts(fragments, is_matched, is_spared), cover)

    def is_spared(self, fragments: Fragments) -> Array:
        """For fragments that match, whether they match the spared index at least as well."""
        if not self.spare:
            return np.zeros(len(fragments.lengths), np.bool_)
        in_host, in_spare = self.rule.strengths(self.searcher, self.spare, fragments)
        return (in_spare > 0) & (in_spare >= in_host)

    def verdicts(self, fragments: Fragments, is_matched: Array, is_spared: Array) -> Bytes:
        """For each read, from what is known of each fragment."""
        is_too_short = self.rule.is_too_short(self.searcher, fragments)
        verdicts = np.where(is_too_short, Verdict.TOO_SHORT, Verdict.NO_MATCH).astype(np.uint8)
        verdicts[is_matched] = Verdict.MATCH
        verdicts[is_spared] = Verdict.SPARED
        return verdicts[fragments.of_read]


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
