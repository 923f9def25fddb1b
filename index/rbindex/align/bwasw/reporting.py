"""Keeps a lane's best cell, and traces alignments back when the lane has run out of rows."""

from rbindex.align.alignments import trace_back
from rbindex.align.bwasw.band import Cell, Cells
from rbindex.align.bwasw.duplicates import is_nested, is_new_place
from rbindex.align.bwasw.limits import END_TO_END, LIKE_ROPEBWT3, LOCAL_IN_TURN
from rbindex.align.bwasw.workspace import Lane, Workspace, is_local
from rbindex.align.traceback import NO_EDIT
from rbindex.jit import inline
from rbindex.matches import AlignedSpan, AlignedSpans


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
        return not is_nested(work.out.ops, found, better)
    return is_new_place(work.matrix.bwt, work.out.ops, found, better)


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
