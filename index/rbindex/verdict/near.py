"""The near rule: a fragment matches if its evidence is more than chance would give. docs/screening.md explains it."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.search.lanes import NEVER
from rbindex.searcher import Searcher
from rbindex.verdict.adapters import mask_adapters
from rbindex.verdict.evidence import SEED_PAST_CHANCE, find_evidence
from rbindex.verdict.fragments import Batch
from rbindex.verdict.surprise import BITS_PER_BASE

MARGIN_BITS = 16  # so chance gives about one false call in 2^16 reads, at most
BASES_FOR_A_BIT = 100  # a long read needs more, so that one conserved gene or stray piece does not decide it
SHORTEST_SEED = 14
# A small index pays the toll of one this large. Matches that only a lower toll admits are mostly to relatives' genes.
FEWEST_PLACES = 1 << 27
PLACES_FOR_A_RUN = 2  # one genome has fewer, so this limits only a collection of similar ones


def distinct_places(searcher: Searcher) -> int:
    """About how many different things a read could match. Another copy of a genome adds symbols, but no runs."""
    bwt = searcher.index.bwt
    return max(1, min(bwt.rows, PLACES_FOR_A_RUN * bwt.runs))


class Scale(NamedTuple):
    """What an index's size asks of a match."""

    places: int

    def seed_length(self) -> int:
        by_chance = (self.places.bit_length() + 1) // BITS_PER_BASE
        return max(SHORTEST_SEED, by_chance + SEED_PAST_CHANCE)

    def tolls(self, lengths: Ints) -> Ints:
        """The bits that it takes to name a place in the index and one in a fragment, rounded up."""
        pairings = np.maximum(lengths, 1) * float(max(self.places, FEWEST_PLACES))
        return np.frexp(pairings - 1)[1].astype(np.int64)

    def evidence(self, searcher: Searcher, batch: Batch, enough: Ints) -> Ints:
        tolls, needed = self.tolls(batch.lengths), bits_needed(batch.lengths)
        return find_evidence(searcher.index, batch, self.seed_length(), tolls, needed, enough)


def bits_needed(lengths: Ints) -> Ints:
    return MARGIN_BITS + lengths // BASES_FOR_A_BIT


def without_adapters(searcher: Searcher, batch: Batch) -> Batch:
    """A piece just short of a seed goes too, since the next base or two may match by chance."""
    shortest = max(SHORTEST_SEED, Scale(distinct_places(searcher)).seed_length() - 2)
    return Batch(mask_adapters(batch.queries, shortest), batch.fragments)


def matches(searcher: Searcher, batch: Batch) -> Array:
    needed = bits_needed(batch.lengths)
    return Scale(distinct_places(searcher)).evidence(searcher, batch, needed) >= needed


def is_too_short(searcher: Searcher, batch: Batch) -> Array:
    """Whether a fragment would fail even if each of its reads matched whole."""
    scale = Scale(distinct_places(searcher))
    most = np.maximum(0, BITS_PER_BASE * batch.read_lengths - scale.tolls(batch.lengths)[batch.fragments])
    return batch.totals(most * (batch.read_lengths >= scale.seed_length())) < bits_needed(batch.lengths)


def strengths(host: Searcher, spare: Searcher, batch: Batch) -> tuple[Ints, Ints]:
    """The evidence in both on one scale, so that equal matches tie. The host's is sought only until it is greater."""
    scale = Scale(max(distinct_places(host), distinct_places(spare)))
    in_spare = scale.evidence(spare, batch, np.full_like(batch.lengths, NEVER))
    return scale.evidence(host, batch, in_spare + 1), in_spare
