"""Whether two end-to-end alignments of a query lie at one place in the text, told without locating them.

They do if their paths through the matrix of the query and the text touch. Their steps say how far apart their targets
would then start, and a few steps of backward search say whether the targets are ever that far apart. The paper's rule,
that the rows nest on either strand, is the case of paths that touch at one of their ends.
"""

from rbindex.align.traceback import DELETION, INSERTION, KIND_SHIFT, SYMBOL_MASK
from rbindex.arrays import Bytes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import extend_any
from rbindex.jit import inline, rare
from rbindex.matches import AlignedSpan, AlignedSpans


@inline
def _past_deletions(steps: Bytes, at: int, end: int) -> int:
    while at < end and steps[at] >> KIND_SHIFT == DELETION:
        at += 1
    return at


@inline
def _greatest_lead(steps: Bytes, one: AlignedSpan, other: AlignedSpan) -> int:
    """The most target symbols that `one` has used beyond `other`, at any point of the query."""
    at, other_at, lead, greatest = one.first_step, other.first_step, 0, 0
    while at < one.end_step:
        past, other_past = _past_deletions(steps, at, one.end_step), _past_deletions(steps, other_at, other.end_step)
        greatest = max(greatest, lead + past - at)
        lead += (past - at) - (other_past - other_at)
        if past < one.end_step:
            lead += (steps[other_past] >> KIND_SHIFT == INSERTION) - (steps[past] >> KIND_SHIFT == INSERTION)
        at, other_at = past + 1, other_past + 1
    return max(greatest, lead)


@inline
def _precedes(bwt: Bwt, steps: Bytes, one: AlignedSpan, other: AlignedSpan, end_step: int) -> bool:
    """Whether somewhere the target of `other` starts where that of `one` has reached at `end_step`."""
    lo, hi = other.row, other.row + other.count
    for at in range(end_step - 1, one.first_step - 1, -1):
        if steps[at] >> KIND_SHIFT != INSERTION:
            lo, hi = extend_any(bwt, steps[at] & SYMBOL_MASK, lo, hi)
            if lo == hi:
                return False
    return bool(lo < one.row + one.count and one.row < hi)


@rare
def _touches_from_left(bwt: Bwt, steps: Bytes, one: AlignedSpan, other: AlignedSpan) -> bool:
    symbols = _greatest_lead(steps, one, other)
    for end_step in range(one.first_step, one.end_step):
        if symbols == 0:
            break
        if steps[end_step] >> KIND_SHIFT != INSERTION:
            if _precedes(bwt, steps, one, other, end_step + 1):
                return True
            symbols -= 1
    return False


@rare
def is_new_place(bwt: Bwt, steps: Bytes, found: AlignedSpan, better: AlignedSpans) -> bool:
    """Whether no occurrence of `found` lies where one of the `better` ones does."""
    for number in range(len(better)):
        if -found.count < found.row - better[number].row < better[number].count:
            return False
    for number in range(len(better)):
        other = better[number]
        if _touches_from_left(bwt, steps, found, other) or _touches_from_left(bwt, steps, other, found):
            return False
    return True
