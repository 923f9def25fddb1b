"""BWA-SW's outer loop, for many regions at once: a region to each lane of bwt/lanes.py.

As in the paper, a region is taken from right to left, and each base gives a row of the matrix: the best W cells. An
end-to-end alignment starts from the root of the index's DAWG, and a local one from any seed. At each turn a lane

- glides, if all its cells match the next base;
- skips to the next seed, if it has no cells;
- reports, if it has reached its region's start or nothing can beat its best;
- or else computes the next row by the recurrence.

Regions that overflow the workspace are aligned again in a larger one.
"""

import numpy as np

from rbindex.align.alignments import NO_EDIT, Alignments, add_edit, collect, join_alignments
from rbindex.align.bwasw.recurrence import NO_SCORE, Cells
from rbindex.align.bwasw.reporting import conclude, restart, take_as_best
from rbindex.align.bwasw.rows import (
    GLIDES,
    catch_up,
    fetch_group,
    glide,
    glide_alone,
    next_row,
    prepare_glide,
    seeds_are_over,
    skip_to_seed,
)
from rbindex.align.bwasw.workspace import LOCAL, LOCAL_IN_TURN, Guide, Lane, Workspace, is_local, new_workspace
from rbindex.align.scoring import LARGEST_SCORE, Scoring
from rbindex.arrays import Ints, Record, Records
from rbindex.bwt.lanes import NEVER, interleaved, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.resources import require_memory
from rbindex.search.queries import MARGIN, Queries, Spans, sizes_of

FEW_CELLS = 4  # a larger row has enough blocks of its own to wait for, so its lane keeps its turn

BYTES_PER_BASE = 16  # the guide, the traceback and the ops


@inline
def _begin(work: Workspace, glides: Record, number: int, region: int) -> None:
    """A region that need lose little gets a guess at its score, which prunes from the first row on."""
    lane, span, matrix = work.lanes[number], work.regions[region], work.matrix
    lane.region, lane.start = region, work.queries.starts[span.query] + span.start
    restart(work, lane, lane.start + span.end - span.start)
    glides.at[number], glides.stop[number] = lane.at, NEVER
    loss = work.guide.losses[lane.end - 1]
    if not is_local(work):
        root, lane.size = work.rows[number, 0], 1
        root.lo, root.hi, root.h, root.e, root.e_edit = 0, matrix.bwt.rows, 0, NO_SCORE, NO_EDIT
        root.h_edit = add_edit(matrix.traceback, NO_EDIT, lane.end - lane.start, 0)
    elif loss < work.limits.guessed_loss:  # twice the loss allows for each difference to be a gap
        lane.best_score = max(lane.best_score, (lane.end - lane.start) * matrix.scoring.match - 2 * loss - 1)


@inline
def _has_space(work: Workspace) -> bool:
    """Collect the traceback when it is three quarters full. It has overflowed if that leaves over half."""
    state, traceback = work.matrix.state[0], work.matrix.traceback
    if 4 * traceback.size[0] > 3 * len(traceback.edits) and not state.has_overflowed:
        if traceback.size[0] < len(traceback.edits):
            collect(traceback, work.lanes, work.rows)
        state.has_overflowed = 2 * traceback.size[0] > len(traceback.edits)
    return not state.has_overflowed


@inline
def _finds_next_row(work: Workspace, lane: Lane, row: Cells) -> bool:
    """Whether a row is left that is worth computing. A lane without cells skips to it."""
    if lane.size == 0:
        has_one_to_report = work.mode == LOCAL_IN_TURN and lane.best_edit != NO_EDIT
        if has_one_to_report or seeds_are_over(work, lane, row):
            return False
        skip_to_seed(work, lane)
    return bool(lane.at != lane.start)


@inline
def _attend(work: Workspace, glides: Record, number: int) -> bool:
    """Compute rows until the lane had better glide or wait. False if its region is done."""
    if glide_alone(work.matrix.bwt, work.queries.text, glides, number):
        return True
    lane, row, has_advanced = work.lanes[number], work.rows[number], False
    if glides.at[number] < lane.at:
        catch_up(work, lane, row, glides.at[number], glides.lo[number])
    while _has_space(work):
        if lane.size and is_local(work) and row[0].h > lane.best_score:
            take_as_best(lane, row[0])
        if not _finds_next_row(work, lane, row):
            if not conclude(work, lane, row):
                return False
            continue
        if has_advanced and lane.size:
            prepare_glide(work, glides, number)
            if lane.size <= FEW_CELLS or glides.stop[number] != NEVER:
                return True
        next_row(work, lane, row)
        has_advanced = True
    return False


_run_regions = interleaved(_begin, fetch_group, glide, _attend)


@kernel
def _align(work: Workspace, glides: Records) -> None:
    _run_regions(work, glides, 0, len(work.regions))


def require_alignable(regions: Spans, scoring: Scoring) -> None:
    longest = int(sizes_of(regions).max(initial=0))
    if longest * max(scoring.match, scoring.gap_extend, 4) >= LARGEST_SCORE:
        raise InputError(f"a query of {longest:,} bases is too long to align. Cut it into pieces")
    if longest > 1_000_000:
        require_memory(longest * BYTES_PER_BASE, f"aligning {longest:,} bases", "Cut the query into pieces")


def align_regions(
    bwt: Bwt, kmers: Ints, queries: Queries, regions: Spans, scoring: Scoring, mode: int, guide: Guide
) -> Alignments:
    """What `mode` asks for of each region, in the order of the regions."""
    if mode in (LOCAL, LOCAL_IN_TURN):
        scoring = scoring._replace(min_score=max(1, scoring.min_score))
    parts, left, scale = [], np.arange(len(regions)), 1
    while len(left):
        work = new_workspace(bwt, kmers, queries, regions[left], scoring, mode, guide, scale)
        glides = new_lanes(GLIDES)
        glides["at"] = MARGIN  # idle lanes read the text too
        _align(work, glides)
        records = work.out.records[: work.used[0]]
        records = records[work.is_done[records["region"]]]
        records["region"] = left[records["region"]]
        parts.append(Alignments(records, work.out.ops[: work.used[1]]))
        left, scale = left[~work.is_done], 2 * scale
    records, ops = join_alignments(parts)
    return Alignments(records[np.argsort(records["region"], kind="stable")], ops)
