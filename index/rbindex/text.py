"""The packed text: the forward strands at two bits a base, for an index of sequences that are not much alike.

Two bits cannot say N or "the end", so a table lists the stretches of bases between those, on both strands. A base's
number in the packed text is its site.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints, frozen

SITE_SHIFT = 5  # a word has bit 0 of 32 bases, and then bit 1
SITES_PER_WORD = 1 << SITE_SHIFT
FIRST_SITE = SITES_PER_WORD  # words of padding at both ends let a comparison overhang
# A stretch's columns. Position p in it has the site `ZERO + p` on a forward strand, and `ZERO - p` on a reverse one.
END, ZERO, TWIN = range(3)
COLUMNS = 3


class PackedText(NamedTuple):
    words: Ints  # empty if the index has no text
    firsts: Ints  # the position at which each stretch starts, ascending
    stretches: Ints  # a forward stretch comes before its twin, the same bases on the other strand


NO_TEXT = PackedText(*[frozen(np.empty(0, np.int64))] * 3)


def word_count(rows: int) -> int:
    return ((FIRST_SITE + rows // 2) >> SITE_SHIFT) + 3


def site_zeros(string_bounds: Ints, strings: Ints) -> Ints:
    """The `ZERO` of these strings. A sequence takes half as many sites as its two strings take positions."""
    forward_first, reverse_first = string_bounds[strings & -2], string_bounds[strings | 1]
    forward_zero = FIRST_SITE - forward_first // 2
    return np.where(strings & 1, forward_zero + 2 * (reverse_first - 1), forward_zero)


def packed_text(words: Ints, string_bounds: Ints, after_unknown: Ints) -> PackedText:
    """`after_unknown` are the positions that follow each run of N."""
    firsts = np.sort(np.concatenate([string_bounds[:-1], after_unknown]))
    strings = np.searchsorted(string_bounds, firsts, "right") - 1
    twin_ends = 2 * string_bounds[strings | 1] - 1 - firsts  # where one strand starts, the other ends
    ends = np.sort(twin_ends)
    columns = ends, site_zeros(string_bounds, strings), np.searchsorted(ends, twin_ends)
    return PackedText(frozen(words), frozen(firsts), frozen(np.column_stack(columns).ravel()))
