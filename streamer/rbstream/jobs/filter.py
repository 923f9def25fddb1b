"""`filter` on one chunk."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.matches import Smems, Spans
from rbindex.search.complexity import variety_needed
from rbindex.search.cover import covered_bases, find_gaps, spans_of, varied_spans
from rbindex.search.lanes import NEVER
from rbindex.search.queries import Queries, lengths_of
from rbindex.search.smem import NO_GOAL, Goal
from rbstream.jobs.routing import Router
from rbstream.jobs.screener import Screener
from rbstream.reading.parse import Chunk, parse
from rbstream.writing.tally import Tally


class Rule(NamedTuple):
    """When a read matches. Mates are judged as one read."""

    min_fraction: Fraction
    count_low_complexity: bool

    def bases_needed(self, lengths: Ints, fragments: Ints) -> Ints:
        share = self.min_fraction
        return np.maximum(1, -(-together(lengths, fragments) * share.numerator // share.denominator))

    def is_met(self, gaps: Spans, lengths: Ints, fragments: Ints) -> Array:
        return together(covered_bases(gaps, lengths), fragments) >= self.bases_needed(lengths, fragments)


def together(amounts: Ints, fragments: Ints) -> Ints:
    return np.bincount(fragments, amounts).astype(np.int64)[fragments]


@dataclass
class FilterJob:
    screener: Screener
    rule: Rule
    router: Router
    deplete: bool

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        reads = parse(chunk)
        fragments = self.router.fragments(chunk, reads)
        is_matched, gaps, smems = self._judge(reads.queries, fragments)
        tally = self.screener.tally(reads, is_matched, gaps, smems)
        return self.router.pieces(chunk, reads, fragments, is_matched != self.deplete, tally), tally

    def _goal(self, lengths: Ints, fragments: Ints, variety: int) -> Goal:
        if self.screener.in_detail:
            return NO_GOAL
        needed = self.rule.bases_needed(lengths, fragments)
        spare = np.full(len(lengths), NEVER) if self.screener.align else together(lengths, fragments) - needed
        return Goal(needed, spare, variety)

    def _judge(self, queries: Queries, fragments: Ints) -> tuple[Array, Spans, Smems | None]:
        """Whether each read matches, what is left uncovered, and the SMEMs that are evidence."""
        screener, lengths = self.screener, lengths_of(queries)
        variety = 0 if self.rule.count_low_complexity else variety_needed(screener.min_length)
        smems = screener.searcher.smems(
            queries, screener.min_length, screener.min_count, self._goal(lengths, fragments, variety)
        )
        spans = spans_of(smems)
        is_evidence = varied_spans(queries, spans, variety)
        gaps = find_gaps(spans[is_evidence], lengths)
        if screener.align:
            has_second_chance = ~self.rule.is_met(gaps, lengths, fragments) & screener.passes_gate(queries)
            gaps = screener.searcher.narrow_gaps(
                queries, gaps, has_second_chance[gaps["query"]], screener.scoring, variety
            )
        return self.rule.is_met(gaps, lengths, fragments), gaps, smems[is_evidence] if screener.by_genome else None
