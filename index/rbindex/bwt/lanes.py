"""How kernels hide the wait for memory, and use the CPU's vectors.

Many independent walks through the BWT, the lanes, take turns in groups of eight. The blocks of half the lanes are
fetched in one burst, while the other half has its turn. In its turn a group glides: all eight lanes take the ordinary
step at once. A lane that meets anything else halts, and is attended to alone.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from rbindex.arrays import Record, Records, aligned_bytes
from rbindex.bwt.rank import fetch
from rbindex.jit import inline
from rbindex.machine.emitter import WIDTH
from rbindex.machine.vectors import Vector, lane_bits, lanes_of, load_vector, store_vector
from rbindex.machine.words import trailing_zeros

LANES = 64  # a bit for each fits one word
LANE_MASK, HALF_ROUND = LANES - 1, LANES // 2
GROUP = (1 << WIDTH) - 1  # a bit for each lane of a group
NEVER = 1 << 60


def lane_columns(names: str) -> np.dtype[Any]:
    """A record whose every field has a number for each lane."""
    return np.dtype([(name, "<i8", LANES) for name in names.split()])


def new_lanes(columns: np.dtype[Any]) -> Records:
    return aligned_bytes(columns.itemsize).view(columns)


@functools.cache
def _one_lane(columns: np.dtype[Any]) -> np.dtype[Any]:
    if not columns.fields:
        return columns.base
    formats, offsets = zip(*((_one_lane(field[0]), field[1]) for field in columns.fields.values()), strict=True)
    return np.dtype({"names": columns.names, "formats": formats, "offsets": offsets})  # type: ignore[call-overload]


def each_lane(columns: Records) -> Records:
    """The same memory as a record for each lane."""
    return np.ndarray(LANES, _one_lane(columns.dtype), columns, strides=8)


@inline
def fetch_rows(work: Any, lanes: Record, group: int) -> None:
    """The `fetch` of a walk through `work.bwt` whose lanes have a `row` and its `block`."""
    store_vector(lanes.block, group, fetch(work.bwt, load_vector(lanes.row, group)))


def interleaved(
    begin: Callable[[Any, Record, int, int], None],
    fetch_group: Callable[[Any, Record, int], None],
    glide: Callable[[Any, Record, int, Vector], Vector],
    attend: Callable[[Any, Record, int], bool],
) -> Callable[[Any, Records, int, int], None]:
    """Compile a loop over tasks from these parts, each of which takes the work and the lanes first:

    - `begin(lane, task)`
    - `fetch_group(group)` finds and prefetches the blocks that the group needs next
    - `glide(group, is_busy)` moves the busy lanes that it can, and returns which
    - `attend(lane)` deals with one that it did not move, and returns False if its task is done
    """

    @inline
    def run(work: Any, columns: Records, task: int, end: int) -> None:
        lanes, busy, group = columns[0], 0, 0
        for lane in range(min(LANES, end - task)):
            begin(work, lanes, lane, task)
            task, busy = task + 1, busy | 1 << lane
        for first in range(0, HALF_ROUND, WIDTH):
            fetch_group(work, lanes, first)
        while busy:
            if group % HALF_ROUND == 0:
                for ahead in range(HALF_ROUND - group, LANES - group, WIDTH):
                    if (busy >> ahead) & GROUP:
                        fetch_group(work, lanes, ahead)
            halted = (busy >> group) & GROUP
            if halted:
                halted &= ~lane_bits(glide(work, lanes, group, lanes_of(halted)))
            while halted:
                lane = (group + trailing_zeros(halted)) & LANE_MASK  # the mask shows that it is not negative
                halted &= halted - 1
                if attend(work, lanes, lane):
                    continue
                if task < end:
                    begin(work, lanes, lane, task)
                    task += 1
                else:
                    busy ^= 1 << lane
            group = (group + WIDTH) & LANE_MASK

    return run
