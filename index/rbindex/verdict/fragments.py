"""Mates are judged as one fragment."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.search.queries import MARGIN, Queries, lengths_of


class Batch(NamedTuple):
    queries: Queries
    fragments: Ints  # for each read, the number of its fragment, from 0 up without holes. Mates are neighbours

    def totals(self, amounts: Ints) -> Ints:
        """For each fragment, the sum of its reads' amounts."""
        return np.bincount(self.fragments, amounts).astype(np.int64)

    def lengths(self) -> Ints:
        return self.totals(lengths_of(self.queries))

    def only(self, is_chosen: Array) -> "Batch":
        """The chosen fragments, numbered anew."""
        if is_chosen.all():
            return self
        (text, starts), is_taken = self.queries, is_chosen[self.fragments]
        sizes, margin = np.diff(starts), text[:MARGIN]
        taken = text[MARGIN : starts[-1]][np.repeat(is_taken, sizes)]
        queries = Queries(np.concatenate([margin, taken, margin]), offsets(sizes[is_taken]) + MARGIN)
        return Batch(queries, np.cumsum(is_chosen)[self.fragments[is_taken]] - 1)
