"""The query as a graph whose paths from the root spell, right to left, the strings to be aligned.

For a local alignment that is the prefix DAWG, which is the suffix automaton of the reversed query (Blumer et al.).
For an end-to-end alignment it is a chain.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes, Records, record_type
from rbindex.jit import inline

LETTERS = 5
NONE = -1

# Every edge into a node has its `symbol`. Its strings first occur `depth` symbols from the query's end.
# `link` and `longest` serve the construction; `cells` heads the node's row, which `waiting` successors still need.
NODE = record_type("", "symbol depth link longest first_edge edges waiting cells")


class Dawg(NamedTuple):
    nodes: Records
    successors: Array  # [node, symbol]
    predecessors: Array  # each node's lie together, from its `first_edge`
    order: Array  # topological
    depth_counts: Array


def room_for_dawg(length: int) -> Dawg:
    nodes = 2 * length + 2
    lists = (np.empty(size, np.int32) for size in ((nodes, LETTERS), 3 * length + 2, nodes, length + 2))
    return Dawg(np.empty(nodes, NODE), *lists)


@inline
def _new_node(dawg: Dawg, number: int, symbol: int, depth: int, longest: int, like: int) -> None:
    """Make a node with the same edges out as node `like`, or with none."""
    node = dawg.nodes[number]
    node.symbol, node.depth, node.longest = symbol, depth, longest
    node.link = NONE if like == NONE else dawg.nodes[like].link
    node.edges = node.waiting = 0
    for letter in range(LETTERS):
        dawg.successors[number, letter] = NONE if like == NONE else dawg.successors[like, letter]


@inline
def _grow_automaton(dawg: Dawg, last: int, count: int) -> int:
    """Join the newest node to every suffix that lacked its symbol. Return the number of nodes."""
    nodes, successors, newest = dawg.nodes, dawg.successors, count - 1
    symbol, suffix = nodes[newest].symbol, last
    while suffix != NONE and successors[suffix, symbol] == NONE:
        successors[suffix, symbol], suffix = newest, nodes[suffix].link
    nodes[newest].link = known = 0 if suffix == NONE else successors[suffix, symbol]
    if suffix == NONE or nodes[known].longest == nodes[suffix].longest + 1:
        return count
    _new_node(dawg, count, symbol, nodes[known].depth, nodes[suffix].longest + 1, known)
    while suffix != NONE and successors[suffix, symbol] == known:
        successors[suffix, symbol], suffix = count, nodes[suffix].link
    nodes[known].link = nodes[newest].link = count
    return count + 1


@inline
def _list_predecessors(dawg: Dawg, count: int) -> None:
    for number in range(count):
        for letter in range(LETTERS):
            if dawg.successors[number, letter] != NONE:
                dawg.nodes[dawg.successors[number, letter]].edges += 1
                dawg.nodes[number].waiting += 1
    end = 0
    for number in range(count):
        end += dawg.nodes[number].edges
        dawg.nodes[number].first_edge = end
    for place in range(count):  # filled from the back, so the deepest predecessor, with the best cells, comes first
        number = dawg.order[place]
        for letter in range(LETTERS):
            if dawg.successors[number, letter] != NONE:
                successor = dawg.nodes[dawg.successors[number, letter]]
                successor.first_edge -= 1
                dawg.predecessors[successor.first_edge] = number


@inline
def _order_by_depth(dawg: Dawg, count: int, length: int) -> None:
    places = dawg.depth_counts
    for depth in range(length + 2):
        places[depth] = 0
    for number in range(count):
        places[dawg.nodes[number].depth + 1] += 1
    for depth in range(length):
        places[depth + 1] += places[depth]
    for number in range(count):
        dawg.order[places[dawg.nodes[number].depth]] = number
        places[dawg.nodes[number].depth] += 1


@inline
def build_dawg(dawg: Dawg, text: Bytes, start: int, end: int, chain: bool) -> int:
    """Fill `dawg` for `text[start:end]`, and return its number of nodes. Node 0 is the root."""
    _new_node(dawg, 0, 0, 0, 0, NONE)
    last, count = 0, 1
    for depth in range(1, end - start + 1):
        newest, count = count, count + 1
        _new_node(dawg, newest, text[end - depth], depth, depth, NONE)
        if chain:
            dawg.successors[last, text[end - depth]] = newest
        else:
            count = _grow_automaton(dawg, last, count)
        last = newest
    _order_by_depth(dawg, count, end - start)
    _list_predecessors(dawg, count)
    return count
