"""Plans each round of walks, from what the earlier ones found in each segment. rank_array.py has the account."""

from typing import TypeAlias

import numpy as np

from rbindex.arrays import Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.construction.anchors import AnchoredBwt, spaced, with_sentinels
from rbindex.jit import inline, kernel
from rbindex.search.lanes import NEVER

# A segment is the `length` suffixes from an anchor's `row` leftward, up to the next anchor. Its latest walk took the
# ranks [from_lo, from_hi] to [to_lo, to_hi], and left its first `unranked` suffixes without a rank.
SEGMENT = record_type("row length unranked from_lo from_hi to_lo to_hi")
Segment: TypeAlias = Record
Segments: TypeAlias = Records
# A walk's rank lies in [lo, hi]. It has steps `left`, and then reports to `segment`.
WALK = record_type("row lo hi left segment")
Walk: TypeAlias = Record
Walks: TypeAlias = Records
NO_SEGMENT = -1

# What is known of a segment, and so of the rank that it hands to the segment on its left.
RANKED = 0  # all its suffixes have their ranks
EMPTIED = 1  # its interval emptied: the rank that leaves is known, whichever enters
SHIFTED = 2  # its interval kept its size: the rank that leaves is the one that enters, plus a constant
OPEN = 3  # its interval only shrank, or it has had no walk: it takes another to learn more


@inline
def _case_of(segment: Segment) -> int:
    size_before, size_after = segment.from_hi - segment.from_lo, segment.to_hi - segment.to_lo
    if segment.unranked == 0:
        return RANKED
    if size_after == size_before:
        return SHIFTED
    return OPEN if size_after > 0 else EMPTIED


@inline
def _is_worth_retrying(segment: Segment, size: int) -> bool:
    """Whether an interval of `size` is over an eighth smaller than the one that the latest walk began with."""
    size_before = segment.from_hi - segment.from_lo
    return bool(size < size_before - size_before // 8)


@inline
def _begin(walk: Walk, row: int, lo: int, hi: int, steps: int, segment: int) -> None:
    walk.row, walk.lo, walk.hi, walk.left, walk.segment = row, lo, hi, steps, segment


@kernel
def _plan_round(segments: Segments, new_strings: int, old_strings: int, walks: Walks) -> int:
    """Hand the ranks [lo, hi] leftward from segment to segment, and list the walks that would now learn something."""
    count = lo = hi = 0
    can_run_on = False  # whether the last walk listed is exact, and ends where this segment begins
    for number in range(len(segments) - 1, -1, -1):
        segment = segments[number]
        if segment.row < new_strings:  # a sentinel, which sorts just after the old ones
            lo, hi, can_run_on = old_strings, old_strings, False
        case, shift = _case_of(segment), segment.to_lo - segment.from_lo
        next_lo, next_hi = (lo + shift, hi + shift) if case == SHIFTED else (segment.to_lo, segment.to_hi)
        if case != RANKED and lo == hi:  # an exact walk, for the suffixes that still lack a rank
            _begin(walks[count], segment.row, lo, hi, segment.unranked, number if case == OPEN else NO_SEGMENT)
            segment.unranked, segment.to_lo, segment.to_hi = 0, next_lo, next_hi
            count, can_run_on = count + 1, case == OPEN
        elif case == OPEN and _is_worth_retrying(segment, hi - lo):  # a walk with an interval, as all are at first
            _begin(walks[count], segment.row, lo, hi, segment.length, number)
            segment.from_lo, segment.from_hi = lo, hi
            count, can_run_on = count + 1, False
        elif case == OPEN and can_run_on:  # the exact walk from the right takes this segment too
            walks[count - 1].left += segment.length
            walks[count - 1].segment, segment.unranked = number, 0
        else:
            can_run_on = False
        lo, hi = next_lo, next_hi
    return count


def cut_into_segments(old: Bwt, new: AnchoredBwt, spacing: int) -> Segments:
    """In order of position, and all open."""
    anchors = with_sentinels(spaced(new.anchors, spacing), new.string_bounds)
    segments = np.zeros(len(anchors.rows), SEGMENT)
    segments["row"], segments["from_hi"], segments["to_hi"] = anchors.rows, NEVER, old.rows
    segments["length"] = segments["unranked"] = np.diff(anchors.positions, prepend=-1)
    return segments


def next_round(old: Bwt, new: Bwt, segments: Segments) -> Walks:
    """Empty once every suffix has its rank."""
    walks = np.empty(len(segments), WALK)
    return walks[: _plan_round(segments, len(new.sentinel_rows), len(old.sentinel_rows), walks)]
