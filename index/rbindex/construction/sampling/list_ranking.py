"""Samples of a BWT of which no position is known, by list ranking.

The sentinels' rows and then the sampled rows are the nodes of linked lists, one list for each string. A walk from each
node finds the next and its distance, and adding those up along a list gives the positions.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records, offsets, record_type
from rbindex.bwt.eight import step_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, lf_any, symbol_at
from rbindex.construction.anchors import Anchors
from rbindex.construction.sampling.store import SampleStore, anchors_of
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.samples import SCATTER, Grid, Samples, grid_size
from rbindex.search.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.search.locating.grid import grid_row, group_of, sampled_row_near
from rbindex.threads import Stage, Threads

LEAST_SPARSE_RATE, MOST_SPARSE_SAMPLES = 256, 1 << 23
# Between reports of progress, yet enough to keep the lanes full.
STEPS_AT_ONCE, LEAST_LINKS_AT_ONCE = 1 << 25, 1 << 10

# A walk reaches node `next` after `steps`, or its string's start: then `next` is ~(that sentinel's rank).
LINK = record_type("next steps")
NO_NODE = -1
WALKS = lane_columns("row block steps link")


class Linking(NamedTuple):
    bwt: Bwt
    grid: Grid
    first_node: int
    links: Records


@inline
def _node_row(grid: Grid, node: int) -> int:
    return node if node < grid.sentinels else grid_row(grid, node - grid.sentinels)


@inline
def _node_at(grid: Grid, row: int) -> int:
    """The node at a row that LF has led to, which is never a sentinel's."""
    group = group_of(grid, row)
    return grid.sentinels + group if grid_row(grid, group) == row else NO_NODE


@inline
def _begin(work: Linking, walks: Record, lane: int, link: int) -> None:
    walks.link[lane], walks.steps[lane] = link, 0
    walks.row[lane] = min(_node_row(work.grid, work.first_node + link), work.bwt.rows - 1)


@inline
def _glide(work: Linking, walks: Record, group: int, is_busy: Vector) -> Vector:
    row, steps = load_vector(walks.row, group), load_vector(walks.steps, group)
    symbol, row = step_eight(work.bwt, row, load_vector(walks.block, group))
    moves = is_busy & (symbol < N) & (sampled_row_near(work.grid, row) != row) & (steps < work.bwt.rows)
    store_where(moves, walks.row, group, row)
    store_where(moves, walks.steps, group, steps + 1)
    aim(work.bwt, row)
    return moves


@inline
def _step(work: Linking, walks: Record, lane: int) -> bool:
    symbol = symbol_at(work.bwt, walks.row[lane])
    row = walks.row[lane] = lf_any(work.bwt, symbol, walks.row[lane])
    walks.steps[lane] += symbol != SENTINEL
    reached = ~row if symbol == SENTINEL else _node_at(work.grid, row)
    if symbol != SENTINEL and reached == NO_NODE and walks.steps[lane] < work.bwt.rows:  # damage may make a circle
        return True
    work.links[walks.link[lane]].next, work.links[walks.link[lane]].steps = reached, walks.steps[lane]
    return False


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _link(work: Linking, lanes: Records, first: int, end: int) -> None:
    _run_walks(work, lanes, first, end)


def link_samples(bwt: Bwt, grid: Grid, first: int, end: int, threads: Threads) -> Records:
    work = Linking(bwt, grid, first, np.empty(end - first, LINK))
    size = max(1, min(-(-len(work.links) // threads.workers), max(STEPS_AT_ONCE >> grid.shift, LEAST_LINKS_AT_ONCE)))

    def link_from(lo: int) -> int:
        _link(work, new_lanes(WALKS), lo, hi := min(lo + size, len(work.links)))
        return int(work.links["steps"][lo:hi].sum())

    for steps in threads.map(link_from, range(0, len(work.links), size)):
        threads.report(Stage.ANCHORING, steps)
    return work.links


@kernel
def _follow_strings(links: Records, lengths: Ints, strings_by_rank: Ints) -> None:
    """Turn each link into its node's string (`next`) and its distance from that string's end (`steps`)."""
    for string in range(len(lengths)):
        node, distance = string, 0
        while node >= 0:
            link = links[node]
            node, steps = link.next, link.steps
            link.next, link.steps = string, distance
            distance += steps
        lengths[string], strings_by_rank[~node] = distance, string


def compute_samples(bwt: Bwt, rate: int, threads: Threads, scatter: int = SCATTER) -> tuple[Samples, Ints]:
    """Samples of one row in `rate`, and the length of each string."""
    strings = len(bwt.sentinel_rows)
    grid = Grid(strings, rate.bit_length() - 1, scatter)
    links = link_samples(bwt, grid, 0, strings + grid_size(grid, bwt.rows), threads)
    lengths, strings_by_rank = np.zeros(strings, np.int64), np.zeros(strings, np.int64)
    _follow_strings(links, lengths, strings_by_rank)
    bounds = offsets(lengths + 1)
    store = SampleStore(grid, bwt.rows, bounds[strings_by_rank])
    for first in range(strings, len(links), store.AT_ONCE):
        part = links[first : first + store.AT_ONCE]
        positions = bounds.take(part["next"] + 1, mode="clip") - 1 - part["steps"]
        store.add(positions.clip(0, bwt.rows - 1))  # clipped for a node that no string passes
    return store.samples, lengths


def sparse_rate(bwt: Bwt) -> int:
    """Of samples that serve only for anchors."""
    return max(LEAST_SPARSE_RATE, 1 << (bwt.rows // MOST_SPARSE_SAMPLES).bit_length())


def find_anchors(bwt: Bwt, threads: Threads) -> Anchors:
    return anchors_of(compute_samples(bwt, sparse_rate(bwt), threads)[0])
