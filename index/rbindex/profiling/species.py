"""Which species a sample holds: the fragments are shared among those that are sources, and each share is judged."""

import functools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.classification.taxonomy import Groups
from rbindex.classification.votes import STRAIN_DISTANCE
from rbindex.profiling.abundance import HOST, LOCAL, PRESENT, RELATIVE, TRACE
from rbindex.profiling.evidence import FEWEST_FRAGMENTS, FOR_PEAK, FOR_TAXON, Evidence
from rbindex.profiling.figures import (
    ENOUGH_PLACES,
    LEAST_REACHED,
    Figures,
    Finding,
    Members,
    as_called,
    best_genomes,
    figures_of,
    members_of,
)
from rbindex.profiling.fits import best_fits, best_votes, by_candidate, grouped
from rbindex.profiling.mixture import FOR_RANKS, drawn, two_peaks
from rbindex.profiling.strays import HOMOLOGOUS, Candidates, OnGenome, sources_of, with_relatives

# A species' odds for each vote that it trails by. They rise with the fragment's distance from all the genomes.
LEAST_ODDS, ODDS_PER_DISTANCE, MOST_ODDS = 0.01, 14, 0.4
DISTANCE_NOISE = 0.005  # less than one difference in a short read
PEAKS_APART = 3  # times. One species' own distances can be split into two peaks that are nearer
CONSERVED = 0.04  # of an unknown relative's fragments, the most that look like the known species'
# The reverse: of the known species' fragments, those that look like a relative's, if they are no longer than a gene.
USUALLY_DIVERGENT, MOST_DIVERGENT, GENE = 0.08, 0.25, 300
PILE_RANGE = 4  # times, within which a pile is about as deep as a genome


class Species(NamedTuple):
    findings: dict[int, Finding]
    of_window: Ints  # the one that it was drawn for, or -1
    on_genome: OnGenome


class _Fitting(NamedTuple):
    """The windows that no species fits better than this one."""

    windows: Ints
    evenly: Array  # their weights, if ties are shared evenly


def _distance(figures: Figures, members: Members) -> float:
    """From the species. What only its relatives hold does not bring it nearer, but what its other strains hold does."""
    return 1 - figures.identity + max(0, figures.borrowed - members.diversity)


def _finding_of(figures: Figures, members: Members, farthest: float) -> str:
    is_sparse = figures.covered < LEAST_REACHED  # else it may be a few contigs
    if round(figures.distinct) < FEWEST_FRAGMENTS and is_sparse:
        return TRACE
    if not figures.is_spread or (figures.distinct * (1 - figures.piled) < FEWEST_FRAGMENTS - 1 and is_sparse):
        return LOCAL
    return RELATIVE if _distance(figures, members) > figures.errors + farthest else PRESENT


def _nearer_peak(evidence: Evidence, members: Members, fitting: _Fitting, farthest: float) -> Members | None:
    """If a species' fragments are its own and an unknown relative's, its own.

    The peaks are fitted to all that fits it best, since its share of the ties differs from peak to peak.
    """
    windows, excess = members.windows, evidence.excess
    weights = evidence.weights[windows] * members.chances
    if min(weights @ (excess[windows] > farthest), fitting.evenly @ (excess[fitting.windows] <= farthest)) < 1:
        return None
    noise = DISTANCE_NOISE + float(evidence.errors[fitting.windows].mean()) / 3
    peaks = two_peaks(excess[fitting.windows] + noise, fitting.evenly, farthest + noise)
    is_near = peaks.is_near(excess[windows] + noise)
    length = np.average(evidence.records["length"][windows], weights=weights)
    genes, far = weights @ is_near * min(1, GENE / length), weights @ (1 - is_near)
    if peaks.far < PEAKS_APART * peaks.near or far <= MOST_DIVERGENT * genes:
        return None
    return members.only(is_near + (1 - is_near) * USUALLY_DIVERGENT * genes / far, evidence.lots[FOR_PEAK, windows])


