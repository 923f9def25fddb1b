"""Chooses which short tunnels list their copies' positions or genomes, so that no walk is far from one.

The rows of a walk part at each variant, so its cost grows with the square of its length. Evenly spaced lists then cost
a sixth of what as many would at random. Alleles must have theirs at the same place, too. So each tunnel gets a
coordinate from the one that it leads to, and has a list if it passes a multiple of the spacing.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.jit import kernel

NO_SUCCESSOR = -1
UNSEEN, ON_PATH = -1, -2  # for a coordinate
SCATTER, PHASES = 40_503, 1 << 16  # give each chain an arbitrary start, or no short one would ever have a list


class Stretches(NamedTuple):
    """From each tunnel that can have a list to the next one that can. Coordinates fall along a walk."""

    starts: Ints
    ends: Ints


@kernel
def _place(successors: Ints, costs: Ints, can_list: Array, starts: Ints, ends: Ints, path: Ints) -> None:
    for first in range(len(successors)):
        tunnel, depth = first, 0
        while tunnel != NO_SUCCESSOR and starts[tunnel] == UNSEEN:
            starts[tunnel], path[depth], depth = ON_PATH, tunnel, depth + 1
            tunnel = successors[tunnel]
        start = end = first * SCATTER % PHASES
        if tunnel != NO_SUCCESSOR and starts[tunnel] != ON_PATH:  # else the chain ends, or is a loop
            start, end = starts[tunnel], starts[tunnel] if can_list[tunnel] else ends[tunnel]
        for step in range(depth - 1, -1, -1):
            tunnel = path[step]
            start += costs[tunnel]
            starts[tunnel], ends[tunnel] = start, end
            end = start if can_list[tunnel] else end


def stretches_of(successors: Ints, costs: Ints, can_list: Array) -> Stretches:
    starts, ends, path = (np.full(len(successors), UNSEEN) for _ in range(3))
    _place(successors, costs, can_list, starts, ends, path)
    ends[~can_list] = starts[~can_list]
    return Stretches(starts, ends)


def evenly_spaced(stretches: Stretches, words: Ints, room: int) -> Array:
    """Which tunnels get a list of so many `words`, at the least spacing that fits the room."""
    has_list, too_close, wide_enough = np.zeros(len(words), np.bool_), 0, PHASES
    while wide_enough - too_close > 1:
        spacing = (too_close + wide_enough) // 2
        passes = stretches.starts // spacing > stretches.ends // spacing
        if words @ passes <= room:
            wide_enough, has_list = spacing, passes
        else:
            too_close = spacing
    return has_list
