"""What `classify`'s page draws. taxa.html has its words."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rbindex.catalog import Catalog, name_at, name_count, sequence_lengths, shown
from rbindex.profiling.abundance import TRACE
from rbindex.profiling.figures import Figures
from rbindex.profiling.profile import Profile
from rbstream.writing.summary import Summary, page_template
from rbstream.writing.taxon_summary import taxa_of

MOST_PLOTS = 24
NARROWEST_BOX = 0.003  # of the classified fragments
NARROWEST_CONTIG = 0.01  # of a genome. Shorter ones are drawn as one
TALLEST = 5  # times the typical depth, so that a plasmid does not flatten the chromosome


class Box(NamedTuple):
    """A clade in the picture of the taxa. Its place and width are shares of the classified fragments."""

    taxon: dict[str, Any]
    row: int
    left: float
    width: float


class Contig(NamedTuple):
    """Its place and width are shares of the genome."""

    name: str
    left: float
    width: float


class Plot(NamedTuple):
    taxon: dict[str, Any]
    heights: list[float]  # as shares of the top, which a pile may pass
    top: float
    ticks: list[tuple[float, str]]
    contigs: list[Contig]
    deepest: str | None  # the contig with the deepest pile, and that depth
    peak: float


def _boxes(profile: Profile, taxa: dict[int, dict[str, Any]]) -> Iterator[Box]:
    """A clade that is all one lower clade is left out, or NCBI's lineages would take thirty rows."""
    parents, in_clade = profile.census.taxonomy.tree.parent, profile.in_clade
    passed_over = {parents[node] for node in taxa if node and in_clade[node] == in_clade[parents[node]]}
    next_child = {0: (0, 0.0)}  # its row and its left edge
    for node, taxon in taxa.items():
        (row, left), width = next_child[parents[node]], in_clade[node] / in_clade[0]
        next_child[parents[node]] = row, left + width
        next_child[node] = row + (node not in passed_over), left
        if node not in passed_over and width >= NARROWEST_BOX:
            yield Box(taxon, row, left, width)


def _round_step(most: float) -> float:
    """The largest of 1, 2, 5, 10 and so on, or of their tenths, that is at most that."""
    power = 10.0 ** math.floor(math.log10(most))
    return next(power * factor for factor in (5, 2, 1) if power * factor <= most * (1 + 1e-9))


def _plot(taxon: dict[str, Any], figures: Figures, catalog: Catalog) -> Plot:
    sequences = np.flatnonzero(catalog.genome_of == figures.genome)
    lengths = sequence_lengths(catalog)[sequences]
    sequences, lengths = sequences[np.argsort(-lengths, kind="stable")], np.sort(lengths)[::-1]
    size, ends = int(lengths.sum()), lengths.cumsum()

    def name_of(number: int) -> str:
        return shown(name_at(catalog.names, sequences[number])).rpartition("#")[2]

    named = int(np.count_nonzero(lengths >= NARROWEST_CONTIG * size))
    contigs = [Contig(name_of(at), (ends[at] - lengths[at]) / size, lengths[at] / size) for at in range(named)]
    if rest := int(lengths[named:].sum()):
        label = name_of(named) if named == len(lengths) - 1 else f"{len(lengths) - named:,} short contigs"
        contigs.append(Contig(label, 1 - rest / size, rest / size))

    depths, step = figures.depths, _round_step(size / 3)
    top = peak = float(depths.max())
    if figures.is_spread and np.median(depths) > 0:
        top = min(peak, TALLEST * figures.depth)
    top = math.ceil(top / _round_step(top / 4)) * _round_step(top / 4)
    scale, unit = (1e6, "Mb") if size >= 1e6 else (1e3, "kb")
    ticks = [(at / size, f"{at / scale:g} {unit}" if at else "0") for at in np.arange(0, 0.88 * size, step)]
    is_piled = peak > top or not figures.is_spread
    deepest = name_of(int(ends.searchsorted(figures.deepest, "right"))) if is_piled else None
    return Plot(taxon, (depths / top).tolist(), top, ticks, contigs, deepest, peak)


def as_page(profile: Profile, summary: Summary, catalog: Catalog) -> str:
    taxa, ends = taxa_of(profile), profile.census.taxonomy.tree.clade_end
    species = [
        taxa[node] | {"strains": [taxa[strain] for strain in profile.strains if node < strain < ends[node]]}
        for node in profile.species
    ]
    drawn = [one for one in profile.species.values() if one.finding != TRACE and len(one.figures.depths)]
    return page_template("taxa.html").render(
        summary,
        genomes=name_count(catalog.genomes),
        species=species,
        boxes=list(_boxes(profile, taxa)),
        plots=[_plot(taxa[one.node], one.figures, catalog) for one in drawn[:MOST_PLOTS]],
    )
