"""Many thousand walks through a BWT, kept in order of their rows.

In a sweep each walk takes one step, and joins the queue of the symbol that it read. LF keeps the order of rows with one
symbol, so the queues, laid end to end, are in order again. A sweep thus crosses memory once, upward. In gigabytes that
costs under half of reading the same lines at random, each of which must first wait for the page tables.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS
from rbindex.arrays import Ints, Record, Records
from rbindex.bwt.rank import aim, fetch, lf_any, symbol_at
from rbindex.jit import inline
from rbindex.machine.cells import get, put
from rbindex.threads import Threads

MOST_WALKS = 1 << 16  # in a sweep: more gain nothing, and their queues outgrow the cache
AHEAD = 16  # walks between a prefetch and its use
STEPS_AT_ONCE = 1 << 22  # between reports of progress


class Queues(NamedTuple):
    """A queue for each symbol, twice over: a sweep empties one set into the other. A walk has a field `row`."""

    walks: Records
    ends: Ints  # queue q lies from `q * room` to `ends[q]`
    room: int


def sweeping(
    look_ahead: Callable[[Any, Record], None], step: Callable[[Any, Record, int, int, Record], bool]
) -> Callable[[Any, Queues], int]:
    """Compile a loop that moves walks through `work.bwt` for a while, and returns how many steps they took.

    - `look_ahead(work, walk)` prefetches what else its step will touch
    - `step(work, walk, symbol, next_row, moved)` fills the other fields of `moved`, and says whether the walk goes on
    """

    @inline
    def prepare(work: Any, walk: Record) -> None:
        fetch(work.bwt, walk.row)
        look_ahead(work, walk)

    @inline
    def run(work: Any, queues: Queues) -> int:
        walks, ends, steps = queues.walks, queues.ends, 0
        while steps < STEPS_AT_ONCE:
            steps_before = steps
            for queue in range(2 * SYMBOLS):
                first, end, other_set = queue * queues.room, get(ends, queue), SYMBOLS * (queue < SYMBOLS)
                for at in range(first, min(first + AHEAD, end)):
                    prepare(work, walks[np.uint64(at)])
                for at in range(first, end):
                    aim(work.bwt, walks[np.uint64(min(at + 2 * AHEAD, end - 1))].row)
                    prepare(work, walks[np.uint64(min(at + AHEAD, end - 1))])
                    walk = walks[np.uint64(at)]
                    symbol = symbol_at(work.bwt, walk.row)
                    next_row, place = lf_any(work.bwt, symbol, walk.row), get(ends, other_set + symbol)
                    moved = walks[np.uint64(place)]
                    goes_on = step(work, walk, symbol, next_row, moved)
                    moved.row = next_row
                    put(ends, other_set + symbol, place + (goes_on & (symbol != SENTINEL)))
                put(ends, queue, first)
                steps += end - first
            if steps == steps_before:
                break
        return steps

    return run


def run_walks(
    advance: Callable[[Queues], int], walks: Records, threads: Threads, report: Callable[[int], None]
) -> None:
    """Take `walks` to their ends with `advance`, a kernel around a loop from `sweeping`."""
    in_order = np.argsort(walks["row"])
    groups = threads.workers * -(-len(walks) // (threads.workers * MOST_WALKS))

    def run_group(group: int) -> None:
        own = walks[in_order[group::groups]]
        queues = Queues(np.empty(2 * SYMBOLS * len(own), walks.dtype), len(own) * np.arange(2 * SYMBOLS), len(own))
        queues.walks[: len(own)], queues.ends[0] = own, len(own)
        while steps := advance(queues):
            report(steps)

    list(threads.map(run_group, range(min(groups, len(walks)))))
