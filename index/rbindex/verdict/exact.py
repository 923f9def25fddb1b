"""The exact rule: a fragment matches if SMEMs, or alignments as a second chance, cover enough of it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbindex.align.scoring import Scoring
from rbindex.arrays import Array, Ints
from rbindex.matches import Smems, Spans
from rbindex.search.complexity import variety_needed
from rbindex.search.cover import covered_bases, find_gaps, make_spans, spans_of, varied_spans
from rbindex.search.goal import NO_GOAL, Goal
from rbindex.search.lanes import NEVER
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Batch


class SecondChance(NamedTuple):
    scoring: Scoring
    gate: int | None  # only reads with an SMEM this long are aligned


class Cover(NamedTuple):
    gaps: Spans
    smems: Smems  # those that are evidence


class ExactRule(NamedTuple):
    min_length: int
    min_count: int
    min_fraction: Fraction
    count_low_complexity: bool
    second_chance: SecondChance | None = None

    def _variety(self) -> int:
        return 0 if self.count_low_complexity else variety_needed(self.min_length)

    def _bases_needed(self, batch: Batch) -> Ints:
        share = self.min_fraction
        return np.maximum(1, (batch.lengths * share.numerator + share.denominator - 1) // share.denominator)

    def _goal(self, batch: Batch) -> Goal:
        needed = self._bases_needed(batch)
        may_lack = np.full_like(needed, NEVER) if self.second_chance else batch.lengths - needed
        return Goal(needed[batch.fragments], may_lack[batch.fragments], self._variety())

    def cover(self, searcher: Searcher, batch: Batch, is_whole: bool) -> Cover:
        """What SMEMs cover. Unless `is_whole`, only as much as settles each fragment."""
        goal = NO_GOAL if is_whole else self._goal(batch)
        smems = searcher.smems(batch.queries, self.min_length, self.min_count, goal)
        spans = spans_of(smems)
        if not (is_evidence := varied_spans(batch.queries, spans, self._variety())).all():
            smems, spans = smems[is_evidence], spans[is_evidence]
        return Cover(find_gaps(spans, batch.read_lengths), smems)

    def with_second_chance(self, searcher: Searcher, batch: Batch, cover: Cover, is_excused: Array) -> Cover:
        """Align the fragments that fail, except the excused ones."""
        if not self.second_chance:
            return cover
        scoring, gate = self.second_chance
        is_aligned = ~(is_excused | self.is_met(batch, cover))[batch.fragments]
        if gate:
            is_aligned &= searcher.has_smem(batch.queries, gate)
        chosen = is_aligned[cover.gaps["query"]]
        return cover._replace(gaps=searcher.narrow_gaps(batch.queries, cover.gaps, chosen, scoring, self._variety()))

    def is_met(self, batch: Batch, cover: Cover) -> Array:
        return batch.totals(covered_bases(cover.gaps, batch.read_lengths)) >= self._bases_needed(batch)

    def is_too_short(self, batch: Batch) -> Array:
        """Whether a fragment would fail even if each of its reads matched whole."""
        lengths, shortest = batch.read_lengths, self.min_length
        if self.second_chance:
            scoring, gate = self.second_chance
            shortest = min(shortest, max(gate or 0, scoring.seed, -(-scoring.min_score // scoring.match)))
        return batch.totals(lengths * (lengths >= shortest)) < self._bases_needed(batch)

    def _matching_kmers(self, searcher: Searcher, batch: Batch) -> Ints:
        smems, lengths = self.cover(searcher, batch, is_whole=True).smems, batch.read_lengths
        kmer_starts = make_spans(smems["query"], smems["start"], smems["end"] - self.min_length + 1)
        return batch.totals(covered_bases(find_gaps(kmer_starts, lengths), lengths))

    def strengths(self, host: Searcher, spare: Searcher, batch: Batch) -> tuple[Ints, Ints]:
        """How many of each fragment's words of `min_length` each holds. `min_count` speaks of the host alone."""
        return self._matching_kmers(host, batch), self._replace(min_count=1)._matching_kmers(spare, batch)
