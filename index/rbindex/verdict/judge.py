"""Gives each read its verdict. The command and the Python API both ask here."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.arrays import Array, Bytes
from rbindex.matches import Spans
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Fragments
from rbindex.verdict.rule import Cover, Rule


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
