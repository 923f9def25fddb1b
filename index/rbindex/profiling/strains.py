"""Which of a species' strains a sample holds, if any.

A strain that the index lacks has some alleles of each that it knows, so EM gives each a share. That is no evidence. A
known strain must hardly anywhere lose to another, or else be seen beside the fragments that it loses.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.classification.taxonomy import Groups, leading, strains_of
from rbindex.classification.votes import STRAIN_DISTANCE
from rbindex.profiling.abundance import HOST, LOCAL, PRESENT, RELATIVE, TRACE
from rbindex.profiling.evidence import FEWEST_FRAGMENTS, Evidence
from rbindex.profiling.figures import AMOUNTS, Finding, Members, as_called, figures_of, members_of
from rbindex.profiling.fits import best_votes, by_candidate, grouped
from rbindex.profiling.mixture import summed
from rbindex.profiling.species import Species
from rbindex.profiling.strays import COEXISTING

ODDS = 0.01  # for each vote that it trails by: it has a rival's allele only by an error, or by recombination
TOLERANCE, UNDERSTATED = 0.001, 1.25  # its distance, beyond so many times the reads' errors
UNSTATED_ERRORS = 0.005  # that short reads are allowed, if their qualities do not say
TOO_NOISY = 0.02  # errors, beside which that distance cannot be seen
LEAST_SHARE = 0.01  # of the species
PARTS = 2000  # of the genome, each about as long as a gene
FEWEST_WON, WON_FOR_A_LOST = 10, 3  # an isolate of a known lineage has many more, and one of a new lineage under two
STANDING_OUT = 3  # times the next one's share. A new strain's is spread more evenly over the known ones
RARE, ABOVE_NOISE = 0.05, 0.7  # so a rare one is judged only if it has so much beside all but the next two together
ELEMENT = 10  # parts. Wins within so few may be one mobile element, which another species can carry too
EVERYWHERE = 0.75  # coexistence. A new strain has only about half of the alleles of its nearest known one


class _Contest:
    """Wins and losses are masks of the windows."""

    def __init__(self, evidence: Evidence, fits: Records, strains: int, middles: Ints, size: float) -> None:
        self.evidence, self.fits, self.middles, self.size = evidence, fits, middles, size
        self.columns, self.weights = by_candidate(fits, strains), evidence.weights
        self.parts = np.where(middles < 0, PARTS, (middles * PARTS // int(size)).clip(0, PARTS - 1))
        self.best = best_votes(fits, len(self.weights))
        self.explained = np.zeros_like(self.best)  # the votes of the best known strain

    def votes_of(self, strain: int) -> Ints:
        own = self.columns[strain]
        return np.bincount(own["fragment"], own["votes"], len(self.weights)).astype(np.int64)

    def coexistence(self, is_win: Array, is_loss: Array) -> float | None:
        return self.evidence.coexistence(self.middles, np.flatnonzero(is_win), np.flatnonzero(is_loss), self.size)

    def outside_patches(self, is_new: Array, fragments: float) -> Array:
        """The windows in parts where what the known strains lose is no deeper than a strain of so many fragments."""
        depths, usual = np.bincount(self.parts, self.weights * is_new, PARTS + 1), fragments / PARTS
        noise = np.sqrt(usual * np.average(self.weights, weights=self.weights * is_new + 1e-12))
        return (depths <= usual + 2 * noise)[self.parts]

    def beats_rival(self, strain: int, is_counted: Array, beside_known: float | None) -> bool | None:
        """Its strongest rival for what the known ones leave. None if it has none, or none that differs."""
        fits, weights, votes = self.fits, self.weights * is_counted, self.votes_of(strain)
        beats_it = fits["votes"] > np.maximum(votes, self.explained)[fits["fragment"]]
        losses = np.bincount(fits["candidate"][beats_it], weights[fits["fragment"][beats_it]], len(self.columns))
        rivals = (other for other in np.argsort(-losses, kind="stable") if other != strain and len(self.columns[other]))
        rival = next(map(self.votes_of, rivals), votes)
        is_win = is_counted & (votes > np.maximum(rival, self.explained))
        is_loss = is_counted & (rival > np.maximum(votes, self.explained))
        won, lost = (np.setdiff1d(self.parts[mask], [PARTS]) for mask in (is_win, is_loss))
        if len(np.unique(won // ELEMENT)) < FEWEST_WON:
            return False if is_loss.any() else None
        if len(won) >= WON_FOR_A_LOST * len(lost) or weights @ is_win >= WON_FOR_A_LOST * weights @ is_loss:
            return True
        if beside_known is None:
            return (self.coexistence(is_win, is_loss) or 0) >= COEXISTING
        return beside_known >= EVERYWHERE


def _known_strains(evidence: Evidence, fits: Records, totals: Array, middles: Ints, size: float) -> dict[int, bool]:
    """Those that are there, and whether each had a rival to beat.

    `fits` are those of one species' windows to its strains, and `totals` the strains' shares of them. `middles` are
    the windows' places in one genome of that `size`.
    """
    contest, known = _Contest(evidence, fits, len(totals), middles, size), dict[int, bool]()
    for strain in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals >= LEAST_SHARE * totals.sum())].tolist():
        votes, is_counted = contest.votes_of(strain), np.ones(len(contest.best), np.bool_)
        smaller = np.sort(totals[totals < totals[strain]])[::-1]
        stands_out = totals[strain] >= STANDING_OUT * smaller[:1].sum()
        if totals[strain] < min(RARE * totals.sum(), ABOVE_NOISE * smaller[2:].sum()):
            break
        if not known:
            has_won = contest.beats_rival(strain, is_counted, None)
            is_known = has_won is not False
        else:
            is_win, is_loss = (votes > contest.explained) & (votes == contest.best), votes < contest.explained
            is_counted = contest.outside_patches(contest.best > contest.explained, totals[strain])
            beside_known = max(contest.coexistence(is_win & mask, is_loss & mask) or 0 for mask in (True, is_counted))
            is_known = has_won = beside_known >= COEXISTING and bool(
                contest.beats_rival(strain, is_counted, EVERYWHERE if stands_out else beside_known)
            )
        if is_known:
            known[strain], contest.explained = bool(has_won), np.maximum(contest.explained, votes)
    return known


def _judged(
    evidence: Evidence, node: int, members: Members, above: Finding, part: float, has_won: bool | None
) -> Finding:
    """It has that `part` of the species `above`. Even if it beats all others, it may have no differences of its own."""
    windows = members.windows
    weights = evidence.weights[windows] * members.chances * (evidence.excess[windows] <= STRAIN_DISTANCE) + 1e-12
    distance, errors, unstated = (
        float(np.average(column[windows], weights=weights))
        for column in (evidence.distances, evidence.errors, evidence.is_unstated)
    )
    allowed = TOLERANCE + members.diversity + UNDERSTATED * errors * (1 - unstated)
    is_assumed = bool(has_won) and allowed < distance <= allowed + UNSTATED_ERRORS * unstated
    is_known = has_won is not None and errors <= TOO_NOISY and (distance <= allowed or is_assumed)
    amounts: dict[str, Any] = {name: part * getattr(above.figures, name) for name in AMOUNTS}
    finding = PRESENT if is_known else RELATIVE if above.finding == PRESENT else above.finding
    if finding in (RELATIVE, LOCAL) and round(amounts["distinct"]) < FEWEST_FRAGMENTS:
        finding = TRACE
    return Finding(finding, node, figures_of(evidence, members)._replace(**amounts), is_assumed=is_known and is_assumed)


def find_strains(evidence: Evidence, species: Groups, found: Species) -> Iterator[Finding]:
    strains = strains_of(evidence.tree, species)
    nodes, parents = strains.nodes.tolist(), np.zeros_like(strains.nodes)
    parents[strains.of_genome] = species.of_genome
    is_named = strains.nodes != species.nodes[parents]
    if not is_named.any():
        return
    fits, genomes = evidence.fits, np.arange(len(strains.of_genome))
    has_strains = np.isin(species.of_genome, parents[is_named])
    is_own = species.of_genome[fits["candidate"]] == found.of_window[fits["fragment"]]
    fits = fits.compress(is_own & has_strains[fits["candidate"]])
    # Genomes are weighed one by one, or a strain with many would fit more than its share.
    shares = evidence.share_out(fits, Groups(genomes, genomes), np.full(len(evidence.weights), ODDS))
    is_leading = np.isin(genomes, leading(strains, shares.totals))
    fits, shares = grouped(fits, np.where(is_leading, strains.of_genome, -1)), summed(shares, strains.of_genome)

    totals, known = np.bincount(parents, shares.totals), dict[int, bool]()
    for parent in np.flatnonzero(totals).tolist():
        if found.findings[parent].finding == PRESENT:
            own = fits.compress(found.of_window[fits["fragment"]] == parent)
            known |= _known_strains(evidence, own, shares.totals * (parents == parent), *found.on_genome(parent))
    for members in members_of(evidence, strains, shares):
        if is_named[one := members.taxon]:
            above, part = found.findings[parents[one]], shares.totals[one] / totals[parents[one]]
            yield _judged(evidence, nodes[one], members, above, part, known.get(one))
    for one, called in as_called(evidence, strains, np.flatnonzero((shares.totals > 0) | ~is_named).tolist()):
        above = found.findings[parents[one]]
        yield called._replace(finding=HOST if above.finding == HOST else called.finding, strays_of=above.strays_of)
