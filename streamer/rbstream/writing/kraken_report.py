"""Kraken 2's report, which Bracken, MultiQC, Pavian, taxpasta and others read."""

from collections.abc import Iterator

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
from rbindex.profiling.census import Census

CODES = {rank: rank[0].upper() for rank in ("kingdom", "phylum", "class", "order", "family", "genus", "species")}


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
