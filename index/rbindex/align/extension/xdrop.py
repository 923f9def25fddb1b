"""X-drop extension of a seed's flank along a target, by furthest-reaching diagonals (Ukkonen 1985; Myers 1986).

Each round allows one more edit. On diagonal d, the target has given d bases more than the flank.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline
from rbindex.machine.words import load_word, peek, trailing_zeros

EDIT_COST = 4  # each base of the flank scores 1, so a mismatch scores -3, as in BWA-SW
DIAGONALS = 32  # a power of two that holds any width, and two more on each side
_UNREACHED = -(1 << 32)


class XDrop(NamedTuple):
    drop: int
    half_width: int  # diagonals on each side of the leading one
    end_bonus: int  # for going all the way

    def longest_target(self, flank_length: int) -> int:
        """The X-drop lets it run only a quarter ahead of the flank."""
        return 2 * (flank_length + self.drop)


class Facing(NamedTuple):
    """A word may be read past the end of either. An N is another symbol in each, so that it matches nothing."""

    read: Bytes
    flank_start: int
    flank_length: int
    target: Bytes
    target_start: int
    target_length: int


class Extension(NamedTuple):
    score: int  # the best of any start of the flank. The bonus is no part of it
    reach: int  # the bases of the flank that belong with the seed
    lacks_target: bool  # a longer one might change these


@inline
def _slide(pair: Facing, at: int, diagonal: int) -> int:
    end = min(pair.flank_length, pair.target_length - diagonal)
    while at < end:
        in_target = load_word(pair.target, pair.target_start + at + diagonal)
        differences = load_word(pair.read, pair.flank_start + at) ^ in_target
        at += trailing_zeros(differences) >> 3
        if differences:
            break
    return min(at, end)


@inline
def extend_flank(pair: Facing, limits: XDrop, fronts: Ints) -> Extension:
    """`fronts` is room for DIAGONALS numbers: how much of the flank is aligned on each."""
    edits = low = high = leader = 0
    lead = reach = best = fronts[0] = _slide(pair, 0, 0)
    length, lacks_target = pair.flank_length, lead == pair.target_length < pair.flank_length
    while lead < length and lead - EDIT_COST * edits >= best - limits.drop:
        edits += 1
        if length + limits.end_bonus - EDIT_COST * edits <= best:
            break
        first, last = max(low - 1, leader - limits.half_width), min(high + 1, leader + limits.half_width)
        for outside in low - 2, low - 1, high + 1, high + 2:
            fronts[np.uint64(outside & (DIAGONALS - 1))] = _UNREACHED
        deleted = peek(fronts, (first - 1) & (DIAGONALS - 1))
        for diagonal in range(first, last + 1):
            own, inserted = peek(fronts, diagonal & (DIAGONALS - 1)), peek(fronts, (diagonal + 1) & (DIAGONALS - 1))
            at = _slide(pair, max(own + 1, inserted + 1, deleted), diagonal)
            deleted, fronts[np.uint64(diagonal & (DIAGONALS - 1))] = own, at
            lacks_target |= (at + diagonal == pair.target_length) & (at < length)
            if at > lead:
                lead, leader = at, diagonal
        low, high, score = first, last, lead - EDIT_COST * edits
        if score + limits.end_bonus * (lead == length) > best:
            reach, best = lead, max(best, score)
    return Extension(best, reach, lacks_target)
