"""Alignments as records and ops, and the traceback that they come from.

The traceback is a tree of edits instead of a matrix of every cell. A score's traceback pointer is the number of its
latest edit. Matches are not kept: they are what lies between the edits. Edits that no live cell leads back through are
collected, so a long query needs memory for little more than its answer.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes, Ints, Records, offsets, record_type
from rbindex.jit import inline, kernel, rare
from rbindex.machine.words import copy_bytes
from rbindex.search.queries import AlignedSpan, AlignedSpans

# An op is a column of an alignment: `kind << KIND_SHIFT | target symbol`. An insertion has no target symbol.
MATCH, MISMATCH, INSERTION, DELETION = range(4)
KIND_SHIFT = 3
SYMBOL_MASK = (1 << KIND_SHIFT) - 1
NO_EDIT = 0

# `op` is taken just after `at` bases of the region. An edit with none before it only marks the alignment's end.
EDIT = record_type("", "earlier at op")

# `row` and `count` are the interval of the target string.
ALIGNMENT = record_type("query start end region score row count target_length matches first_op end_op")


class Traceback(NamedTuple):
    edits: Records
    moved_to: Array  # while collecting: first whether an edit is live, then its new number
    size: Ints  # [edits made], which passes the array's length if some were lost


class Alignments(NamedTuple):
    records: AlignedSpans
    ops: Bytes  # along the query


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


@rare
def trace_back(traceback: Traceback, pointer: int, bases: Bytes, at: int, found: AlignedSpan, ops: Bytes) -> int:
    """Write the ops of an alignment that starts at `bases[at]`, from `found.first_op` on.

    Return where in `bases` it ends, or -1 if `ops` is full. A match's op is its base, so matches are copied.
    """
    found.end_op, found.matches, found.target_length = found.first_op, 0, 0
    while True:
        edit = traceback.edits[pointer]
        matches = edit.at - at
        if found.end_op + matches >= len(ops):
            return -1
        found.end_op = copy_bytes(ops, found.end_op, bases, at, edit.at)
        found.matches += matches
        found.target_length += matches
        if edit.earlier == NO_EDIT:
            return int(edit.at)
        ops[found.end_op], kind = edit.op, edit.op >> KIND_SHIFT
        found.end_op += 1
        found.target_length += kind != INSERTION
        at, pointer = edit.at + (kind != DELETION), edit.earlier


@kernel
def shift_deletions_right(found: Alignments) -> None:
    """Move each deletion to the right end of its repeat, short of the last base and of another deletion."""
    ops = found.ops
    for record in found.records:
        size = 0  # of the deletion that ends at `at`
        for at in range(record.first_op, record.end_op - 1):
            if ops[at] >> KIND_SHIFT == DELETION:
                size += 1
            elif size and ops[at] == ops[at - size] & SYMBOL_MASK and ops[at + 1] >> KIND_SHIFT != DELETION:
                ops[at], ops[at - size] = ops[at - size], ops[at]
            else:
                size = 0


def best_of_each(found: Alignments) -> Alignments:
    """For each region in order, the first of its best alignments."""
    records = found.records[np.lexsort((-found.records["score"], found.records["region"]))]
    return Alignments(records[np.diff(records["region"], prepend=-1) > 0], found.ops)


def join_alignments(parts: list[Alignments]) -> Alignments:
    records = np.concatenate([np.empty(0, ALIGNMENT), *(part.records for part in parts)])
    first_ops = offsets(np.array([len(part.ops) for part in parts], np.int64))[:-1]
    ops_before = np.repeat(first_ops, [len(part.records) for part in parts])
    records["first_op"] += ops_before
    records["end_op"] += ops_before
    return Alignments(records, np.concatenate([np.empty(0, np.uint8), *(part.ops for part in parts)]))
