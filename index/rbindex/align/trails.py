"""How each cell came about, kept as a tree of edits instead of a matrix of every cell.

Matches leave no mark: they are what lies between the edits. Edits that no live cell leads back through are collected,
so a long query needs memory for little more than its answer.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records, record_type
from rbindex.jit import inline, rare

# A step is `kind << KIND_SHIFT | target symbol`. An insertion has a query base and no target base.
MATCH, MISMATCH, INSERTION, DELETION = range(4)
KIND_SHIFT = 3
SYMBOL_MASK = (1 << KIND_SHIFT) - 1
NO_TRAIL = 0

# `step` is taken just after `at` bases of the region. An edit with none before it only marks the alignment's end.
EDIT = record_type("", "earlier at step")


class Trails(NamedTuple):
    edits: Records
    moved_to: Array  # while collecting: first whether an edit is live, then its new number
    size: Ints  # [edits made], which passes the room there is if some were lost


def room_for_trails(edits: int) -> Trails:
    return Trails(np.zeros(edits, EDIT), np.zeros(edits, np.int32), np.ones(1, np.int64))


@inline
def add_edit(trails: Trails, trail: int, at: int, step: int) -> int:
    added = min(trails.size[0], len(trails.edits) - 1)
    edit = trails.edits[np.uint64(added)]
    edit.earlier, edit.at, edit.step = trail, at, step
    trails.size[0] += 1
    return added


@rare
def collect(trails: Trails, lanes: Records, rows: Records) -> None:
    """Keep the edits behind each lane's best cell and behind the cells of its row."""
    edits, moved_to, size = trails.edits, trails.moved_to, trails.size[0]
    for trail in range(size):
        moved_to[trail] = trail == NO_TRAIL
    for number in range(len(lanes)):
        moved_to[lanes[number].best_trail] = 1
        for place in range(lanes[number].size):
            moved_to[rows[number, place].h_trail] = moved_to[rows[number, place].e_trail] = 1
    for trail in range(size - 1, NO_TRAIL, -1):
        moved_to[edits[trail].earlier] |= moved_to[trail]
    kept = 0
    for trail in range(size):
        if moved_to[trail]:
            moved_to[trail], edit, moved = kept, edits[trail], edits[kept]
            moved.earlier, moved.at, moved.step = moved_to[edit.earlier], edit.at, edit.step
            kept += 1
    for number in range(len(lanes)):
        lanes[number].best_trail = moved_to[lanes[number].best_trail]
        for place in range(lanes[number].size):
            cell = rows[number, place]
            cell.h_trail, cell.e_trail = moved_to[cell.h_trail], moved_to[cell.e_trail]
    trails.size[0] = kept
