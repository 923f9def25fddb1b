"""Traces alignments back when a lane has run out of rows, and reports one for each place in the text.

Two end-to-end alignments lie at one place if their paths through the matrix of the query and the text touch. That is
told without locating them. Their ops say how far apart their targets would then start, and a few steps of backward
search say whether the targets are ever that far apart. The paper's rule, that the rows nest on either strand, is the
case of paths that touch at one of their ends.
"""

from rbindex.align.alignments import DELETION, INSERTION, KIND_SHIFT, NO_EDIT, SYMBOL_MASK, trace_back
from rbindex.align.bwasw.recurrence import Cell, Cells
from rbindex.align.bwasw.workspace import END_TO_END, LIKE_ROPEBWT3, LOCAL_IN_TURN, Lane, Workspace, is_local
from rbindex.arrays import Bytes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import extend_any
from rbindex.jit import inline, rare
from rbindex.search.queries import AlignedSpan, AlignedSpans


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
def _is_new_place(bwt: Bwt, ops: Bytes, found: AlignedSpan, better: AlignedSpans) -> bool:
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
def _is_nested(ops: Bytes, found: AlignedSpan, better: AlignedSpans) -> bool:
    """The paper's rule: whether the rows of `found` lie within those of one of the `better` ones, on either strand."""
    for other in better:
        if other.row <= found.row and found.row + found.count <= other.row + other.count:
            return True
        if found.count <= other.count and _end_alike(ops, found, other):
            return True
    return False


@inline
def take_as_best(lane: Lane, cell: Cell) -> None:
    lane.best_score, lane.best_lo, lane.best_hi = cell.h, cell.lo, cell.hi
    lane.best_edit, lane.best_at = cell.h_edit, lane.at


@inline
def restart(work: Workspace, lane: Lane, end: int) -> None:
    lane.at = lane.end = end
    lane.size, lane.best_score, lane.best_edit = 0, work.matrix.scoring.min_score - 1, NO_EDIT


@inline
def _is_new(work: Workspace, found: AlignedSpan, better: AlignedSpans) -> bool:
    if work.mode == LIKE_ROPEBWT3:
        return not _is_nested(work.out.ops, found, better)
    return _is_new_place(work.matrix.bwt, work.out.ops, found, better)


@inline
def _report(work: Workspace, lane: Lane, first: int) -> None:
    """Write out the lane's best cell, unless it lies where one of the records from `first` on does."""
    matrix, (records, ops), used = work.matrix, work.out, work.used
    end, found, span = -1, records[min(used[0], len(records) - 1)], work.regions[lane.region]
    if used[0] < len(records):
        found.query, found.region, found.score, found.first_op = span.query, lane.region, lane.best_score, used[1]
        found.row, found.count, at = lane.best_lo, lane.best_hi - lane.best_lo, lane.best_at - lane.start
        end = trace_back(matrix.traceback, lane.best_edit, work.queries.text[lane.start :], at, found, ops)
        found.start, found.end = span.start + at, span.start + end
    if end < 0:
        matrix.state[0].has_overflowed = True
    elif found.target_length and (first == used[0] or _is_new(work, found, records[first : used[0]])):
        used[0], used[1] = used[0] + 1, found.end_op


@inline
def _report_last_row(work: Workspace, lane: Lane, row: Cells) -> None:
    """Each cell that has taken the whole region is an end-to-end alignment."""
    first = work.used[0]
    for place in range(lane.size):
        take_as_best(lane, row[place])
        _report(work, lane, first)
        if work.mode == END_TO_END and work.used[0] > first:
            break


@inline
def conclude(work: Workspace, lane: Lane, row: Cells) -> bool:
    """Report what the lane has found. True if it goes on: without its guess, or left of the alignment reported."""
    has_best = lane.best_edit != NO_EDIT
    if not is_local(work):
        _report_last_row(work, lane, row)
    elif has_best:
        _report(work, lane, work.used[0])
    guessed_wrong = is_local(work) and not has_best and lane.best_score >= work.matrix.scoring.min_score
    goes_on = guessed_wrong or (work.mode == LOCAL_IN_TURN and has_best)
    restart(work, lane, lane.end if guessed_wrong else lane.best_at)
    work.is_done[lane.region] = not goes_on and not work.matrix.state[0].has_overflowed
    return bool(goes_on)
