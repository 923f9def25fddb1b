"""The BWT of some strings: name their LMS substrings, sort the suffixes of the reduced text, and induce the rest."""

from collections.abc import Callable

import numpy as np

from rbindex.alphabet import SENTINEL, SORT_KEY, N
from rbindex.arrays import Bytes, Ints, offsets
from rbindex.bwt.dense import bwt_of_symbols
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.sorting.backends import Sorter
from rbindex.construction.sorting.inducing import induce_bwt
from rbindex.construction.sorting.lms_substrings import name_lms_substrings
from rbindex.jit import kernel
from rbindex.machine.elements import put
from rbindex.machine.words import peek
from rbindex.samples import Anchors

NARROW = (1 << 31) - 2  # the longest text that is sorted in 32-bit numbers
ANCHOR_SHIFT = 10
NAMING_SHARE, SORTING_SHARE, INDUCING_SHARE = 0.1, 0.6, 0.3  # of the time


@kernel
def _lay_out(bases: Bytes, bounds: Ints, first: int, end: int, text: Bytes) -> None:
    """Write strings `first` to `end` as sort keys, each followed by its sentinel. A base's key is one more than it."""
    at = 0
    for string in range(first, end):
        start, stop = bounds[string >> 1], bounds[(string >> 1) + 1]
        if string & 1:
            for offset in range(stop - start):
                symbol = peek(bases, stop - 1 - offset)
                put(text, at + offset, 1 + (symbol ^ 3 if symbol < N else N))
        else:
            for offset in range(stop - start):
                put(text, at + offset, 1 + peek(bases, start + offset))
        text[at + stop - start] = SORT_KEY[SENTINEL]
        at += stop - start + 1


def sort_strings(
    bases: Bytes,
    bounds: Ints,
    strings: range,
    sorter: Sorter,
    report: Callable[[float], None] = lambda symbols: None,
    narrow: int = NARROW,
    anchor_shift: int = ANCHOR_SHIFT,
) -> AnchoredBwt:
    """The BWT of `strings`, where sequence i is `bases[bounds[i] : bounds[i + 1]]`, and is not empty."""
    string_bounds = offsets(np.repeat(np.diff(bounds) + 1, 2)[strings.start : strings.stop])
    text = np.empty(rows := int(string_bounds[-1]), np.uint8)
    _lay_out(bases, bounds, strings.start, strings.stop, text)
    workspace = np.empty(rows + 1, np.int32 if rows <= narrow else np.int64)
    reduced, names = name_lms_substrings(text, len(strings), workspace)
    report(NAMING_SHARE * rows)
    lms_count = len(reduced)
    sorter.sort(reduced, names, workspace[:lms_count], lambda share: report(SORTING_SHARE * rows * share))
    anchor_rows = induce_bwt(
        text, workspace, lms_count, anchor_shift, lambda share: report(INDUCING_SHARE * rows * share)
    )
    del workspace, reduced
    found = np.flatnonzero(anchor_rows >= 0)
    return AnchoredBwt(bwt_of_symbols(text), Anchors(anchor_rows[found], found << anchor_shift), string_bounds)
