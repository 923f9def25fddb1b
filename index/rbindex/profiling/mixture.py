"""The two mixtures that a sample is fitted to, each by expectation maximisation (EM)."""

import math
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.jit import kernel
from rbindex.profiling.fits import pair_numbers

NEGLIGIBLE = 1e-6  # a chance that is not worth carrying on
MOST_ROUNDS, ROUNDS_AT_ONCE = 400, 10
# Fits times rounds, for shares and for only their order. It takes a hundred like genomes to come to either.
FOR_SHARES, FOR_RANKS = 2e8, 1e7
ALIKE_SIZES = 1.5  # times. Relatives' genomes differ so much, by genes that the sample's strain may lack
SETTLED = 0.01  # fragments, or that percentage of them

# The shapes of two gamma distributions. A known species' distances are skewed, as most of its genes hardly differ.
NEAR_SHAPE, FAR_SHAPE = 2, 8
PEAK_ROUNDS = 30


class Shares(NamedTuple):
    fits: Records  # those that have a chance
    chances: Array  # for each, that its fragment is from its candidate
    totals: Array  # by candidate


@kernel
def _weigh(fits: Records, odds: Array, sizes: Array, likelihoods: Array) -> None:
    first = 0
    while first < len(fits):
        end, most, smallest, fragment = first, 0, np.inf, fits[first].fragment
        while end < len(fits) and fits[end].fragment == fragment:
            most, smallest, end = max(most, fits[end].votes), min(smallest, sizes[fits[end].candidate]), end + 1
        for number in range(first, end):
            fit, chance = fits[number], min(1.0, ALIKE_SIZES * smallest / sizes[fits[number].candidate])
            likelihoods[number] = chance * odds[fragment] ** (most - fit.votes)
        first = end


@kernel
def _share(
    fits: Records, likelihoods: Array, weights: Array, is_far: Array, priors: Array, chances: Array, totals: Array
) -> None:
    first = 0
    while first < len(fits):
        end, whole, fragment = first, 0.0, fits[first].fragment
        own_priors, own_totals = priors[np.int64(is_far[fragment])], totals[np.int64(is_far[fragment])]
        while end < len(fits) and fits[end].fragment == fragment:
            chances[end] = likelihoods[end] * own_priors[np.uint32(fits[end].candidate)]
            whole, end = whole + chances[end], end + 1
        for number in range(first, end):
            chances[number] *= 1 / whole
            own_totals[np.uint32(fits[number].candidate)] += chances[number] * weights[fragment]
        first = end


def share_out(fits: Records, weights: Array, odds: Array, is_far: Array, sizes: Array, most_work: float) -> Shares:
    """How many of the fragments each candidate gave.

    A fragment could start anywhere in a genome, so a small one is the likelier source of what it shares with a large
    one. A candidate's likelihood is then multiplied by the fragment's `odds` for each vote that it trails by. Those
    that are far from all genomes have shares of their own: an abundant species is no likely source of an unknown's.
    """
    likelihoods = np.empty(len(fits))
    _weigh(fits, odds, sizes, likelihoods)
    chances, totals, work = likelihoods * (sizes.max() / sizes.min()), np.ones((2, len(sizes))), 0
    for _ in range(0, MOST_ROUNDS, ROUNDS_AT_ONCE):
        has_chance = chances > NEGLIGIBLE
        fits, likelihoods = fits.compress(has_chance), likelihoods[has_chance]
        chances, work = np.empty(len(fits)), work + ROUNDS_AT_ONCE * len(fits)
        for _ in range(ROUNDS_AT_ONCE):
            before, totals = totals, np.zeros_like(totals)
            _share(fits, likelihoods, weights, is_far, before + NEGLIGIBLE**2, chances, totals)
        is_settled = np.all(np.abs(totals - before) < SETTLED * np.maximum(1, totals / 100))
        if is_settled or work > most_work:
            break
    return Shares(fits, chances, totals.sum(axis=0))


def summed(shares: Shares, taxon_of: Ints) -> Shares:
    """Those of the taxa that the candidates belong to."""
    fits = shares.fits.copy()
    fits["candidate"] = taxon_of[fits["candidate"]]
    _, firsts, numbers = np.unique(pair_numbers(fits), return_index=True, return_inverse=True)
    return Shares(fits[firsts], np.bincount(numbers, shares.chances), np.bincount(taxon_of, shares.totals))


def drawn(shares: Shares, lots: Array) -> Ints:
    """A candidate for each fragment, or -1, picked with those chances by its lot, which is between 0 and 1."""
    fragments, so_far = shares.fits["fragment"], np.cumsum(shares.chances)
    firsts, candidates = np.flatnonzero(np.diff(fragments, prepend=-1)), np.full(len(lots), -1)
    picked = np.searchsorted(so_far, so_far[firsts] - shares.chances[firsts] + lots[fragments[firsts]], "right")
    candidates[fragments[firsts]] = shares.fits["candidate"][
        np.clip(picked, firsts, np.append(firsts, len(so_far))[1:] - 1)
    ]
    return candidates


class Peaks(NamedTuple):
    """The distances of a known species' fragments, and those of a relative's."""

    near: float  # the mean of each
    far: float
    near_share: float

    def is_near(self, distances: Array) -> Array:
        """For each, the chance."""
        near, far = (
            math.log(share) + shape * np.log(distances * shape / mean) - distances * shape / mean - math.lgamma(shape)
            for share, shape, mean in (
                (self.near_share, NEAR_SHAPE, self.near),
                (1 - self.near_share, FAR_SHAPE, self.far),
            )
        )
        return np.clip(np.exp(near - np.logaddexp(near, far)), NEGLIGIBLE, 1 - NEGLIGIBLE)


def two_peaks(distances: Array, weights: Array, between: float) -> Peaks:
    """Fit positive distances, starting from those on either side of `between`."""
    is_near = np.where(distances < between, 1 - NEGLIGIBLE, NEGLIGIBLE)
    for _ in range(PEAK_ROUNDS):
        near, far = (float(np.average(distances, weights=weights * part)) for part in (is_near, 1 - is_near))
        peaks = Peaks(near, far, float(np.average(is_near, weights=weights)))
        is_near = peaks.is_near(distances)
    return peaks
