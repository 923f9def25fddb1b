"""The tree of the taxa that an index's genomes belong to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek

NO_RANK, DOMAIN, SPECIES, GENOME = "no rank", "domain", "species", "genome"
LIKE_A_DOMAIN = DOMAIN, "superkingdom", "acellular root", "realm"  # viruses have only the last two
UNCLASSIFIED = -1  # in place of a node; as an index it finds the last of `Taxonomy.taxa`


class Taxon(NamedTuple):
    taxid: int
    name: str
    rank: str


ROOT = Taxon(1, "root", NO_RANK)
Lineage = Sequence[Taxon]  # from below the root down


class Tree(NamedTuple):
    """Nodes are numbered in preorder from the root, 0. So a clade is a range, and a set's ancestor is its ends'."""

    parent: Ints
    clade_end: Ints
    node_of: Ints  # by genome


class Taxonomy(NamedTuple):
    tree: Tree
    taxa: list[Taxon]  # by node, and then one for UNCLASSIFIED


def taxonomy_of(lineages: Sequence[Lineage]) -> Taxonomy:
    """From each genome's lineage."""
    children = defaultdict[Taxon, set[Taxon]](set)
    for lineage in lineages:
        for above, below in zip((ROOT, *lineage), lineage, strict=False):
            children[above].add(below)
    nodes, parent, waiting = dict[Taxon, int](), list[int](), [(ROOT, 0)]
    while waiting:
        taxon, its_parent = waiting.pop()
        nodes[taxon] = len(parent)
        parent.append(its_parent)
        waiting += [(child, nodes[taxon]) for child in sorted(children[taxon], reverse=True)]
    clade_end = list(range(1, len(parent) + 1))
    for node in reversed(range(len(parent))):
        clade_end[parent[node]] = max(clade_end[parent[node]], clade_end[node])
    node_of = [nodes[lineage[-1]] if lineage else 0 for lineage in lineages]
    tree = Tree(*(np.array(column, np.int64) for column in (parent, clade_end, node_of)))
    return Taxonomy(tree, [*nodes, Taxon(0, "unclassified", NO_RANK)])


class Groups(NamedTuple):
    """A partition of the genomes. Several groups may have one node."""

    of_genome: Ints
    nodes: Ints


def _groups(nodes: Ints, stands_alone: Array) -> Groups:
    labels = np.where(stands_alone, ~np.arange(len(nodes)), nodes)
    _, firsts, of_genome = np.unique(labels, return_index=True, return_inverse=True)
    return Groups(of_genome, nodes[firsts])


def leading(groups: Groups, amounts: Array) -> Ints:
    """For each group, the first of its genomes with the largest amount."""
    order = np.lexsort((-amounts, groups.of_genome))
    return order[np.searchsorted(groups.of_genome[order], np.arange(len(groups.nodes)))]


def _domains(taxonomy: Taxonomy) -> list[int]:
    """One in a lineage at most, since SILVA has superkingdoms within a domain."""
    nodes, node = [], 1
    while node < len(taxonomy.tree.parent):
        _, name, rank = taxonomy.taxa[node]
        if rank in LIKE_A_DOMAIN or (name == "Viruses" and not taxonomy.tree.parent[node]):
            nodes.append(node)
            node = int(taxonomy.tree.clade_end[node])
        else:
            node += 1
    return nodes


def nodes_at(taxonomy: Taxonomy, rank: str) -> list[int]:
    """In order. NCBI's superkingdoms became domains in 2025, so either word will do."""
    nodes = [node for node, taxon in enumerate(taxonomy.taxa[:-1]) if taxon.rank == rank]
    return _domains(taxonomy) if rank == DOMAIN or (rank == "superkingdom" and not nodes) else nodes


def at_rank(taxonomy: Taxonomy, rank: str) -> Ints:
    """For each node, the highest of that rank that holds it, or UNCLASSIFIED."""
    above = np.full(len(taxonomy.taxa), UNCLASSIFIED)
    for node in reversed(nodes_at(taxonomy, rank)):
        above[node : taxonomy.tree.clade_end[node]] = node
    return above


def require_rank(taxonomy: Taxonomy, rank: str, name: str) -> None:
    ranks = dict.fromkeys(taxon.rank for taxon in taxonomy.taxa[1:-1])
    if not any(nodes_at(taxonomy, rank)):
        raise InputError(
            f"{name}: no genome of the index lies in a taxon of rank {rank!r}. Choose from: {', '.join(ranks)}"
        )


def species_of(taxonomy: Taxonomy) -> Groups:
    """A genome without a species stands for itself, unless its taxon is a strain, or has no rank and none below it."""
    tree, own = taxonomy.tree, taxonomy.tree.node_of
    species, ranks = at_rank(taxonomy, SPECIES)[own], [taxonomy.taxa[node].rank for node in own]
    may_be_species = np.isin(ranks, [NO_RANK, "strain"]) & (tree.clade_end[own] == own + 1) & (own > 0)
    return _groups(np.where(species == UNCLASSIFIED, own, species), (species == UNCLASSIFIED) & ~may_be_species)


def strains_of(tree: Tree, species: Groups) -> Groups:
    """The taxa below the species. A genome that has none is a nameless strain, with its species' node."""
    return _groups(tree.node_of, tree.node_of == species.nodes[species.of_genome])


def in_clades(tree: Tree, clades: Iterable[int]) -> Array:
    """For each node, and last for UNCLASSIFIED, whether it is one of these or lies within one."""
    is_within_any = np.zeros(len(tree.parent) + 1, np.bool_)
    for clade in clades:
        is_within_any[clade : None if clade == UNCLASSIFIED else tree.clade_end[clade]] = True
    return is_within_any


def clade_sums(tree: Tree, amounts: Ints) -> Ints:
    before = np.concatenate([[0], np.cumsum(amounts)])
    return before[tree.clade_end] - before[: len(tree.parent)]


@inline
def is_within(tree: Tree, node: int, clade: int) -> bool:
    return bool(clade <= node < peek(tree.clade_end, clade))


@inline
def with_genome(tree: Tree, clade: int, genome: int) -> int:
    """The lowest clade that holds both. An empty one is UNCLASSIFIED."""
    node = peek(tree.node_of, genome)
    if clade == UNCLASSIFIED:
        return node
    while not is_within(tree, node, clade):
        clade = peek(tree.parent, clade)
    return clade


@kernel
def _find_ancestors(tree: Tree, first: Ints, genomes: Ints, clades: Ints) -> None:
    for number in range(len(clades)):
        for holder in range(first[number], first[number + 1]):
            clades[number] = with_genome(tree, clades[number], genomes[holder])


def common_ancestors(tree: Tree, first: Ints, genomes: Ints) -> Ints:
    """The lowest common ancestor of each share of `genomes`."""
    clades = np.full(len(first) - 1, UNCLASSIFIED)
    _find_ancestors(tree, first, genomes, clades)
    return clades
