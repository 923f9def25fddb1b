"""The traceback, kept as a tree of edits instead of a matrix of every cell.

A score's traceback pointer is the number of its latest edit. Matches are not kept: they are what lies between the
edits. Edits that no live cell leads back through are collected, so a long query needs memory for little more than its
answer.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints, Records, record_type
from rbindex.jit import inline, rare

# An op is a column of an alignment: `kind << KIND_SHIFT | target symbol`. An insertion has no target symbol.
MATCH, MISMATCH, INSERTION, DELETION = range(4)
KIND_SHIFT = 3
SYMBOL_MASK = (1 << KIND_SHIFT) - 1
NO_EDIT = 0

# `op` is taken just after `at` bases of the region. An edit with none before it only marks the alignment's end.
EDIT = record_type("", "earlier at op")


class Traceback(NamedTuple):
    edits: Records
    moved_to: Array  # while collecting: first whether an edit is live, then its new number
    size: Ints  # [edits made], which passes the array's length if some were lost


def new_traceback(edits: int) -> Traceback:
    return Traceback(np.zeros(edits, EDIT), np.zeros(edits, np.int32), np.ones(1, np.int64))


@inline
def add_edit(traceback: Traceback, earlier: int, at: int, op: int) -> int:
    added = min(traceback.size[0], len(traceback.edits) - 1)
    edit = traceback.edits[np.uint64(added)]
    edit.earlier, edit.at, edit.op = earlier, at, op
    traceback.size[0] += 1
    return added


@rare
def collect(traceback: Traceback, lanes: Records, rows: Records) -> None:
    """Keep the edits behind each lane's best cell and behind the cells of its row."""
    edits, moved_to, size = traceback.edits, traceback.moved_to, traceback.size[0]
    for old in range(size):
        moved_to[old] = old == NO_EDIT
    for number in range(len(lanes)):
        moved_to[lanes[number].best_edit] = 1
        for place in range(lanes[number].size):
            moved_to[rows[number, place].h_edit] = moved_to[rows[number, place].e_edit] = 1
    for old in range(size - 1, NO_EDIT, -1):
        moved_to[edits[old].earlier] |= moved_to[old]
    kept = 0
    for old in range(size):
        if moved_to[old]:
            moved_to[old], edit, moved = kept, edits[old], edits[kept]
            moved.earlier, moved.at, moved.op = moved_to[edit.earlier], edit.at, edit.op
            kept += 1
    for number in range(len(lanes)):
        lanes[number].best_edit = moved_to[lanes[number].best_edit]
        for place in range(lanes[number].size):
            cell = rows[number, place]
            cell.h_edit, cell.e_edit = moved_to[cell.h_edit], moved_to[cell.e_edit]
    traceback.size[0] = kept
