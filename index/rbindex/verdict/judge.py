"""Gives each read of a batch its verdict. The command and the Python API both ask here."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

import rbindex.verdict.near as near
from rbindex.arrays import Array, Bytes
from rbindex.search.cover import find_gaps, spans_of
from rbindex.searcher import Searcher
from rbindex.verdict.exact import Cover, ExactRule
from rbindex.verdict.fragments import Batch


class Verdict(IntEnum):
    NO_MATCH = 0
    MATCH = 1
    SPARED = 2
    TOO_SHORT = 3


class Ruling(NamedTuple):
    verdicts: Bytes  # a `Verdict` for each read
    cover: Cover | None  # if the judge finds it


@dataclass(frozen=True)
class Judge:
    searcher: Searcher
    is_near: bool
    exact: ExactRule  # under the near rule it still measures the cover, and gives the second chance
    spare: Searcher | None = None
    finds_cover: bool = False  # this takes time, and changes no verdict

    def __call__(self, batch: Batch) -> Ruling:
        if self.is_near:
            batch = near.without_adapters(self.searcher, batch)
        is_matched, cover = self._matches(batch)
        verdicts = np.where(self._is_too_short(batch), Verdict.TOO_SHORT, Verdict.NO_MATCH).astype(np.uint8)
        verdicts[is_matched] = Verdict.MATCH
        if self.spare:
            is_spared = self._is_spared(self.spare, batch.only(is_matched))
            verdicts[np.flatnonzero(is_matched)[is_spared]] = Verdict.SPARED
        return Ruling(verdicts[batch.fragments], cover if self.finds_cover else None)

    def _matches(self, batch: Batch) -> tuple[Array, Cover | None]:
        is_near_match = near.matches(self.searcher, batch) if self.is_near else np.zeros_like(batch.lengths, np.bool_)
        if self.is_near and not self.exact.second_chance:
            return is_near_match, self._cover_of_matching(batch, is_near_match) if self.finds_cover else None
        cover = self.exact.cover(self.searcher, batch, is_whole=self.finds_cover)
        cover = self.exact.with_second_chance(self.searcher, batch, cover, is_excused=is_near_match)
        return is_near_match | self.exact.is_met(batch, cover), cover

    def _cover_of_matching(self, batch: Batch, is_matched: Array) -> Cover:
        """The other fragments have next to no cover, and a second search of them would double the time."""
        smems = self.exact.cover(self.searcher, batch.only(is_matched), is_whole=True).smems
        smems["query"] = np.flatnonzero(is_matched[batch.fragments])[smems["query"]]
        return Cover(find_gaps(spans_of(smems), batch.read_lengths), smems)

    def _is_too_short(self, batch: Batch) -> Array:
        if not self.is_near:
            return self.exact.is_too_short(batch)
        is_too_short = near.is_too_short(self.searcher, batch)
        return is_too_short & self.exact.is_too_short(batch) if self.exact.second_chance else is_too_short

    def _is_spared(self, spare: Searcher, batch: Batch) -> Array:
        """For fragments that match, whether they match `spare` at least as well."""
        in_host, in_spare = (near.strengths if self.is_near else self.exact.strengths)(self.searcher, spare, batch)
        is_spared = (in_spare > 0) & (in_spare >= in_host)
        if self.exact.second_chance:  # where only an alignment found the host, one to the spared is as good
            is_unweighed = (in_host == 0) & (in_spare == 0)
            is_spared[is_unweighed] = replace(self, searcher=spare, finds_cover=False)._matches(
                batch.only(is_unweighed)
            )[0]
        return is_spared
