"""Mates are judged as one fragment."""

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.search.queries import MARGIN, Queries, lengths_of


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

    def only(self, is_chosen: Array) -> "Batch":
        """The chosen fragments, numbered anew."""
        if is_chosen.all():
            return self
        (text, starts), is_taken = self.queries, is_chosen[self.fragments]
        sizes, margin = self.read_lengths + 1, text[:MARGIN]
        taken = text[MARGIN : starts[-1]][np.repeat(is_taken, sizes)]
        queries = Queries(np.concatenate([margin, taken, margin]), offsets(sizes[is_taken]) + MARGIN)
        return Batch(queries, np.cumsum(is_chosen)[self.fragments[is_taken]] - 1)
