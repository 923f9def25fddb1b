"""Compiles what only a very large input would reach."""

import numpy as np

from rbindex.alphabet import N
from rbindex.construction.bitmap import make_bitmap
from rbindex.construction.sorting.backends import OWN_SORTER
from rbindex.construction.sorting.from_parse import sort_parse
from rbindex.construction.sorting.parsing import Parse
from rbindex.construction.sorting.strings import sort_strings
from rbindex.searcher import Searcher
from rbindex.threads import Threads

BASES = 2000


def compile_large_builds() -> None:
    """Sort both ways, in 32-bit and in 64-bit numbers. Then make a bitmap.

    Two copies of a sequence tie in every LMS substring, so all steps run.
    """
    bases = np.tile(np.random.default_rng(0).integers(N, size=BASES, dtype=np.uint8), 2)
    for narrow in 0, 4 * len(bases):
        sort_strings(bases, BASES * np.arange(3), range(4), OWN_SORTER, narrow=narrow)
        parse = Parse()
        parse.add(bases)
        parse.complete()
        parse.spell_next(np.array([len(bases)]))
        sort_parse(parse, (len(bases) + 1) * np.arange(3), OWN_SORTER, Threads(), narrow=narrow)
    make_bitmap(Searcher.open("x.rbi").index.bwt, 5, Threads())
