"""Alignments as records and ops, and how a traceback becomes one."""

from typing import NamedTuple

import numpy as np

from rbindex.align.traceback import DELETION, INSERTION, KIND_SHIFT, NO_EDIT, SYMBOL_MASK, Traceback
from rbindex.arrays import Bytes, offsets, record_type
from rbindex.jit import kernel, rare
from rbindex.machine.words import copy_bytes
from rbindex.matches import AlignedSpan, AlignedSpans

# `row` and `count` are the interval of the target string.
ALIGNMENT = record_type("query start end region score row count target_length matches first_op end_op")


class Alignments(NamedTuple):
    records: AlignedSpans
    ops: Bytes  # along the query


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
