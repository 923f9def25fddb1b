"""Whether two end-to-end alignments of a query lie at one place in the text, told without locating them.

They do if their paths through the matrix of the query and the text touch. Their ops say how far apart their targets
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
def _past_deletions(ops: Bytes, at: int, end: int) -> int:
    while at < end and ops[at] >> KIND_SHIFT == DELETION:
        at += 1
    return at


@inline
def _greatest_lead(ops: Bytes, one: AlignedSpan, other: AlignedSpan) -> int:
    """The most target symbols that `one` has used beyond `other`, at any point of the query."""
    at, other_at, lead, greatest = one.first_op, other.first_op, 0, 0
    while at < one.end_op:
        past, other_past = _past_deletions(ops, at, one.end_op), _past_deletions(ops, other_at, other.end_op)
        greatest = max(greatest, lead + past - at)
        lead += (past - at) - (other_past - other_at)
        if past < one.end_op:
            lead += (ops[other_past] >> KIND_SHIFT == INSERTION) - (ops[past] >> KIND_SHIFT == INSERTION)
        at, other_at = past + 1, other_past + 1
    return max(greatest, lead)


@inline
def _precedes(bwt: Bwt, ops: Bytes, one: AlignedSpan, other: AlignedSpan, end_op: int) -> bool:
    """Whether somewhere the target of `other` starts where that of `one` has reached at `end_op`."""
    lo, hi = other.row, other.row + other.count
    for at in range(end_op - 1, one.first_op - 1, -1):
        if ops[at] >> KIND_SHIFT != INSERTION:
            lo, hi = extend_any(bwt, ops[at] & SYMBOL_MASK, lo, hi)
            if lo == hi:
                return False
    return bool(lo < one.row + one.count and one.row < hi)


@rare
def _touches_from_left(bwt: Bwt, ops: Bytes, one: AlignedSpan, other: AlignedSpan) -> bool:
    symbols = _greatest_lead(ops, one, other)
    for end_op in range(one.first_op, one.end_op):
        if symbols == 0:
            break
        if ops[end_op] >> KIND_SHIFT != INSERTION:
            if _precedes(bwt, ops, one, other, end_op + 1):
                return True
            symbols -= 1
    return False


@rare
def is_new_place(bwt: Bwt, ops: Bytes, found: AlignedSpan, better: AlignedSpans) -> bool:
    """Whether no occurrence of `found` lies where one of the `better` ones does."""
    for number in range(len(better)):
        if -found.count < found.row - better[number].row < better[number].count:
            return False
    for number in range(len(better)):
        other = better[number]
        if _touches_from_left(bwt, ops, found, other) or _touches_from_left(bwt, ops, other, found):
            return False
    return True


@inline
def _end_alike(ops: Bytes, one: AlignedSpan, other: AlignedSpan) -> bool:
    """Whether the shorter target is a suffix of the longer."""
    at, other_at = one.end_op - 1, other.end_op - 1
    while at >= one.first_op and other_at >= other.first_op:
        if ops[at] >> KIND_SHIFT == INSERTION:
            at -= 1
        elif ops[other_at] >> KIND_SHIFT == INSERTION:
            other_at -= 1
        elif (ops[at] ^ ops[other_at]) & SYMBOL_MASK:
            return False
        else:
            at, other_at = at - 1, other_at - 1
    return True


@rare
def is_nested(ops: Bytes, found: AlignedSpan, better: AlignedSpans) -> bool:
    """The paper's rule: whether the rows of `found` lie within those of one of the `better` ones, on either strand."""
    for other in better:
        if other.row <= found.row and found.row + found.count <= other.row + other.count:
            return True
        if found.count <= other.count and _end_alike(ops, found, other):
            return True
    return False
