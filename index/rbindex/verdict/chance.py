"""How unlikely a match is to turn up by chance, in bits: the surprise of its bases, less the size of the search space.

A base is worth two bits, unless the read itself foretells it. If the word that it ends stood just before as well, it is
worth nothing: so a plain repeat is worth its first few bases however long it is, and a satellite gains by each variant.
If it ends eight bases of only A and T, or of only C and G, it is worth one: a lopsided genome is full of those.
"""

import math
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline
from rbindex.machine.text import planes_rightward
from rbindex.machine.words import popcount
from rbindex.search.complexity import chance_length
from rbindex.searcher import Searcher

BITS_PER_BASE = 2
# How far back a word of 4, of 8 and of 12 bases is looked for. The shorter a unit, the commoner its runs.
FOURS_REACH, EIGHTS_REACH, TWELVES_REACH = 2, 4, 20
LONGEST_WORD = 12
WINDOW = 32  # bases weighed at once. With as many before them, each has a bit in a word
PLANE = 16  # bases that one load gives
PLANE_MASK = (1 << PLANE) - 1

SEED_PAST_CHANCE = 4  # bases, so that at most one probe in 4^4 is a seed by accident
SHORTEST_SEED = 14
# A small index counts as this large. Matches that only a smaller search space admits are mostly to relatives' genes.
FEWEST_PLACES = 1 << 27
PLACES_FOR_A_RUN = 2  # one genome has fewer, so this limits only a collection of similar ones


class SearchSpace(NamedTuple):
    places: int  # about how many different things a read could match

    def seed_length(self) -> int:
        return max(SHORTEST_SEED, math.ceil(chance_length(self.places)) + SEED_PAST_CHANCE)

    def bits(self, lengths: Ints) -> Ints:
        """What it takes to name a place in the index and one in a fragment, rounded up."""
        pairings = np.maximum(lengths, 1) * float(max(self.places, FEWEST_PLACES))
        return np.frexp(pairings - 1)[1].astype(np.int64)

    def shortest_matches(self, lengths: Ints) -> Ints:
        """The bases that are worth those bits. Chance gives each fragment less than one match so long."""
        return -(-self.bits(lengths) // BITS_PER_BASE)


@inline
def _planes(text: Bytes, first: int) -> tuple[int, int, int]:
    """Bits 0, 1 and 2 of the 64 symbols from `first` on."""
    low = high = unknown = 0
    for shift in range(0, 2 * WINDOW, PLANE):
        planes = planes_rightward(text, first + shift)
        low |= (planes & PLANE_MASK) << shift
        high |= ((planes >> PLANE) & PLANE_MASK) << shift
        unknown |= (planes >> (2 * PLANE)) << shift
    return low, high, unknown


@inline
def _fours_that_differ(low: int, high: int, unknown: int, distance: int) -> int:
    """A bit for each base that ends a word of 4 other than the one `distance` before it."""
    ones = (low ^ (low << distance)) | (high ^ (high << distance)) | unknown | (unknown << distance)
    twos = ones | (ones << 1)
    return twos | (twos << 2)


@inline
def _not_repeated(low: int, high: int, unknown: int) -> int:
    news = -1
    for distance in range(1, TWELVES_REACH + 1):
        fours = _fours_that_differ(low, high, unknown, distance)
        eights = fours | (fours << 4)
        news &= fours if distance <= FOURS_REACH else eights if distance <= EIGHTS_REACH else eights | (fours << 8)
    return news


@inline
def _not_lopsided(low: int, high: int, unknown: int) -> int:
    is_strong = low ^ high  # C or G
    twos = (is_strong ^ (is_strong << 1)) | unknown | (unknown << 1)
    fours = twos | (twos << 1) | (twos << 2)
    return fours | (fours << 3) | (fours << 4)


@inline
def surprise(text: Bytes, read_start: int, start: int, end: int) -> int:
    """The bits of `text[start:end]`, which is part of the read that begins at `read_start`."""
    bits = 0
    while start < end:
        low, high, unknown = _planes(text, start - WINDOW)
        unknown |= (1 << max(0, read_start - (start - WINDOW))) - 1
        wanted = ((1 << min(WINDOW, end - start)) - 1) << WINDOW
        news = wanted & _not_repeated(low, high, unknown)
        bits += popcount(news) + popcount(news & _not_lopsided(low, high, unknown))
        start += WINDOW
    return bits


def space_of(searcher: Searcher) -> SearchSpace:
    """Another copy of a genome adds symbols, but no runs."""
    return SearchSpace(max(1, min(searcher.rows, PLACES_FOR_A_RUN * searcher.runs)))
