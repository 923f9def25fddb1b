"""The samples as an index keeps them: packed, and with anchors among them."""

import numpy as np

from rbindex.arrays import Bytes, Ints, frozen
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.words import load_word, store_word
from rbindex.samples import NO_ANCHORS, Anchors, Grid, Samples, grid_size, packed_size
from rbindex.search.locating.grid import grid_row, sampled_position

SAMPLES_PER_ANCHOR_SHIFT = 6
LEAST_ANCHOR_SHIFT = 12
SPARSEST_ANCHOR_SHIFT = 20


@inline
def _put_number(packed: Bytes, width: int, place: int, number: int) -> None:
    bit = place * width
    store_word(packed, bit >> 3, load_word(packed, bit >> 3) | number << (bit & 7))


@kernel
def _store(samples: Samples, rows: int, first: int, positions: Ints, packed: Bytes, anchors: Ints) -> None:
    for group in range(first, first + len(positions)):
        if grid_row(samples.grid, group) < rows:
            position = positions[group - first]
            _put_number(packed, samples.width, group, position)
            window = position >> samples.anchor_shift
            if anchors[window] < 0 or position < sampled_position(samples, anchors[window]):
                anchors[window] = group


class SampleStore:
    """Takes the grid rows' positions in order, some at a time."""

    AT_ONCE = 1 << 22

    def __init__(self, grid: Grid, rows: int, string_starts: Ints) -> None:
        width, anchor_shift = rows.bit_length(), max(LEAST_ANCHOR_SHIFT, grid.shift + SAMPLES_PER_ANCHOR_SHIFT)
        self._rows, self._stored = rows, 0
        self._packed = np.zeros(packed_size(grid_size(grid, rows), width), np.uint8)
        self._anchors = np.full((rows >> anchor_shift) + 1, -1, np.int64)
        self.samples = Samples(
            grid, frozen(self._packed), width, frozen(string_starts), frozen(self._anchors), anchor_shift
        )

    def add(self, positions: Ints) -> None:
        _store(self.samples, self._rows, self._stored, positions, self._packed, self._anchors)
        self._stored += len(positions)


@kernel
def _unpack(samples: Samples, first: int, stride: int, positions: Ints) -> None:
    for number in range(len(positions)):
        positions[number] = sampled_position(samples, first + number * stride)


def sampled_positions(samples: Samples, first: int, end: int, stride: int = 1) -> Ints:
    positions = np.empty(len(range(first, end, stride)), np.int64)
    _unpack(samples, first, stride, positions)
    return positions


@kernel
def _unpack_anchors(samples: Samples, groups: Ints, anchors: Anchors) -> None:
    for number in range(len(groups)):
        anchors.rows[number] = grid_row(samples.grid, groups[number])
        anchors.positions[number] = sampled_position(samples, groups[number])


def anchors_of(samples: Samples) -> Anchors:
    """An index keeps each anchor as the number of a sample. None, if they would make too few walks."""
    if samples.anchor_shift > SPARSEST_ANCHOR_SHIFT or not len(samples.anchors):
        return NO_ANCHORS
    groups = samples.anchors[samples.anchors >= 0]
    anchors = Anchors(np.empty_like(groups), np.empty_like(groups))
    _unpack_anchors(samples, groups, anchors)
    return anchors


def anchors_in(index: Contents) -> Anchors:
    return index.anchors if len(index.anchors.rows) else anchors_of(index.samples)
