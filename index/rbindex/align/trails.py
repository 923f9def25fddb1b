"""How each cell came about, kept as a tree of steps instead of a matrix of every cell.

Steps that no live cell leads back through are collected, so a long query needs memory for little more than its answer.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records
from rbindex.jit import inline, rare

# A step is `kind << 3 | target symbol`. An insertion has a query base and no target base.
MATCH, MISMATCH, INSERTION, DELETION = range(4)
START = 0


class Trails(NamedTuple):
    steps: Ints  # earlier trail << 8 | step
    moved_to: Array
    size: Ints  # [steps made], which passes the room there is if some were lost


def room_for_trails(steps: int) -> Trails:
    return Trails(np.zeros(steps, np.int64), np.empty(steps, np.int32), np.ones(1, np.int64))


@inline
def add_step(trails: Trails, trail: int, step: int) -> int:
    added = min(trails.size[0], len(trails.steps) - 1)
    trails.steps[np.uint64(added)] = trail << 8 | step
    trails.size[0] += 1
    return added


@rare
def collect(trails: Trails, cells: Records, best: int) -> int:
    """Keep the steps behind `cells` and behind the trail `best`. Return that trail's new number."""
    steps, moved_to, size = trails.steps, trails.moved_to, trails.size[0]
    for trail in range(size):
        moved_to[trail] = trail in (START, best)
    for number in range(len(cells)):
        moved_to[cells[number].h_trail] = moved_to[cells[number].e_trail] = 1
    for trail in range(size - 1, START, -1):
        moved_to[steps[trail] >> 8] |= moved_to[trail]
    kept = 0
    for trail in range(size):
        if moved_to[trail]:
            moved_to[trail] = kept
            steps[kept], kept = moved_to[steps[trail] >> 8] << 8 | steps[trail] & 255, kept + 1
    for number in range(len(cells)):
        cell = cells[number]
        cell.h_trail, cell.e_trail = moved_to[cell.h_trail], moved_to[cell.e_trail]
    trails.size[0] = kept
    return moved_to[best]
