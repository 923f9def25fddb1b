"""The tree of the taxa that an index's genomes belong to."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek

NO_RANK = "no rank"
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
