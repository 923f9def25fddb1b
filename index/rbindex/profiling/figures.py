"""The figures of a taxon, from the windows that are put down to it, and what may be found of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.classification.taxonomy import Groups, leading
from rbindex.profiling import coverage
from rbindex.profiling.abundance import LOCAL, TRACE
from rbindex.profiling.coverage import Coverage, Placed
from rbindex.profiling.evidence import FEWEST_FRAGMENTS, FOR_TAXON, Evidence
from rbindex.profiling.fits import FIT, best_votes
from rbindex.profiling.mixture import Shares, drawn

AMOUNTS = "fragments", "distinct", "depth"  # the figures that add up
FEWEST_LONE = 6  # places. Ten random ones have eight
ENOUGH_READS = 100  # long ones, to show a spread by their middles
ENOUGH_PLACES = 1000
LEAST_REACHED = 0.5  # of a genome


class Members(NamedTuple):
    taxon: int
    genome: int  # the one of the taxon's that fits best
    diversity: float  # about how far its genomes are apart
    windows: Ints
    votes: Ints
    chances: Array  # that each is the taxon's
    is_drawn: Array  # for the taxon, by those chances. A plot of fractions of a fragment would hide its holes
    is_placed: Array  # whether it is drawn, and the genome holds it
    placed: Placed

    def only(self, chances: Array, lots: Array) -> "Members":
        """Each window stays with that chance."""
        stays = lots < chances
        placed = Placed(*(column[stays[self.is_placed]] for column in self.placed))
        is_drawn, is_placed = self.is_drawn & stays, self.is_placed & stays
        return self._replace(chances=self.chances * chances, is_drawn=is_drawn, is_placed=is_placed, placed=placed)


class Figures(NamedTuple):
    genome: int
    fragments: float
    distinct: float
    identity: float
    errors: float  # the share of the bases that is put down to the reads' errors
    borrowed: float  # the distance that the identity leaves out, since it counts what any genome holds
    breadth: float = 0.0
    depth: float = 0.0
    covered: float = 0.0
    is_spread: bool = False
    piled: float = 0.0  # the share of its fragments that lie in piles
    pile_depth: float = 0.0
    depths: Array = np.zeros(0)  # along the genome
    deepest: int = 0  # a place where that is greatest


class Finding(NamedTuple):
    finding: str
    node: int
    figures: Figures
    strays_of: int | None = None  # the node of the species that its fragments are put down to
    is_assumed: bool = False  # whether it rests on a guess at the reads' errors


def best_genomes(evidence: Evidence, groups: Groups, taxon_of: Ints) -> tuple[Ints, Array, Records]:
    """For each group, given each window's: its genome with most votes, and its diversity. And those genomes' fits."""
    fits, count = evidence.fits, len(groups.nodes)
    fits = fits.compress(groups.of_genome[fits["candidate"]] == taxon_of[fits["fragment"]])
    weights, genomes = evidence.weights[fits["fragment"]], len(groups.of_genome)
    votes = np.bincount(fits["candidate"], weights * fits["votes"], genomes)
    most = np.bincount(fits["candidate"], weights * best_votes(fits, len(taxon_of))[fits["fragment"]], genomes)
    best = leading(groups, votes)
    held = (np.bincount(groups.of_genome, votes, count) + 1e-9) / (np.bincount(groups.of_genome, most, count) + 1e-9)
    diversity = 2 * evidence.distance_of(held)  # of two genomes, each trails at half their differences
    return best, diversity, fits.compress(best[groups.of_genome[fits["candidate"]]] == fits["candidate"])


def members_of(evidence: Evidence, groups: Groups, shares: Shares) -> Iterator[Members]:
    """Of each group that has a share."""
    taxon_of = drawn(shares, evidence.lots[FOR_TAXON])
    genomes, diversity, fits = best_genomes(evidence, groups, taxon_of)
    placed, numbers = evidence.place(fits), np.full(len(taxon_of), -1)
    numbers[fits["fragment"]] = np.arange(len(fits))
    order = np.argsort(shares.fits["candidate"], kind="stable")
    for own in filter(len, np.split(order, np.flatnonzero(np.diff(shares.fits["candidate"][order])) + 1)):
        taxon, windows = int(shares.fits["candidate"][own[0]]), shares.fits["fragment"][own]
        is_drawn = taxon_of[windows] == taxon
        is_placed = is_drawn & (numbers[windows] >= 0)
        places = Placed(*(column[numbers[windows[is_placed]]] for column in placed))
        columns = windows, shares.fits["votes"][own], shares.chances[own], is_drawn, is_placed
        yield Members(taxon, int(genomes[taxon]), float(diversity[taxon]), *columns, places)


def _coverage(evidence: Evidence, windows: Ints, places: Array, size: float, bases: Array) -> Coverage:
    """A long read's windows would be a pile, so its middle one stands for it. A few contigs need all theirs."""
    records, counts = evidence.records[windows], np.minimum(1, evidence.distinct[windows])
    is_taken = np.rint(records["before"] * records["windows"] / records["length"]) == records["windows"] // 2
    if np.count_nonzero(is_taken) >= (1 if bases.sum() < size / 2 else ENOUGH_READS):
        counts[:] = 1
    else:
        is_taken[:] = True
    is_taken[is_taken] = evidence.at_one_rate(windows[is_taken], ENOUGH_PLACES)
    each = (records["copies"] * records["length"] * counts)[is_taken]
    each *= bases.sum() / each.sum()
    return coverage.coverage_of(places[is_taken], size, counts[is_taken], each, each / records["copies"][is_taken])


