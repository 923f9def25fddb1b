"""A sample's taxa and findings: as JSON, for MultiQC, and as the figures of a page. taxa.html has the page's words."""

import hashlib
import html
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rbindex.catalog import Catalog, name_at, name_count, sequence_lengths, shown
from rbindex.classification.taxonomy import UNCLASSIFIED, Taxonomy, clade_sums
from rbindex.profiling.abundance import TRACE
from rbindex.profiling.figures import Figures
from rbindex.profiling.profile import Profile
from rbindex.searcher import Searcher
from rbstream.writing.profile_formats import PROFILE_FORMATS, largest_first
from rbstream.writing.summary import Reports, Summary, page_template
from rbstream.writing.tally import Tally

MOST_BARS = 12  # of MultiQC's plot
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


def _taxa_of(profile: Profile) -> dict[int, dict[str, Any]]:
    """By node, in the order of Kraken's report: each taxon that has fragments, and those above it."""
    (tree, taxa), fragments = profile.census.taxonomy, profile.census.fragments
    findings, own_taxa = profile.species | profile.strains, set(tree.node_of.tolist())
    lines = profile.lines(profile.species) | profile.lines(profile.strains)
    has_finding = np.isin(np.arange(len(fragments)), list(findings))
    order = profile.in_clade + (clade_sums(tree, has_finding.astype(np.int64)) > 0)
    listed = {}
    for node, level in largest_first(tree, order):
        fields: dict[str, Any] = dict(zip(("taxid", "taxon", "rank"), taxa[node], strict=True))
        fields |= {"depth": level, "fragments": int(fragments[node]), "clade_fragments": int(profile.in_clade[node])}
        if one := findings.get(node):
            fields |= lines[node]._asdict() | {"depth": level, "genome_depth": lines[node].depth}
            fields["error_rate"], fields["error_rate_decides"] = round(one.figures.errors, 4), one.is_assumed
            fields["strays_of"] = None if one.strays_of is None else taxa[one.strays_of].name
        elif node in own_taxa:
            fields |= {"identity": None, "breadth": None, "finding": TRACE}
        listed[node] = fields
    return listed


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()[:16]


def _fingerprints(searcher: Searcher, taxonomy: Taxonomy) -> dict[str, str]:
    """By content, so that `compare` can tell a copy from a new build under the old name."""
    return {
        "index_id": _digest(*searcher.identifying_arrays()),
        "taxonomy_id": _digest(repr(taxonomy.taxa).encode(), taxonomy.tree.node_of[searcher.catalog.genome_of]),
    }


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


class TaxonReports(Reports):
    def __init__(
        self,
        settings: dict[str, Any],
        tally: Tally,
        is_complete: bool,
        profile: Profile,
        searcher: Searcher,
        profile_format: str,
        rank: str | None,
    ) -> None:
        self._profile, self._taxa, self._catalog = profile, _taxa_of(profile), searcher.catalog
        self._write_profile, self._rank = PROFILE_FORMATS[profile_format], rank
        figures = {
            **_fingerprints(searcher, profile.census.taxonomy),
            **{name: getattr(tally, name) for name in ("reads_in", "records_dropped", "bases_in")},
            **({"reads_out": tally.reads_out} if settings["emit"] == "reads" else {}),
            "fragments_in": int(profile.census.fragments.sum()),
            "fragments_classified": int(profile.in_clade[0]),
            "taxa": list(self._taxa.values()),
        }
        super().__init__("classify", settings, figures, is_complete)

    def profile(self) -> str:
        return self._write_profile(self._profile, self._rank, self.fields["sample"])

    def report(self) -> str:
        profile, taxa, ends = self._profile, self._taxa, self._profile.census.taxonomy.tree.clade_end
        species = [
            taxa[node] | {"strains": [taxa[strain] for strain in profile.strains if node < strain < ends[node]]}
            for node in profile.species
        ]
        drawn = [one for one in profile.species.values() if one.finding != TRACE and len(one.figures.depths)]
        return page_template("taxa.html").render(
            self.fields,
            genomes=name_count(self._catalog.genomes),
            species=species,
            boxes=list(_boxes(profile, taxa)),
            plots=[_plot(taxa[one.node], one.figures, self._catalog) for one in drawn[:MOST_PLOTS]],
        )

    def _multiqc_section(self) -> tuple[Summary, Summary]:
        """A series is known by its name, so that of a species must be the same in every sample."""
        profile = self._profile
        bars, left = Counter[str](), self.fields["fragments_classified"]
        lines = [line for line in profile.lines(profile.species).values() if line.estimated_fragments]
        for line in sorted(lines, key=lambda line: line.finding == TRACE)[:MOST_BARS]:
            bars[html.escape(line.taxon, quote=False)] += min(
                line.estimated_fragments, left
            )  # MultiQC shows it as it is
            left = self.fields["fragments_classified"] - bars.total()
        bars["other species"] += left
        bars["unclassified"] += int(profile.census.fragments[UNCLASSIFIED])
        section = {
            "id": "rbstream_taxa",
            "section_name": "rbstream classify",
            "description": "Reads or pairs by species. Each sample's own report says which of them are really present.",
            "plot_type": "bargraph",
            "pconfig": {"id": "rbstream_taxa_plot", "title": "rbstream: species", "ylab": "Fragments"},
        }
        return section, bars
