"""Many thousand walks through a BWT, kept in order of their rows.

In a sweep each walk takes one step, and joins the queue of the symbol that it read. LF keeps the order of rows with one
symbol, so the queues, laid end to end, are in order again. A sweep thus crosses memory once, upward. In gigabytes, on a
Zen 4, that costs under half of reading the same lines at random, each of which must first wait for the page tables. A
Zen 1 gains nothing by it.

That is why construction does not use bwt/lanes.py for these walks: its 64 lanes are too few to keep any order.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS
from rbindex.arrays import Ints, Records
from rbindex.bwt.eight import extend_any_eight, symbol_eight
from rbindex.bwt.rank import aim, block_of, fetch
from rbindex.jit import inline
from rbindex.machine.emitter import WIDTH
from rbindex.machine.vectors import Vector, in_lane, lanes_of, load_vector, scatter, with_lane
from rbindex.machine.words import get, put
from rbindex.threads import Threads

MOST_WALKS = 1 << 15  # in a sweep: more gain nothing, and their queues outgrow the cache
AHEAD = 4 * WIDTH  # walks between a prefetch and its use
STEPS_AT_ONCE = 1 << 22  # between reports of progress
QUEUES = 2 * SYMBOLS
FIELDS = 5  # of a walk: its row, and four of the caller's

Eight: TypeAlias = tuple[Vector, Vector, Vector, Vector, Vector]  # walks, field by field


class Queues(NamedTuple):
    """A queue for each symbol, twice over: a sweep empties one set into the other."""

    fields: Ints  # [field, queue, place]
    ends: Ints  # in each field, queue q lies from `q * capacity` to `ends[q]`
    capacity: int


@inline
def _load(queues: Queues, at: int) -> Eight:
    fields, size = queues.fields, QUEUES * queues.capacity
    return (
        load_vector(fields, at),
        load_vector(fields, at + size),
        load_vector(fields, at + 2 * size),
        load_vector(fields, at + 3 * size),
        load_vector(fields, at + 4 * size),
    )


@inline
def _enqueue(queues: Queues, walks: Eight, chosen: Vector, goes_on: Vector) -> None:
    """A walk that has ended is written too, and then written over."""
    places = chosen
    for lane in range(WIDTH):
        queue = in_lane(chosen, lane)
        places = with_lane(places, lane, get(queues.ends, queue))
        put(queues.ends, queue, get(queues.ends, queue) + (in_lane(goes_on, lane) & 1))
    for field in range(FIELDS):
        scatter(queues.fields[field * QUEUES * queues.capacity :], places, walks[field])


def sweeping(
    look_ahead: Callable[[Any, Eight], None], step: Callable[[Any, Eight, Vector, Vector, Vector], tuple[Eight, Vector]]
) -> Callable[[Any, Queues], int]:
    """Compile a loop that moves walks through `work.bwt` for a while, and returns how many steps they took.

    - `look_ahead(work, walks)` prefetches what else their step will touch
    - `step(work, walks, is_live, symbol, next_row)` returns them as moved, and which go on
    """

    @inline
    def prepare(work: Any, walks: Eight) -> None:
        fetch(work.bwt, walks[0])
        look_ahead(work, walks)

    @inline
    def advance(work: Any, queues: Queues, at: int, count: int, other_set: int) -> None:
        walks, is_live = _load(queues, at), lanes_of((1 << min(count, WIDTH)) - 1)
        row = walks[0]
        symbol = symbol_eight(work.bwt, row, block_of(work.bwt, row))
        moved, goes_on = step(work, walks, is_live, symbol, extend_any_eight(work.bwt, symbol, row, row, is_live)[0])
        _enqueue(queues, moved, symbol + other_set, goes_on & is_live & (symbol != SENTINEL))

    @inline
    def run(work: Any, queues: Queues) -> int:
        steps = 0
        while steps < STEPS_AT_ONCE:
            steps_before = steps
            for queue in range(QUEUES):
                first, end = queue * queues.capacity, get(queues.ends, queue)
                for at in range(first, min(first + AHEAD, end), WIDTH):
                    prepare(work, _load(queues, at))
                for at in range(first, end, WIDTH):
                    if at + AHEAD < end:
                        aim(work.bwt, load_vector(queues.fields, at + 2 * AHEAD))
                        prepare(work, _load(queues, at + AHEAD))
                    advance(work, queues, at, end - at, SYMBOLS * (queue < SYMBOLS))
                put(queues.ends, queue, first)
                steps += end - first
            if steps == steps_before:
                break
        return steps

    return run


def _queues_for(walks: Records) -> Queues:
    """Lanes past a queue's end step too, so every place holds rows that exist: at first 0."""
    capacity = WIDTH * (((len(walks) + 2 * AHEAD) // WIDTH + 1) | 1)  # odd, so that the queues share no cache set
    fields, ends = np.zeros((FIELDS, QUEUES * capacity), np.int64), capacity * np.arange(QUEUES)
    fields[:, : len(walks)], ends[0] = walks.view((np.int64, FIELDS)).T, len(walks)
    return Queues(fields.ravel(), ends, capacity)


def run_walks(
    advance: Callable[[Queues], int], walks: Records, threads: Threads, report: Callable[[int], None]
) -> None:
    """Take `walks` to their ends with `advance`, a kernel around a loop from `sweeping`."""
    in_order = np.argsort(walks["row"])
    shares = threads.workers * -(-len(walks) // (threads.workers * MOST_WALKS))

    def run_share(share: int) -> None:
        queues = _queues_for(walks[in_order[share::shares]])
        while steps := advance(queues):
            report(steps)

    list(threads.map(run_share, range(min(shares, len(walks)))))
