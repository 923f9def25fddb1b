"""Reads as fragments: mates are searched apart, and judged as one."""

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.search.excerpts import excerpts_of, whole
from rbindex.search.queries import Queries, Spans, lengths_of


class Fragments:
    def __init__(self, queries: Queries, of_read: Ints) -> None:
        """`of_read` numbers each read's fragment, from 0 up without holes. Mates are neighbours."""
        self.queries, self.of_read = queries, of_read
        self.read_lengths = lengths_of(queries)
        self.lengths = self.totals(self.read_lengths)

    def totals(self, amounts: Ints) -> Ints:
        """For each fragment, the sum of its reads' amounts."""
        has_no_mates = len(amounts) == 0 or self.of_read[-1] == len(amounts) - 1
        return amounts if has_no_mates else np.bincount(self.of_read, amounts).astype(np.int64)

    def sums(self, spans: Spans, amounts: Array | None = None) -> Ints:
        """For each fragment, the sum of its spans' amounts, or else their number."""
        return np.bincount(self.of_read[spans["query"]], amounts, len(self.lengths)).astype(np.int64)

    def has_any(self, spans: Spans) -> Array:
        return self.sums(spans) > 0

    def only(self, is_chosen: Array) -> "Fragments":
        """The chosen fragments, numbered anew."""
        if is_chosen.all():
            return self
        is_taken = is_chosen[self.of_read]
        queries = excerpts_of(self.queries, whole(self.queries)[is_taken])
        return Fragments(queries, np.cumsum(is_chosen)[self.of_read[is_taken]] - 1)

    def renumbered(self, spans: Spans, is_chosen: Array) -> Spans:
        """Spans that were found in `only(is_chosen)`, changed to name the reads as they are numbered here."""
        spans["query"] = np.flatnonzero(is_chosen[self.of_read])[spans["query"]]
        return spans

    def excerpts(self, spans: Spans) -> "Fragments":
        """Each span as a fragment of its own."""
        return Fragments(excerpts_of(self.queries, spans), np.arange(len(spans)))
