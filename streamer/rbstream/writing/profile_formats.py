"""A sample's taxa as tables: our profile, Bracken's, the CAMI challenge's, and Kraken 2's report."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from rbindex.arrays import Ints
from rbindex.classification.taxonomy import (
    DOMAIN,
    GENOME,
    NO_RANK,
    UNCLASSIFIED,
    Taxonomy,
    Tree,
    clade_sums,
    nodes_at,
    species_of,
)
from rbindex.profiling.abundance import PRESENT, Abundance
from rbindex.profiling.census import Census
from rbstream.writing.summary import table_of

if TYPE_CHECKING:  # Kraken's report needs no model of the sample
    from rbindex.profiling.profile import Profile

CODES = {rank: rank[0].upper() for rank in ("kingdom", "phylum", "class", "order", "family", "genus", "species")}
BRACKEN_COLUMNS = (
    *("name", "taxonomy_id", "taxonomy_lvl"),
    *("kraken_assigned_reads", "added_reads", "new_est_reads", "fraction_total_reads"),
)
CAMI_RANKS = "superkingdom", "phylum", "class", "order", "family", "genus", "species", "strain"
CAMI_DECIMALS = 8


def rank_codes(taxonomy: Taxonomy) -> dict[int, str]:
    """By node. Readers want one domain in a lineage, and find a report without species empty."""
    tree, taxa = taxonomy
    lone = (node for node in species_of(taxonomy).nodes.tolist() if tree.clade_end[node] == node + 1)
    codes = {node: "S" for node in lone if node and taxa[node].rank in (GENOME, NO_RANK, "strain")}
    codes |= {node: CODES[taxon.rank] for node, taxon in enumerate(taxa) if taxon.rank in CODES}
    return dict.fromkeys(nodes_at(taxonomy, DOMAIN), "D") | codes


def largest_first(tree: Tree, in_clade: Ints) -> Iterator[tuple[int, int]]:
    """The clades that have fragments, each before those within it, with its depth."""
    waiting = [(0, 0)] if in_clade[0] else []
    while waiting:
        node, depth = waiting.pop()
        yield node, depth
        children, child = [], node + 1
        while child < tree.clade_end[node]:
            children.append(child)
            child = int(tree.clade_end[child])
        children.sort(key=lambda child: (in_clade[child], -child))
        waiting += [(child, depth + 1) for child in children if in_clade[child]]


def kraken_report(census: Census) -> str:
    """Bracken, MultiQC, Pavian, taxpasta and others read it."""
    (tree, taxa), fragments = census.taxonomy, census.fragments
    in_clade, total = clade_sums(tree, fragments), max(1, fragments.sum())
    letters = rank_codes(census.taxonomy)

    def line(node: int, count: int, code: str, depth: int) -> str:
        name = "  " * depth + taxa[node].name
        return f"{100 * count / total:6.2f}\t{count}\t{fragments[node]}\t{code}\t{taxa[node].taxid}\t{name}\n"

    lines, codes = [line(UNCLASSIFIED, fragments[UNCLASSIFIED], "U", 0)], {0: ("R", -1)}
    for node, depth in largest_first(tree, in_clade):
        # A rank without a code has that of the nearest above it, and how far below that it lies.
        letter, below = codes[tree.parent[node]]
        letter, below = codes[node] = (letters[node], 0) if node in letters else (letter, below + 1)
        lines.append(line(node, in_clade[node], f"{letter}{below or ''}", depth))
    return "".join(lines)


def _table(rows: Iterable[Iterable[object]]) -> str:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def _as_table(profile: "Profile", rank: str | None, _: str) -> str:
    lines = profile.lines(profile.at_rank(rank)).values()
    return _table([Abundance._fields]) + table_of(zip(*lines, strict=True))


def _as_bracken(profile: "Profile", rank: str | None, _: str) -> str:
    """It has no column for a finding, so only what is present is listed. Its readers take no negative `added_reads`."""
    rows: list[Iterable[object]] = [BRACKEN_COLUMNS]
    codes = rank_codes(profile.census.taxonomy)
    for node, line in profile.lines(profile.at_rank(rank)).items():
        if line.finding == PRESENT:
            level, total = codes.get(node, "S1" if line.rank == "strain" else "S"), line.estimated_fragments
            assigned = min(line.clade_fragments, total)
            rows.append((line.taxon, line.taxid, level, assigned, total - assigned, total, f"{line.read_share:.5f}"))
    return _table(rows)


def _cami_path(profile: "Profile", domains: list[int], node: int) -> tuple[int | None, ...]:
    """Its ancestors at CAMI's ranks. What stands for a species, or lies below one, has that rank whatever its own."""
    (tree, taxa), levels = profile.census.taxonomy, dict[str, int]()
    while node:
        rank = "superkingdom" if node in domains else taxa[node].rank.replace("superkingdom", NO_RANK)
        if node in profile.strains or (node in profile.species and rank not in CAMI_RANKS[:-1]):
            rank = "strain" if node in profile.strains else "species"
        levels.setdefault(rank, node)
        node = int(tree.parent[node])
    return tuple(map(levels.get, CAMI_RANKS))


def _as_cami(profile: "Profile", _: str | None, sample: str) -> str:
    """Every rank has its share of the cells. Those are rounded down, since no rank may add up to over 100."""
    depths, taxa = Counter[tuple[int | None, ...]](), profile.census.taxonomy.taxa
    domains = nodes_at(profile.census.taxonomy, DOMAIN)
    for findings, ranks in (profile.species, range(1, len(CAMI_RANKS))), (profile.strains, [len(CAMI_RANKS)]):
        for one in (one for one in findings.values() if one.finding == PRESENT):
            path = _cami_path(profile, domains, one.node)
            depths.update({path[:length]: one.figures.depth for length in ranks if path[length - 1]})
    total = sum(one.figures.depth for one in profile.species.values() if one.finding == PRESENT) or 1
    name = re.sub(r"[^A-Za-z0-9._-]", "_", sample)
    rows: list[Iterable[object]] = [
        [f"@SampleID:{name}\n@Version:0.9.1\n@Ranks:{'|'.join(CAMI_RANKS)}\n"],
        ("@@TAXID", "RANK", "TAXPATH", "TAXPATHSN", "PERCENTAGE"),
    ]
    for path, depth in sorted(depths.items(), key=lambda item: (len(item[0]), -item[1])):
        taxids = [str(taxa[node].taxid) if node else "" for node in path]
        names = "|".join(taxa[node].name.replace("|", "_") if node else "" for node in path)
        percent = math.floor(depth / total * 10 ** (2 + CAMI_DECIMALS)) / 10**CAMI_DECIMALS
        rows.append((taxids[-1], CAMI_RANKS[len(path) - 1], "|".join(taxids), names, f"{percent:.{CAMI_DECIMALS}f}"))
    return _table(rows)


# Each takes the profile, a rank, and the sample's name.
PROFILE_FORMATS: dict[str, Callable[["Profile", str | None, str], str]] = {
    "table": _as_table,
    "bracken": _as_bracken,
    "cami": _as_cami,
}
