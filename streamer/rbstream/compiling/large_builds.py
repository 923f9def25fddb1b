"""Compiles what only a very large input would reach."""

import numpy as np

from rbindex.alphabet import N
from rbindex.construction.bitmap import make_bitmap
from rbindex.construction.sorting.backends import OWN_SORTER
from rbindex.construction.sorting.strings import sort_strings
from rbindex.searcher import Searcher
from rbindex.threads import Threads

BASES = 2000


def compile_large_builds() -> None:
    """Sort in 32-bit and in 64-bit numbers. Two copies of a sequence tie in every LMS substring, so all steps run.

    Then make a bitmap.
    """
    bases = np.tile(np.random.default_rng(0).integers(N, size=BASES, dtype=np.uint8), 2)
    for narrow in 0, 4 * len(bases):
        sort_strings(bases, BASES * np.arange(3), range(4), OWN_SORTER, narrow=narrow)
    make_bitmap(Searcher.open("x.rbi").index.bwt, 5, Threads())
