"""A BWT under construction carries anchors, which cut a walk along a string into many that run side by side."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.samples import Anchors

ANCHORS_KEPT = 1 << 18  # to twice as many


class AnchoredBwt(NamedTuple):
    bwt: Bwt
    anchors: Anchors  # in order of position
    string_bounds: Ints


def spaced(anchors: Anchors, spacing: int) -> Anchors:
    """The first in each window of the text. The windows are a power of two long, and at most `spacing`."""
    windows = anchors.positions >> max(0, spacing.bit_length() - 1)
    is_first = np.diff(windows, prepend=-1) != 0
    return Anchors(anchors.rows[is_first], anchors.positions[is_first])


def with_sentinels(anchors: Anchors, string_bounds: Ints) -> Anchors:
    """These and every string's end, in order of position."""
    rows = np.concatenate([np.arange(len(string_bounds) - 1), anchors.rows])
    positions, first_met = np.unique(np.concatenate([string_bounds[1:] - 1, anchors.positions]), return_index=True)
    return Anchors(rows[first_met], positions)
