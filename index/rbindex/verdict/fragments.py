"""Mates are judged as one fragment."""

import numpy as np

from rbindex.align.excerpts import excerpts_of, whole
from rbindex.arrays import Array, Ints
from rbindex.matches import Spans
from rbindex.search.queries import Queries, lengths_of


class Batch:
    def __init__(self, queries: Queries, fragments: Ints) -> None:
        """`fragments` numbers each read's fragment, from 0 up without holes. Mates are neighbours."""
        self.queries, self.fragments = queries, fragments
        self.read_lengths = lengths_of(queries)
        self.lengths = self.totals(self.read_lengths)

    def totals(self, amounts: Ints) -> Ints:
        """For each fragment, the sum of its reads' amounts."""
        has_no_mates = len(amounts) == 0 or self.fragments[-1] == len(amounts) - 1
        return amounts if has_no_mates else np.bincount(self.fragments, amounts).astype(np.int64)

    def sums(self, spans: Spans, amounts: Ints | None = None) -> Ints:
        """For each fragment, the sum of its spans' amounts, or else their number."""
        return np.bincount(self.fragments[spans["query"]], amounts, len(self.lengths)).astype(np.int64)

    def has_any(self, spans: Spans) -> Array:
        return self.sums(spans) > 0

    def only(self, is_chosen: Array) -> "Batch":
        """The chosen fragments, numbered anew."""
        if is_chosen.all():
            return self
        is_taken = is_chosen[self.fragments]
        queries = excerpts_of(self.queries, whole(self.queries)[is_taken])
        return Batch(queries, np.cumsum(is_chosen)[self.fragments[is_taken]] - 1)

    def renumbered(self, spans: Spans, is_chosen: Array) -> Spans:
        """Spans that were found in `only(is_chosen)`, changed to name the reads of this batch."""
        spans["query"] = np.flatnonzero(is_chosen[self.fragments])[spans["query"]]
        return spans

    def excerpts(self, spans: Spans) -> "Batch":
        """Each span as a fragment of its own."""
        return Batch(excerpts_of(self.queries, spans), np.arange(len(spans)))
