"""A walk over all rows of a BWT, at the cost of its distinct sequence.

The **nodes** are the sentinels' rows and those that start with one rare k-mer. They set out together as one bundle of
rows, which takes each step of LF at once, and parts only where its rows hold different symbols. A part ends when it
comes to other nodes. So every row is passed once, but the copies of a place mostly share their steps.

Each row carries a number from its node. A step leaves those where they lie, and only a fork moves them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, fetch, lf_any, symbol_at
from rbindex.bwt.runs import Runs, decode_runs, new_runs
from rbindex.jit import inline
from rbindex.machine.words import get, peek, put
from rbindex.threads import Threads
from rbindex.tunnels.layout import Triggers, trigger_count
from rbindex.tunnels.triggers import is_trigger

# `width` rows from `row`, whose numbers are those from `carried[at]` on. `lo` and `hi` are the caller's: at first 0.
BUNDLE = record_type("row lo hi", narrow="width at")
Bundle: TypeAlias = Record
AHEAD = 12  # bundles between a prefetch and its use
ROWS_AT_ONCE = 1 << 28  # between reports of progress
PLACES_IN_SHARE, FEWEST_NODES, MOST_NODES = 1 << 14, 1 << 14, 1 << 22  # of those that set out together
BYTES_PER_WALKING_NODE = 2 * BUNDLE.itemsize + 20


class Front(NamedTuple):
    """All the bundles that one share of the nodes has become. They have all taken the same number of steps."""

    nodes: Triggers
    bundles: Records  # [parity of the steps, bundle]
    state: Records
    carried: Ints
    spare: Ints  # the rest is room for a fork
    runs: Runs
    places: Ints


STATE = record_type("steps bundles")


@inline
def node_at(bwt: Bwt, nodes: Triggers, row: int) -> int:
    """The sentinels come first."""
    return row - nodes.first_row + len(bwt.sentinel_rows) if row >= len(bwt.sentinel_rows) else row


@inline
def _sort_by_symbol(bwt: Bwt, front: Front, bundle: Bundle) -> None:
    """Sort a bundle's numbers as LF will sort its rows. Leaves where each symbol's numbers end in `places`."""
    count, places, at = decode_runs(bwt, bundle.row, bundle.row + bundle.width, front.runs), front.places, bundle.at
    for symbol in range(SYMBOLS + 1):
        put(places, symbol, 0)
    for run in range(count):
        symbol = peek(front.runs, run) & 7
        put(places, symbol + 1, get(places, symbol + 1) + (peek(front.runs, run) >> 3))
    for symbol in range(1, SYMBOLS):
        put(places, symbol, get(places, symbol) + get(places, symbol - 1))
    for run in range(count):
        symbol, length = peek(front.runs, run) & 7, peek(front.runs, run) >> 3
        first = get(places, symbol)
        for copy in range(length):
            put(front.spare, first + copy, get(front.carried, at + copy))
        put(places, symbol, first + length)
        at += length
    for copy in range(bundle.width):
        put(front.carried, bundle.at + copy, get(front.spare, copy))


@inline
def ignore(work: Any, front: Front, bundle: Bundle, number: int, steps: int = 0) -> None:
    """For a part of `bundled` that is not needed."""


def bundled(
    visit: Callable[[Any, Front, Bundle, int], None] = ignore,
    move: Callable[[Any, Front, Bundle, int], None] = ignore,
    arrive: Callable[[Any, Front, Bundle, int, int], None] = ignore,
) -> Callable[[Any, Front], int]:
    """Compile a loop that moves a front through `work.bwt` for a while, and returns how many rows it passed.

    Each of these parts takes the work, the front and a bundle first:

    - `visit(steps)` sees each row of the BWT once, before it is stepped from
    - `move(symbol)` sees a bundle that has just taken a step
    - `arrive(node, steps)` sees one that has come to the nodes from `node` on, or to the start of its strings
    """

    @inline
    def go_on(work: Any, front: Front, parent: Bundle, symbol: int, row: int, width: int, at: int) -> None:
        state = front.state[0]
        moved = front.bundles[state.steps & 1, np.uint64(state.bundles)]
        moved.row, moved.lo, moved.hi, moved.width, moved.at = row, parent.lo, parent.hi, width, at
        move(work, front, moved, symbol)
        if symbol == SENTINEL or is_trigger(front.nodes, row):
            arrive(work, front, moved, node_at(work.bwt, front.nodes, row), state.steps)
        else:
            state.bundles += 1

    @inline
    def step(work: Any, front: Front, bundle: Bundle) -> None:
        """Sorting has counted each symbol's rows, so `walks.fork` would only search for them again."""
        symbol = symbol_at(work.bwt, bundle.row)
        lo, hi = extend_any(work.bwt, symbol, bundle.row, bundle.row + bundle.width)
        if hi - lo == bundle.width:
            go_on(work, front, bundle, symbol, lo, hi - lo, bundle.at)
            return
        _sort_by_symbol(work.bwt, front, bundle)
        first = 0
        for symbol in range(SYMBOLS):
            end = get(front.places, symbol)
            if end > first:
                row = lf_any(work.bwt, symbol, bundle.row)
                go_on(work, front, bundle, symbol, row, end - first, bundle.at + first)
            first = end

    @inline
    def run(work: Any, front: Front) -> int:
        state, rows = front.state[0], 0
        while state.bundles and rows < ROWS_AT_ONCE:
            bundles, count, steps = front.bundles[state.steps & 1], state.bundles, state.steps
            state.steps, state.bundles = steps + 1, 0
            for number in range(count):
                aim(work.bwt, bundles[np.uint64(min(number + 2 * AHEAD, count - 1))].row)
                coming = bundles[np.uint64(min(number + AHEAD, count - 1))]
                fetch(work.bwt, coming.row)
                bundle = bundles[np.uint64(number)]
                visit(work, front, bundle, steps)
                step(work, front, bundle)
                rows += bundle.width
        return rows

    return run


def nodes_in_share(bwt: Bwt, nodes: Triggers, threads: Threads) -> int:
    """Enough to keep many bundles under way, yet so few that all threads have work."""
    most = min(PLACES_IN_SHARE * bwt.rows // bwt.runs, MOST_NODES)
    return min(most, max(FEWEST_NODES, trigger_count(nodes) // (4 * threads.workers)))


def walk_bundles(
    bwt: Bwt,
    nodes: Triggers,
    advance: Callable[[Front], int],
    numbers_of: Callable[[int, int], Ints],
    threads: Threads,
    report: Callable[[int], None],
) -> None:
    """`advance` is a kernel around `bundled`. The nodes from i to j carry `numbers_of(i, j)`, and spoil it."""
    size, sentinels = nodes_in_share(bwt, nodes, threads), len(bwt.sentinel_rows)

    def walk(share: tuple[int, int, int]) -> None:
        node, row, width = share
        bundles, state = np.empty((2, width), BUNDLE), np.array([(0, 1)], STATE)
        bundles[0, 0] = row, 0, 0, width, 0
        room = np.empty(width, np.int64), new_runs(width), np.empty(SYMBOLS + 1, np.int64)
        front = Front(nodes, bundles, state, numbers_of(node, node + width), *room)
        while rows := advance(front):
            report(rows)

    ranges = (0, 0, sentinels), (sentinels, nodes.first_row, trigger_count(nodes))
    for_each = ((node, row, count, at) for node, row, count in ranges for at in range(0, count, size))
    shares = ((node + at, row + at, min(size, count - at)) for node, row, count, at in for_each)
    list(threads.map(walk, shares))
