"""A sample's findings, and their table for its species or for the taxa of any rank. The way in."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from rbindex.classification.taxonomy import UNCLASSIFIED, at_rank, clade_sums, in_clades, species_of
from rbindex.profiling.abundance import FINDINGS, PRESENT, Abundance, rounded
from rbindex.profiling.census import Census
from rbindex.profiling.evidence import Evidence
from rbindex.profiling.figures import AMOUNTS, Finding
from rbindex.profiling.fits import copies_of
from rbindex.profiling.species import find_species
from rbindex.profiling.strains import find_strains
from rbindex.searcher import Searcher


class Findings(NamedTuple):
    species: list[Finding]
    strains: list[Finding]


def find(searcher: Searcher, census: Census, hosts: Collection[int] = (), error_rate: float | None = None) -> Findings:
    """`hosts` are nodes. `error_rate` overrides what the reads say of their errors."""
    census = census.thinned(functools.partial(copies_of, searcher))
    windows, tree, species = census.kept(), census.taxonomy.tree, species_of(census.taxonomy)
    if windows is None or not len(windows.records):
        return Findings([], [])
    evidence = Evidence(searcher, census, windows, error_rate)
    found = find_species(evidence, species, set(species.of_genome[in_clades(tree, hosts)[tree.node_of]].tolist()))
    return Findings(list(found.findings.values()), list(find_strains(evidence, species, found)))


def _merged(node: int, findings: list[Finding]) -> Finding:
    """The sum of those with the strongest finding, so that one species' strays do not add to its genus."""
    strongest = min((one.finding for one in findings), key=FINDINGS.index)
    alike = sorted((one for one in findings if one.finding == strongest), key=lambda one: -one.figures.fragments)
    sums: dict[str, Any] = {name: sum(getattr(one.figures, name) for one in alike) for name in AMOUNTS}
    return alike[0]._replace(node=node, figures=alike[0].figures._replace(**sums))


class Profile:
    def __init__(self, census: Census, findings: Findings, genomes: list[str]) -> None:
        self.census, self._findings, self._genomes = census, findings, genomes
        self.in_clade = clade_sums(census.taxonomy.tree, census.fragments)
        self.species = self._by_node((one.node, one) for one in findings.species)
        self.strains = self._by_node((one.node, one) for one in findings.strains)

    def _by_node(self, findings: Iterable[tuple[int, Finding]]) -> dict[int, Finding]:
        """Those that have fragments. The present ones come first, and then the larger."""
        grouped = defaultdict(list)
        for node, one in findings:
            grouped[node].append(one)
        merged = [_merged(node, own) for node, own in grouped.items() if node != UNCLASSIFIED]
        merged.sort(
            key=lambda one: (one.finding != PRESENT, -one.figures.fragments, -self.in_clade[one.node], one.node)
        )
        return {one.node: one for one in merged if self.in_clade[one.node] or round(one.figures.fragments)}

    def at_rank(self, rank: str | None) -> dict[int, Finding]:
        """By default the species, and the genomes that have none."""
        if rank is None:
            return self.species
        above = at_rank(self.census.taxonomy, rank).tolist()
        of_species = {above[one.node] for one in self._findings.species}
        lower = [one for one in self._findings.strains if above[one.node] not in of_species]
        return self._by_node((above[one.node], one) for one in (*self._findings.species, *lower))

    def lines(self, findings: dict[int, Finding]) -> dict[int, Abundance]:
        """Shares are of those that are present among these."""
        present = [one.figures for one in findings.values() if one.finding == PRESENT]
        fragments, depth = sum(one.fragments for one in present), sum(one.depth for one in present)
        per_million, taxa = 1e6 / max(1, int(np.sum(self.census.fragments))), self.census.taxonomy.taxa
        return {
            node: Abundance(
                *taxa[node],
                finding=finding,
                identity=round(figures.identity, 4),
                breadth=round(figures.breadth, 3),
                genome=self._genomes[figures.genome],
                clade_fragments=int(self.in_clade[node]),
                estimated_fragments=round(figures.fragments),
                distinct_fragments=round(figures.distinct),
                per_million=rounded(figures.fragments * per_million),
                depth=rounded(figures.depth),
                covered=rounded(figures.covered),
                read_share=rounded(figures.fragments / fragments) if finding == PRESENT else 0.0,
                cell_share=rounded(figures.depth / depth) if finding == PRESENT and depth else 0.0,
            )
            for node, (finding, _, figures, *_) in findings.items()
        }
