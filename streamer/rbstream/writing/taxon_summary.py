"""A sample's taxa and findings as JSON, and for MultiQC."""

import hashlib
import html
from collections import Counter
from typing import Any

import numpy as np

from rbindex.classification.taxonomy import UNCLASSIFIED, Taxonomy, clade_sums
from rbindex.contents import Contents
from rbindex.profiling.abundance import TRACE
from rbindex.profiling.profile import Profile
from rbstream.writing.kraken_report import largest_first
from rbstream.writing.summary import Summary, as_json, described, heading
from rbstream.writing.tally import Tally

MOST_BARS = 12  # of MultiQC's plot


def taxa_of(profile: Profile) -> dict[int, dict[str, Any]]:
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


def _fingerprints(index: Contents, taxonomy: Taxonomy) -> dict[str, str]:
    """By content, so that `compare` can tell a copy from a new build under the old name."""
    catalog, bwt = index.catalog, index.bwt
    return {
        "index_id": _digest(catalog.names.text, catalog.string_bounds, bwt.first_rows, bwt.sentinel_rows),
        "taxonomy_id": _digest(repr(taxonomy.taxa).encode(), taxonomy.tree.node_of[catalog.genome_of]),
    }


def summarise_taxa(
    profile: Profile, tally: Tally, settings: dict[str, Any], index: Contents, is_complete: bool
) -> Summary:
    return {
        **heading("classify", settings, is_complete),
        **_fingerprints(index, profile.census.taxonomy),
        **{name: getattr(tally, name) for name in ("reads_in", "records_dropped", "bases_in")},
        **({"reads_out": tally.reads_out} if settings["emit"] == "reads" else {}),
        "fragments_in": int(profile.census.fragments.sum()),
        "fragments_classified": int(profile.in_clade[0]),
        "taxa": list(taxa_of(profile).values()),
        "settings": described(settings),
    }


def as_multiqc(profile: Profile, summary: Summary) -> str:
    """A series is known by its name, so that of a species must be the same in every sample."""
    bars, left = Counter[str](), summary["fragments_classified"]
    lines = [line for line in profile.lines(profile.species).values() if line.estimated_fragments]
    for line in sorted(lines, key=lambda line: line.finding == TRACE)[:MOST_BARS]:
        bars[html.escape(line.taxon, quote=False)] += min(line.estimated_fragments, left)  # MultiQC shows it as it is
        left = summary["fragments_classified"] - bars.total()
    bars["other species"] += left
    bars["unclassified"] += int(profile.census.fragments[UNCLASSIFIED])
    section = {
        "id": "rbstream_taxa",
        "section_name": "rbstream classify",
        "description": "Reads or pairs by species. Each sample's own report says which of them are really present.",
        "plot_type": "bargraph",
        "pconfig": {"id": "rbstream_taxa_plot", "title": "rbstream: species", "ylab": "Fragments"},
    }
    return as_json(section | {"data": {html.escape(summary["sample"], quote=False): bars}})
