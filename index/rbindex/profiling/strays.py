"""Which species have fragments of their own, and which only draw the strays of a relative.

The sample's strain of a species is not the index's. Here and there it has a relative's allele, or a gene that only
the relative's genome holds, and those fragments are called the relative. Such strays side with it narrowly, whereas
its own fragments would side with it as clearly as the other's side against it. So the species are taken from the best
supported down, and each is judged by the fragments that it fits better than those before it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.classification.votes import STRAIN_DISTANCE
from rbindex.profiling.evidence import Evidence
from rbindex.profiling.fits import best_fits, best_votes, by_candidate, pair_numbers

# Of the fragments that would lead a relative by n votes, at most STRAY_ODDS ** n go over to it, and never fewer than
# LEAST_STRAYS. For each fragment that has a homologue there, GAINED_GENES more are held by the relative alone.
STRAY_ODDS, LEAST_STRAYS, GAINED_GENES = 0.25, 0.002, 0.02
MOST_STRAYS = 0.2  # in all, for each fragment with a homologue. More are a relative of both
CLEAR_LEADS = 0.25  # the share of the leads that count as clear
HOMOLOGOUS = 2  # votes; one may be chance
RELATED = 0.03  # of a species' fragments have a homologue in a relative: more than its rRNA genes give
# The share of a species' votes that another has too: if they could be strains, and if only depth can tell them apart.
ALIKE, TWINS = 0.6, 0.9
BY_ERROR = 0.01  # of the fragments that differ from a genome, the most that have its allele by an error
COEXISTING = 0.5  # halfway between two organisms and one
UNLIKE_SIZES = 3  # times
MOST_RELATIVES = 4  # that a species trades strays with
CLEARLY = 3  # standard deviations


# For a species: where each window lies in the genome of it that fits best, and that genome's size.
OnGenome = Callable[[int], tuple[Ints, float]]


class Candidates(NamedTuple):
    fits: Records
    nodes: Ints
    sizes: Array
    totals: Array  # their shares of the fragments, by EM
    on_genome: OnGenome


class Sources(NamedTuple):
    of_candidate: Ints  # itself, or the one whose strays it has
    relatives: dict[int, Ints]  # of a source: those among the better supported, the nearest first


class _Explained:
    """By window, the votes of the best of the sources so far, and which that is."""

    def __init__(self, evidence: Evidence, candidates: Candidates) -> None:
        self.evidence, self.candidates = evidence, candidates
        self.votes, self.source = np.zeros(len(evidence.weights), np.int64), np.full(len(evidence.weights), -1)
        self.totals = np.zeros(len(candidates.nodes) + 1)  # the votes of each source's fragments
        self.fragments = np.zeros_like(self.totals)
        self.relatives: dict[int, Ints] = {}  # of each candidate, among the sources before it
        self._best = best_votes(candidates.fits, len(self.votes))

    def add(self, candidate: int, fits: Records) -> None:
        fits = fits.compress(fits["votes"] > self.votes[fits["fragment"]])
        windows, weights = fits["fragment"], self.evidence.weights[fits["fragment"]]
        np.subtract.at(self.totals, self.source[windows], weights * self.votes[windows])
        np.subtract.at(self.fragments, self.source[windows], weights)
        self.votes[windows], self.source[windows] = fits["votes"], candidate
        self.totals[candidate], self.fragments[candidate] = weights @ fits["votes"], weights.sum()

    def _exceeds(self, wins: Ints, strays: float) -> bool:
        """Whether these windows stand for clearly more fragments than so many strays."""
        weights = self.evidence.weights[wins]
        return bool(weights.sum() - strays > CLEARLY * np.sqrt(strays * weights.max(initial=1)))

    def _wins_clearly(self, candidate: int, windows: Ints, leads: Ints, is_loss: Array, homologues: float) -> bool:
        """Either where it has a homologue, by as much as it clearly loses by, or with genes of its own."""
        evidence, has_rival = self.evidence, self.source[windows] >= 0
        is_telling = (leads + self.votes[windows] == self._best[windows]) & (
            evidence.excess[windows] <= STRAIN_DISTANCE
        )
        is_telling &= evidence.is_in_call(self.candidates.nodes[candidate], windows)
        by_lead = np.bincount(-leads[is_loss], evidence.weights[windows[is_loss]], 2)
        clear = max(1, int(np.searchsorted(by_lead.cumsum(), (1 - CLEAR_LEADS) * by_lead.sum())))
        strays = 1 + by_lead[clear:] @ np.maximum(STRAY_ODDS ** np.arange(clear, len(by_lead)), LEAST_STRAYS)
        has_own_genes = self._exceeds(windows[is_telling & ~has_rival], GAINED_GENES * homologues)
        return has_own_genes or self._exceeds(windows[is_telling & has_rival & (leads >= clear)], strays)

    def stray_source(self, candidate: int, fits: Records) -> int | None:
        """The source whose strays would give a candidate all that it has."""
        evidence, windows = self.evidence, fits["fragment"]
        sources, weights, leads = self.source[windows], evidence.weights[windows], fits["votes"] - self.votes[windows]
        wins = windows[(leads > 0) & (fits["votes"] == self._best[windows])]
        is_homologous = (leads == 0) | ((leads < 0) & (fits["votes"] >= HOMOLOGOUS))
        shared = np.bincount(sources[is_homologous], weights[is_homologous])
        others, shared = np.flatnonzero(shared), shared[shared > 0]
        is_related = (shared > RELATED * self.fragments[others]) | (not len(wins))
        relatives = self.relatives[candidate] = others[is_related][np.argsort(-shared[is_related], kind="stable")]
        if not len(relatives):
            return None
        source, homologues = int(relatives[0]), shared[is_related].sum()
        is_loss = (leads < 0) & np.isin(sources, relatives)
        times_larger = self.candidates.sizes[candidate] / self.candidates.sizes[source]
        likeness = (weights * fits["votes"])[(sources == source) & (leads <= 0)].sum() / self.totals[source]

        if times_larger < 1 / UNLIKE_SIZES and self.candidates.totals[candidate] > homologues / 2:
            return None  # it lies within the source, and is far deeper, as a phage that contaminates a draft
        if likeness > ALIKE and times_larger < UNLIKE_SIZES:
            if not self._exceeds(wins, 1 + BY_ERROR * weights @ is_loss):
                return source
            middles, size = self.candidates.on_genome(source)
            coexistence = evidence.coexistence(middles, wins, windows[is_loss], size)
            if coexistence is not None and coexistence < COEXISTING:
                return source
            if likeness > TWINS:
                return None if coexistence else source
        elif self._exceeds(wins, MOST_STRAYS * homologues):
            return None
        return None if self._wins_clearly(candidate, windows, leads, is_loss, homologues) else source


def sources_of(evidence: Evidence, candidates: Candidates) -> Sources:
    explained, sources = _Explained(evidence, candidates), np.arange(len(candidates.nodes))
    fits = by_candidate(candidates.fits, len(sources))
    for candidate in (one for one in np.argsort(-candidates.totals, kind="stable").tolist() if len(fits[one])):
        if (source := explained.stray_source(candidate, fits[candidate])) is None:
            explained.add(candidate, fits[candidate])
        else:
            sources[candidate] = source
    relatives = {one: others for one, others in explained.relatives.items() if sources[one] == one and len(others)}
    return Sources(sources, relatives)


def with_relatives(fits: Records, relatives: dict[int, Ints], fragments: int) -> Records:
    """A fragment that fits a source may be from its relative, even if that one's genome lacks it: with no votes."""
    pairs = [(one, int(other)) for one, others in relatives.items() for other in others[:MOST_RELATIVES]]
    if not pairs:
        return fits
    best = by_candidate(best_fits(fits, fragments), 1 + max(int(fits["candidate"].max()), *map(max, pairs)))
    parts = [fits]
    for fitting, lacking in (*pairs, *(pair[::-1] for pair in pairs)):
        parts.append(best[fitting].copy())
        parts[-1]["candidate"], parts[-1]["votes"] = lacking, 0
    fits = np.concatenate(parts)
    return fits[np.unique(pair_numbers(fits), return_index=True)[1]]
