"""The rank array of like genomes, from walks in bundles (see bundles.py) and not a step for each row.

Both BWTs take the rows of one k-mer as their nodes.

1. Each bundle of the new BWT searches the old one for what it has read. So each link between two new nodes comes with
   the old nodes whose links spell the same.
2. Those are in the order of the nodes that they come from. So a binary search among them hands a rank on along the
   link, from each string's sentinel to its start.
3. The bundles set out again, and carry the ranks. While the old rows between those hold one symbol, all move alike.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import count_below, extend_any, fetch, lf_any
from rbindex.construction.bundles import Bundle, Front, bundled, node_at, walk_bundles
from rbindex.construction.list_ranking import find_links, is_redundant, node_count, node_spacing
from rbindex.construction.rank_array import Ranks
from rbindex.jit import inline, kernel
from rbindex.machine.words import atomic_or, get, prefetch, put
from rbindex.resources import available_memory
from rbindex.threads import Threads
from rbindex.tunnels.layout import Triggers
from rbindex.tunnels.triggers import choose_triggers, triggers_in

STEPS_PER_RUN = 8  # a walk in bundles takes about as long as so many steps of single rows
LINK = record_type("next lo hi")  # the next node, and the old nodes that the same bases lead to
BYTES_PER_NODE = 32


class Joining(NamedTuple):
    bwt: Bwt  # the new one
    old: Bwt
    old_nodes: Triggers
    links: Records
    ranks: Ranks


def suits_bundles(old: Bwt, new: Bwt) -> bool:
    nodes = len(old.sentinel_rows) + len(new.sentinel_rows) + (old.rows + new.rows) // _spacing(old, new)
    is_quicker = STEPS_PER_RUN * (old.runs + 2 * new.runs) < new.rows
    return is_quicker and BYTES_PER_NODE * nodes < available_memory() // 2


def _spacing(old: Bwt, new: Bwt) -> int:
    return max(node_spacing(new), node_spacing(old) * is_redundant(old))


@inline
def _search_old(work: Joining, front: Front, bundle: Bundle, symbol: int) -> None:
    bundle.lo, bundle.hi = extend_any(work.old, symbol, bundle.lo, bundle.hi)
    fetch(work.old, bundle.lo)


@inline
def _begin_search(work: Joining, front: Front, bundle: Bundle, steps: int) -> None:
    if steps == 0 and bundle.row < len(work.bwt.sentinel_rows):
        bundle.lo, bundle.hi = 0, len(work.old.sentinel_rows)
    elif steps == 0:
        bundle.lo, bundle.hi = work.old_nodes.first_row, work.old_nodes.end_row


@inline
def _link(work: Joining, front: Front, bundle: Bundle, node: int, steps: int) -> None:
    lo = node_at(work.old, work.old_nodes, bundle.lo)
    for copy in range(bundle.width):
        link = work.links[np.uint64(get(front.carried, bundle.at + copy))]
        link.next, link.lo, link.hi = node + copy, lo, lo + bundle.hi - bundle.lo


_advance_search = bundled(_begin_search, _search_old, _link)


@kernel
def _find_links(work: Joining, front: Front) -> int:
    return _advance_search(work, front)


@kernel
def _hand_on(work: Joining, origins: Ints, first: int, end: int, node_ranks: Ints) -> None:
    """For some strings. `origins` has the old node that links to each. A rank is left as one among all old rows."""
    strings = len(work.old.sentinel_rows)
    for string in range(first, end):
        link, rank = work.links[string], strings
        node_ranks[string] = strings
        while link.next >= len(work.bwt.sentinel_rows):
            rank = link.lo + count_below(origins[link.lo : link.hi], rank)
            node_ranks[link.next] = rank - strings + work.old_nodes.first_row
            link = work.links[np.uint64(link.next)]
            prefetch(work.links, link.next)


@inline
def _move_ranks(work: Joining, front: Front, bundle: Bundle, symbol: int) -> None:
    """A row's rank is what it carries, plus `bundle.lo`."""
    first = get(front.carried, bundle.at) + bundle.lo
    last = get(front.carried, bundle.at + bundle.width - 1) + bundle.lo
    lo, hi = extend_any(work.old, symbol, first, last)
    if hi - lo == last - first:
        bundle.lo += lo - first
    else:
        for at in range(bundle.at, bundle.at + bundle.width):
            put(front.carried, at, lf_any(work.old, symbol, get(front.carried, at) + bundle.lo))
        bundle.lo = 0
    fetch(work.old, lo)
    prefetch(work.ranks.is_new, (bundle.row + lo) >> 6)


@inline
def _record(work: Joining, front: Front, bundle: Bundle, steps: int) -> None:
    if not len(work.ranks.is_new):
        for copy in range(bundle.width):
            row = bundle.row + copy
            put(work.ranks.merged_rows, row, row + get(front.carried, bundle.at + copy) + bundle.lo)
        return
    first = bundle.row + bundle.lo
    word, bits = (first + get(front.carried, bundle.at)) >> 6, 0
    for copy in range(bundle.width):
        merged_row = first + copy + get(front.carried, bundle.at + copy)
        if merged_row >> 6 != word:
            atomic_or(work.ranks.is_new, word, bits)
            word, bits = merged_row >> 6, 0
        bits |= 1 << (merged_row & 63)
    atomic_or(work.ranks.is_new, word, bits)


_advance_ranks = bundled(_record, _move_ranks)


@kernel
def _walk(work: Joining, front: Front) -> int:
    return _advance_ranks(work, front)


def _origins(old: Bwt, nodes: Triggers, threads: Threads) -> Ints:
    linking = find_links(old, nodes, threads)
    origins, following = np.empty_like(linking.links), linking.links
    following &= (1 << linking.node_bits) - 1
    origins[following] = np.arange(len(origins))
    return origins


def rank_in_bundles(old: Bwt, new: Bwt, ranks: Ranks, threads: Threads, report: Callable[[int], None]) -> None:
    nodes, strings = choose_triggers(new, new.rows // _spacing(old, new)), len(new.sentinel_rows)
    work = Joining(new, old, triggers_in(old, nodes), np.empty(node_count(new, nodes), LINK), ranks)
    quiet = Threads(threads.workers)
    origins = _origins(old, work.old_nodes, quiet)
    walk_bundles(new, nodes, functools.partial(_find_links, work), np.arange, quiet, lambda rows: None)
    node_ranks = np.empty(len(work.links), np.int64)
    quiet.in_shares(lambda first, end: _hand_on(work, origins, first, end, node_ranks), strings)
    walk_bundles(new, nodes, functools.partial(_walk, work), lambda first, end: node_ranks[first:end], quiet, report)
