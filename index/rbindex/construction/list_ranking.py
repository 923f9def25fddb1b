"""The positions of the nodes in a BWT of which no position is known, by list ranking.

The nodes form linked lists, one for each string. A walk in bundles finds each node's next and its distance, and adding
those up along a list gives the positions.
"""

import functools
from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.arrays import Ints, offsets
from rbindex.bwt.layout import Bwt
from rbindex.construction.bundles import (
    BYTES_PER_WALKING_NODE,
    Bundle,
    Front,
    bundled,
    nodes_in_share,
    walk_bundles,
)
from rbindex.jit import inline, kernel
from rbindex.machine.words import get, prefetch, put, shift_down
from rbindex.resources import require_memory
from rbindex.samples import Anchors
from rbindex.threads import Stage, Threads
from rbindex.tunnels.layout import Triggers, trigger_count
from rbindex.tunnels.triggers import choose_triggers

SHORTEST_SHARED_RUNS = 8  # on average. Below that, bundles are too narrow to pay for a second walk
# Rows for each node. The further a bundle walks the more it parts, so like genomes get a node for each run, or more.
CLOSEST_NODES, FURTHEST_NODES = 64, 1024
AFFORDABLE_NODES = 1 << 24
STRINGS_AT_ONCE = 64  # whose waits for memory overlap
MOST_ANCHORS = 1 << 21


class Nodes(NamedTuple):
    triggers: Triggers  # the nodes that are no sentinels
    positions: Ints
    string_bounds: Ints
    string_starts: Ints  # by rank of a sentinel in the BWT, the position that follows it


Known: TypeAlias = Anchors | Nodes  # the positions that come with a BWT, if any


class Linking(NamedTuple):
    bwt: Bwt
    # The steps to the next node, above its number. A list ends at the rank of the sentinel before its string. Even
    # among 2^34 nodes that leaves room for 2^30 steps, far more than any stretch that lacks the nodes' word.
    links: Ints
    node_bits: int


def is_redundant(bwt: Bwt) -> bool:
    return bwt.rows >= SHORTEST_SHARED_RUNS * bwt.runs


def node_spacing(bwt: Bwt) -> int:
    spacing = bwt.rows // max(bwt.runs, AFFORDABLE_NODES) if is_redundant(bwt) else FURTHEST_NODES
    return min(max(spacing, CLOSEST_NODES), FURTHEST_NODES)


def node_count(bwt: Bwt, nodes: Triggers) -> int:
    return len(bwt.sentinel_rows) + trigger_count(nodes)


@inline
def _link(work: Linking, front: Front, bundle: Bundle, node: int, steps: int) -> None:
    for copy in range(bundle.width):
        put(work.links, get(front.carried, bundle.at + copy), steps << work.node_bits | (node + copy))


_advance = bundled(arrive=_link)


@kernel
def _find_links(work: Linking, front: Front) -> int:
    return _advance(work, front)


@kernel
def _follow(work: Linking, at: Ints, positions: Ints, leaves_positions: bool) -> None:
    """Take some strings from their sentinels' nodes to ~(the rank of the sentinel before them), and count down."""
    left = len(at)
    while left:
        for string in range(len(at)):
            if at[string] >= 0:
                link = get(work.links, at[string])
                if leaves_positions:
                    put(work.links, at[string], positions[string])
                node = link & ((1 << work.node_bits) - 1)
                has_ended = node < len(work.bwt.sentinel_rows)
                at[string], left = ~node if has_ended else node, left - has_ended
                positions[string] -= shift_down(link, work.node_bits)
                prefetch(work.links, node)


def _follow_all(work: Linking, positions: Ints, leaves_positions: bool, threads: Threads) -> Ints:
    ends = np.arange(len(positions))

    def follow(first: int, end: int) -> None:
        for at in range(first, end, STRINGS_AT_ONCE):
            own = slice(at, min(at + STRINGS_AT_ONCE, end))
            _follow(work, ends[own], positions[own], leaves_positions)

    threads.in_shares(follow, len(ends))
    return ~ends


def find_links(bwt: Bwt, nodes: Triggers, threads: Threads) -> Linking:
    count = node_count(bwt, nodes)
    walking = min(count, threads.workers * nodes_in_share(bwt, nodes, threads))
    require_memory(8 * count + BYTES_PER_WALKING_NODE * walking, "finding the positions", "Use a larger machine")
    work = Linking(bwt, np.empty(count, np.int64), count.bit_length())
    report = functools.partial(threads.report, Stage.ANCHORING)
    walk_bundles(bwt, nodes, functools.partial(_find_links, work), np.arange, threads, report)
    return work


def rank_nodes(bwt: Bwt, threads: Threads) -> Nodes:
    triggers, strings = choose_triggers(bwt, bwt.rows // node_spacing(bwt)), len(bwt.sentinel_rows)
    work = find_links(bwt, triggers, threads)
    ranks = _follow_all(work, less_lengths := np.zeros(strings, np.int64), False, threads)
    bounds, starts = offsets(-less_lengths), np.empty(strings, np.int64)
    starts[ranks] = bounds[:-1]
    _follow_all(work, bounds[1:] - 1, True, threads)
    return Nodes(triggers, work.links, bounds, starts)


def anchors_among(known: Known) -> Anchors:
    if isinstance(known, Anchors):
        return known
    positions = known.positions[len(known.string_starts) :]
    chosen = np.arange(min(len(positions), MOST_ANCHORS))
    if len(positions) > MOST_ANCHORS:  # at random, since a stride might pick the same copies at each place
        chosen = np.unique(np.random.default_rng(0).integers(len(positions), size=MOST_ANCHORS))
    chosen = chosen[np.argsort(positions[chosen])]
    return Anchors(known.triggers.first_row + chosen, positions[chosen])


def find_nodes(bwt: Bwt, known: Known, threads: Threads) -> Nodes:
    return known if isinstance(known, Nodes) else rank_nodes(bwt, threads)


def find_anchors(bwt: Bwt, known: Known, threads: Threads) -> Anchors:
    """A BWT may come with none, as ropebwt3's and the shards of an earlier release do."""
    anchors = anchors_among(known)
    return anchors if len(anchors.rows) else anchors_among(find_nodes(bwt, known, threads))
