"""A BWT under construction carries marks, rows whose positions are known. Every long walk is cut into parts at them."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.samples import Marks

NO_MARKS = Marks(np.empty(0, np.int64), np.empty(0, np.int64))


class Marked(NamedTuple):
    bwt: Bwt
    marks: Marks  # in order of position
    string_bounds: Ints


def spaced(marks: Marks, spacing: int) -> Marks:
    """The first in each window of the text. The windows are a power of two long, and at most `spacing`."""
    windows = marks.positions >> max(0, spacing.bit_length() - 1)
    is_first = np.diff(windows, prepend=-1) != 0
    return Marks(marks.rows[is_first], marks.positions[is_first])


def with_sentinels(marks: Marks, string_bounds: Ints) -> Marks:
    """These and every string's end, in order of position."""
    rows = np.concatenate([np.arange(len(string_bounds) - 1), marks.rows])
    positions, first_met = np.unique(np.concatenate([string_bounds[1:] - 1, marks.positions]), return_index=True)
    return Marks(rows[first_met], positions)