def _judged(evidence: Evidence, node: int, members: Members, fitting: _Fitting) -> tuple[Finding, Members]:
    """With those of its members that are its own."""
    farthest = STRAIN_DISTANCE + min(members.diversity, STRAIN_DISTANCE)
    figures = figures_of(evidence, members)
    finding = _finding_of(figures, members, farthest)
    if near := _nearer_peak(evidence, members, fitting, farthest):
        near_figures = figures_of(evidence, near)
        if PRESENT in (finding, near_finding := _finding_of(near_figures, near, farthest)):
            members, figures, finding = near, near_figures, near_finding
    # A pile earns it a share of the ties all over its genome, and those show nothing.
    is_sure = (members.chances >= 0.5) & (evidence.excess[members.windows] <= 2 * farthest)
    is_rare = figures.distinct * (1 - figures.piled) < ENOUGH_PLACES
    if finding == PRESENT and is_rare and not is_sure[members.is_drawn].all():
        sure = members.only(is_sure, evidence.lots[FOR_PEAK, members.windows])
        if (sure_finding := _finding_of(figures_of(evidence, sure), sure, farthest)) in (LOCAL, TRACE):
            finding = sure_finding
    is_far = finding in (PRESENT, RELATIVE) and _distance(figures, members) > farthest
    is_assumed = is_far and bool(evidence.is_unstated[members.windows].mean() > 0.5)
    return Finding(finding, node, figures, is_assumed=is_assumed), members


def _are_conserved_genes(evidence: Evidence, node: int, fits: Records, is_unknown: Array) -> bool:
    """Whether the near fragments that are called a species are no more than its unknown relatives would give."""
    windows = fits["fragment"][fits["votes"] >= HOMOLOGOUS]
    is_near = (evidence.excess[windows] <= STRAIN_DISTANCE * 2 / 3) & evidence.is_called(node, windows)
    return bool(evidence.weights[windows] @ (is_near - CONSERVED * is_unknown[windows]) < 0)


def _without_piles(one: Finding, relatives_depth: float) -> Finding:
    """Piles that are about as deep as a far more abundant relative are its mobile genes."""
    figures, kept = one.figures, 1 - one.figures.piled
    if one.finding != PRESENT or relatives_depth < max(figures.depth * PILE_RANGE, figures.pile_depth / PILE_RANGE):
        return one
    return one._replace(figures=figures._replace(fragments=kept * figures.fragments, distinct=kept * figures.distinct))


def _candidates(evidence: Evidence, species: Groups, fits: Records, odds: Array) -> Candidates:
    shares = evidence.share_out(fits, species, odds, FOR_RANKS)
    genomes = best_genomes(evidence, species, drawn(shares, evidence.lots[FOR_TAXON]))[0]
    genome_fits = functools.cache(lambda: by_candidate(evidence.fits, len(species.of_genome)))
    best = best_votes(fits, len(odds))

    @functools.lru_cache(maxsize=16)
    def on_genome(one: int) -> tuple[Ints, float]:
        own = genome_fits()[genomes[one]]
        own = own.compress(3 * own["votes"] > best[own["fragment"]])  # the others only share a repeat with it
        return evidence.middles(own), evidence.layout.known[genomes[one]]

    return Candidates(fits, species.nodes, evidence.sizes_of(species), shares.totals, on_genome)


def find_species(evidence: Evidence, species: Groups, hosts: Collection[int]) -> Species:
    """`hosts` are among the `species`."""
    fits, count, nodes = grouped(evidence.fits, species.of_genome), len(evidence.weights), species.nodes.tolist()
    odds = np.minimum(LEAST_ODDS + ODDS_PER_DISTANCE * evidence.excess, MOST_ODDS)
    candidates = _candidates(evidence, species, fits, odds)
    sources, relatives = sources_of(evidence, candidates)
    shares = evidence.share_out(with_relatives(grouped(fits, sources), relatives, count), species, odds)

    best = best_fits(fits, count)
    evenly = evidence.weights / np.maximum(1, np.bincount(best["fragment"], minlength=count))
    fitting = [_Fitting(own["fragment"], evenly[own["fragment"]]) for own in by_candidate(best, len(nodes))]
    found, of_window = dict[int, Finding](), np.full(count, -1)
    for members in members_of(evidence, species, shares):
        if (one := members.taxon) in hosts:
            found[one] = Finding(HOST, nodes[one], figures_of(evidence, members))
        else:
            found[one], members = _judged(evidence, nodes[one], members, fitting[one])
        of_window[members.windows[members.is_drawn]] = one
    is_unknown = np.isin(of_window, [-1, *(one for one in found if found[one].finding == RELATIVE)])
    for one, own in enumerate(by_candidate(fits, len(nodes))):
        if (
            one in found
            and found[one].finding == PRESENT
            and _are_conserved_genes(evidence, nodes[one], own, is_unknown)
        ):
            found[one] = found[one]._replace(finding=RELATIVE)
    for one in relatives.keys() & found.keys():
        depths = [found[other].figures.depth for other in relatives[one] if other in found]
        found[one] = _without_piles(found[one], max(depths, default=0))
    for one, called in as_called(evidence, species, list(found)):
        source = None if sources[one] == one else nodes[sources[one]]
        found[one] = called._replace(finding=HOST if one in hosts else called.finding, strays_of=source)
    return Species(found, of_window, candidates.on_genome)