def figures_of(evidence: Evidence, members: Members) -> Figures:
    windows, genome, placed = members.windows, members.genome, members.placed
    records, weights = evidence.records[windows], evidence.weights[windows]
    all_bases = weights * records["length"]
    own_bases = all_bases * members.chances + 1e-12
    held = (own_bases @ members.votes) / (own_bases @ evidence.tiles[windows] + 1e-12)
    figures = Figures(
        genome,
        fragments=float(weights @ members.chances),
        distinct=float(evidence.distinct[windows] @ members.chances),
        identity=float(np.average(records["identity"], weights=own_bases)),
        errors=float(np.average(evidence.errors[windows], weights=own_bases)),
        borrowed=float(evidence.distance_of(held)),
    )
    if not members.is_placed.any():
        return figures
    # A short read that the genome lacks adds nothing to its depth. A window of a long one is more often just noisy.
    is_counted = members.is_drawn & (members.is_placed | (records["windows"] == 1))
    bases = all_bases[members.is_placed] * own_bases.sum() / all_bases[is_counted].sum()
    windows, size = windows[members.is_placed], evidence.layout.known[genome]
    places = coverage.without_unknown(evidence.layout, genome, placed.middles)
    along = Coverage(lone=0, reached=0, depth=bases.sum() / size, covered=0, piled=0, pile_depth=0)
    if len(places) >= FEWEST_LONE:
        along = _coverage(evidence, windows, places, size, bases)
    covered = float(coverage.bases_under(placed.starts, placed.ends) / size)
    is_spread = (along.lone >= FEWEST_LONE and along.reached >= LEAST_REACHED) or covered >= LEAST_REACHED
    fragments = max(np.minimum(1, evidence.distinct[windows]).sum(), covered * len(places))
    depths, deepest = coverage.depths_along(placed.middles, int(evidence.layout.sizes[genome]), bases)
    return figures._replace(
        # Duplicates with an early error have keys of their own, but the same place.
        distinct=figures.distinct * len(np.unique(2 * placed.middles + placed.is_reverse)) / len(places),
        breadth=coverage.breadth_of(places, size, fragments),
        depth=float(along.depth if is_spread else bases.sum() / size),
        # The fragments that the census did not keep cover more.
        covered=min(1.0, covered if evidence.is_whole[windows].all() else max(covered, along.covered)),
        is_spread=is_spread,
        piled=float(along.piled * bases.sum() / own_bases.sum()),
        pile_depth=along.pile_depth,
        depths=depths,
        deepest=deepest,
    )


def as_called(evidence: Evidence, groups: Groups, others: list[int]) -> Iterator[tuple[int, Finding]]:
    """Each group but the `others` that any fragment is called, with the figures of those. It keeps none of them."""
    group_of, ends = np.full(len(evidence.tree.parent), -1), evidence.tree.clade_end
    for group in np.argsort(groups.nodes, kind="stable"):
        group_of[groups.nodes[group] : ends[groups.nodes[group]]] = group
    group_of[np.isin(groups.nodes[group_of], groups.nodes[others])] = -1
    called = group_of[evidence.records["clade"]]
    fits = np.zeros(np.count_nonzero(called >= 0), FIT)
    fits["fragment"], fits["candidate"] = np.flatnonzero(called >= 0), called[called >= 0]
    for members in members_of(evidence, groups, Shares(fits, np.ones(len(fits)), np.zeros(0))):
        figures = figures_of(evidence, members)
        is_local = figures.distinct >= FEWEST_FRAGMENTS and figures.breadth < LEAST_REACHED
        figures = figures._replace(fragments=0.0, distinct=0.0, depth=0.0, is_spread=False)
        yield members.taxon, Finding(LOCAL if is_local else TRACE, int(groups.nodes[members.taxon]), figures)
