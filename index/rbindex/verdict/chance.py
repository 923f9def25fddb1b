"""What chance alone would match in an index of some size, and so what a match must have to count."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.searcher import Searcher
from rbindex.verdict.surprise import BITS_PER_BASE

SEED_PAST_CHANCE = 4  # bases, so that at most one probe in 4^4 is a seed by accident
SHORTEST_SEED = 14
# A small index counts as this large. Matches that only a smaller search space admits are mostly to relatives' genes.
FEWEST_PLACES = 1 << 27
PLACES_FOR_A_RUN = 2  # one genome has fewer, so this limits only a collection of similar ones


class SearchSpace(NamedTuple):
    places: int  # about how many different things a read could match

    def seed_length(self) -> int:
        by_chance = (self.places.bit_length() + 1) // BITS_PER_BASE
        return max(SHORTEST_SEED, by_chance + SEED_PAST_CHANCE)

    def bits(self, lengths: Ints) -> Ints:
        """What it takes to name a place in the index and one in a fragment, rounded up."""
        pairings = np.maximum(lengths, 1) * float(max(self.places, FEWEST_PLACES))
        return np.frexp(pairings - 1)[1].astype(np.int64)


def space_of(searcher: Searcher) -> SearchSpace:
    """Another copy of a genome adds symbols, but no runs."""
    bwt = searcher.index.bwt
    return SearchSpace(max(1, min(bwt.rows, PLACES_FOR_A_RUN * bwt.runs)))
