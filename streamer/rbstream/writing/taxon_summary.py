"""A sample's taxa and findings, and the three forms that they are written in."""

import html
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from rbindex.classification.bins import OWN, SHARED
from rbindex.classification.census import Census
from rbindex.classification.findings import Finding, coarser
from rbindex.classification.taxonomy import UNCLASSIFIED, clade_sums
from rbstream.writing.kraken_report import largest_first
from rbstream.writing.summary import Summary, as_json, described, heading, page_template
from rbstream.writing.tally import Tally

MOST_BARS = 12  # of MultiQC's plot
MOST_PROFILES, PROFILE_COLUMNS = 24, 125
NARROWEST_BOX = 0.003  # of the classified fragments


class Box(NamedTuple):
    """A clade in the picture of the taxa. Its place and width are shares of the classified fragments."""

    taxon: dict[str, Any]
    row: int
    left: float
    width: float


class TaxonSummary:
    def __init__(
        self, census: Census, findings: dict[int, Finding], genomes: list[str], tally: Tally, settings: dict[str, Any]
    ) -> None:
        self._census, self._findings, self._genomes = census, findings, genomes
        self._tree, self._in_clade = census.taxonomy.tree, clade_sums(census.taxonomy.tree, census.fragments)
        self._own_taxa = set(self._tree.node_of.tolist())
        self._taxa = {node: self._taxon(node, depth) for node, depth in largest_first(self._tree, self._in_clade)}
        self.summary: Summary = {
            **heading("classify", settings),
            **{name: getattr(tally, name) for name in ("reads_in", "records_dropped", "bases_in")},
            "fragments_in": int(census.fragments.sum()),
            "fragments_classified": int(self._in_clade[0]),
            "taxa": list(self._taxa.values()),
            "settings": described(settings),
        }

    def _taxon(self, node: int, depth: int) -> dict[str, Any]:
        taxa = self._census.taxonomy.taxa
        fields = {
            "taxid": taxa[node].taxid,
            "taxon": taxa[node].name,
            "rank": taxa[node].rank,
            "depth": depth,
            "fragments": int(self._census.fragments[node]),
            "clade_fragments": int(self._in_clade[node]),
        }
        if one := self._findings.get(node):
            return fields | {
                "identity": round(one.identity, 4),
                "breadth": round(one.breadth, 3),
                "finding": one.finding,
                "error_rate": round(one.errors, 4),
                "genome": self._genomes[one.genome],
                "strays_of": None if one.strays_of is None else taxa[one.strays_of].name,
            }
        return fields | ({"identity": None, "breadth": None, "finding": "trace"} if node in self._own_taxa else {})

    def _ranked(self) -> list[int]:
        """The nodes with a finding: those that are present, then the rest, each by their fragments."""
        fragments = self._census.fragments
        return sorted(
            self._findings, key=lambda node: (self._findings[node].finding != "present", -fragments[node], node)
        )

    def as_json(self) -> str:
        return as_json(self.summary)

    def as_multiqc(self) -> str:
        bars = Counter[str]()
        for taxon in (self._taxa[node] for node in self._ranked()[:MOST_BARS]):
            label = taxon["taxon"] + f" ({taxon['finding']})" * (taxon["finding"] != "present")
            bars[html.escape(label, quote=False)] += taxon["fragments"]  # MultiQC puts it in its page as it is
        bars["other or higher taxa"] += self.summary["fragments_classified"] - bars.total()
        bars["unclassified"] += int(self._census.fragments[UNCLASSIFIED])
        section = {
            "id": "rbstream_taxa",
            "section_name": "rbstream classify",
            "description": "Reads or pairs by taxon. A taxon that is not found present has its finding in brackets.",
            "plot_type": "bargraph",
            "pconfig": {"id": "rbstream_taxa_plot", "title": "rbstream: taxa", "ylab": "Fragments"},
        }
        return as_json(section | {"data": {html.escape(self.summary["sample"], quote=False): bars}})

    def _boxes(self) -> Iterator[Box]:
        """A clade that is all one lower clade is left out, or NCBI's lineages would take thirty rows."""
        tree, in_clade = self._tree, self._in_clade
        passed_over = {
            tree.parent[node] for node in self._taxa if node and in_clade[node] == in_clade[tree.parent[node]]
        }
        next_child = {0: (0, 0.0)}  # its row and its left edge
        for node, taxon in self._taxa.items():
            (row, left), width = next_child[tree.parent[node]], in_clade[node] / in_clade[0]
            next_child[tree.parent[node]] = row, left + width
            next_child[node] = row + (node not in passed_over), left
            if node not in passed_over and width >= NARROWEST_BOX:
                yield Box(taxon, row, left, width)

    def _profile(self, node: int) -> dict[str, Any]:
        touches = self._findings[node].touches
        columns = min(PROFILE_COLUMNS, len(touches))
        widths = coarser(touches[:, OWN] * 0 + 1, columns)
        own, shared = (coarser(touches[:, kind], columns) / widths for kind in (OWN, SHARED))
        tallest = max((own + shared).max(), 1 / len(touches))
        return self._taxa[node] | {"own": (own / tallest).tolist(), "both": ((own + shared) / tallest).tolist()}

    def as_page(self) -> str:
        ranked = self._ranked()
        findings = ((node, self._findings[node]) for node in ranked)
        telling = [node for node, one in findings if one.finding != "trace" or one.strays_of is not None]
        return page_template("taxa.html").render(
            self.summary,
            ranked=[self._taxa[node] for node in ranked],
            boxes=list(self._boxes()),
            profiles=[
                self._profile(node)
                for node in sorted(telling, key=lambda node: -self._census.fragments[node])[:MOST_PROFILES]
            ],
        )
