"""What an index keeps of its suffix array. A position counts symbols of the text: both strands and their sentinels."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints, frozen

# 2^64 divided by the golden ratio, as a signed number: its multiples spread more evenly than any other's.
SCATTER = 0x9E3779B97F4A7C15 - (1 << 64)


class Grid(NamedTuple):
    """One chosen row in each group of `1 << shift` rows after the sentinels'.

    ropebwt3 takes each group's first row (`scatter` 0). Among 2^i identical sequences that samples only one, and a
    walk in any other runs to its start. So our choice wanders within the group.
    """

    sentinels: int
    shift: int
    scatter: int


_NOTHING = frozen(np.empty(0, np.int64))


class Anchors(NamedTuple):
    """Samples of the inverse suffix array: positions spread evenly along the text, with their rows."""

    rows: Ints
    positions: Ints


NO_ANCHORS = Anchors(_NOTHING, _NOTHING)


class Samples(NamedTuple):
    grid: Grid
    packed: Bytes  # the position of each grid row, in `width` bits; empty if there are no samples
    width: int
    string_starts: Ints  # by rank of a sentinel in the BWT, the position that follows it
    anchors: Ints  # for each window of the text, the sample that comes first in it, or -1
    anchor_shift: int


def grid_size(grid: Grid, rows: int) -> int:
    """The number of groups. The last one's chosen row may lie past the end."""
    return -((grid.sentinels - rows) >> grid.shift)


def packed_size(count: int, width: int) -> int:
    return (count * width + 7) // 8 + 8  # a sample is read with one 8-byte load


def no_samples(sentinels: int) -> Samples:
    return Samples(Grid(sentinels, 0, 0), frozen(np.empty(0, np.uint8)), 0, _NOTHING, _NOTHING, 0)


def sample_rate(samples: Samples) -> int:
    return 1 << samples.grid.shift if len(samples.packed) else 0
