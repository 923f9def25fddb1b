"""Alignments as records and steps, and how a traceback becomes one."""

from typing import NamedTuple

import numpy as np

from rbindex.align.traceback import DELETION, INSERTION, KIND_SHIFT, NO_EDIT, Traceback
from rbindex.arrays import Bytes, offsets, record_type
from rbindex.jit import rare
from rbindex.machine.words import copy_bytes
from rbindex.matches import AlignedSpan, AlignedSpans

# `row` and `count` are the interval of the target string.
ALIGNMENT = record_type("query start end region score row count target_length matches first_step end_step")


class Alignments(NamedTuple):
    records: AlignedSpans
    steps: Bytes  # along the query


@rare
def trace_back(traceback: Traceback, pointer: int, bases: Bytes, at: int, found: AlignedSpan, steps: Bytes) -> int:
    """Write the steps of an alignment that starts at `bases[at]`, from `found.first_step` on.

    Return where in `bases` it ends, or -1 if `steps` is full. A match's step is its base, so matches are copied.
    """
    found.end_step, found.matches, found.target_length = found.first_step, 0, 0
    while True:
        edit = traceback.edits[pointer]
        matches = edit.at - at
        if found.end_step + matches >= len(steps):
            return -1
        found.end_step = copy_bytes(steps, found.end_step, bases, at, edit.at)
        found.matches += matches
        found.target_length += matches
        if edit.earlier == NO_EDIT:
            return int(edit.at)
        steps[found.end_step], kind = edit.step, edit.step >> KIND_SHIFT
        found.end_step += 1
        found.target_length += kind != INSERTION
        at, pointer = edit.at + (kind != DELETION), edit.earlier


def best_of_each(found: Alignments) -> Alignments:
    """For each region in order, the first of its best alignments."""
    records = found.records[np.lexsort((-found.records["score"], found.records["region"]))]
    return Alignments(records[np.diff(records["region"], prepend=-1) > 0], found.steps)


def join_alignments(parts: list[Alignments]) -> Alignments:
    records = np.concatenate([np.empty(0, ALIGNMENT), *(part.records for part in parts)])
    first_steps = offsets(np.array([len(part.steps) for part in parts], np.int64))[:-1]
    steps_before = np.repeat(first_steps, [len(part.records) for part in parts])
    records["first_step"] += steps_before
    records["end_step"] += steps_before
    return Alignments(records, np.concatenate([np.empty(0, np.uint8), *(part.steps for part in parts)]))
