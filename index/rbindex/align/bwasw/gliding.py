"""Skips the recurrence where the query matches.

While every cell of a lane's row matches with its whole interval, the next row is the same one shifted. So the lane
glides: it extends one interval that spans all its cells, at one step a base, for as long as that keeps its size. The
cells catch up when it halts.
"""

import numpy as np

from rbindex.align.bwasw.band import NO_SCORE, Cells
from rbindex.align.bwasw.rows import seeds_are_over
from rbindex.align.bwasw.workspace import Lane, Workspace
from rbindex.alphabet import N
from rbindex.arrays import Bytes, Record
from rbindex.bwt.eight import extend_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, block_of, extend, fetch
from rbindex.jit import inline
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where
from rbindex.machine.words import peek
from rbindex.search.lanes import NEVER, lane_columns

# The interval from `lo` to `hi` spans all of a lane's cells. It takes the bases before `at`, down to `stop`.
GLIDES = lane_columns("lo hi block at stop")


@inline
def prepare_glide(work: Workspace, glides: Record, number: int) -> None:
    """A lane may glide if nothing but matches can enter its next rows. If not, its `stop` is NEVER."""
    lane, row = work.lanes[number], work.rows[number]
    lo, hi, is_inserting = row[0].lo, row[0].hi, False
    for place in range(lane.size):
        cell = row[np.uint64(place)]
        lo, hi, is_inserting = min(lo, cell.lo), max(hi, cell.hi), is_inserting | (cell.e != NO_SCORE)
    glides.lo[number], glides.hi[number], glides.at[number], lane.lo = lo, hi, lane.at, lo
    may_glide = hi - lo <= work.limits.widest_glide and not is_inserting and seeds_are_over(work, lane, row)
    glides.stop[number] = lane.start if may_glide else NEVER


@inline
def fetch_group(work: Workspace, glides: Record, group: int) -> None:
    store_vector(glides.block, group, fetch(work.matrix.bwt, load_vector(glides.lo, group)))


@inline
def glide(work: Workspace, glides: Record, group: int, is_busy: Vector) -> Vector:
    bwt, at = work.matrix.bwt, load_vector(glides.at, group)
    lo, hi, symbol = load_vector(glides.lo, group), load_vector(glides.hi, group), peek(work.queries.text, at - 1)
    next_lo, next_hi, reaches = extend_eight(bwt, symbol & 3, lo, hi, load_vector(glides.block, group))
    moves = is_busy & (load_vector(glides.stop, group) < at) & (symbol < N) & reaches & (next_hi - next_lo == hi - lo)
    store_where(moves, glides.lo, group, next_lo)
    store_where(moves, glides.hi, group, next_hi)
    store_where(moves, glides.at, group, at - 1)
    aim(bwt, load_vector(glides.lo, group))
    return moves


@inline
def glide_alone(bwt: Bwt, text: Bytes, glides: Record, number: int) -> bool:
    """The same step for an interval in two blocks, so that where a lane halts does not depend on the layout."""
    at, lo, hi = glides.at[number], glides.lo[number], glides.hi[number]
    if glides.stop[number] >= at or text[at - 1] == N or block_of(bwt, hi) == glides.block[number]:
        return False
    next_lo, next_hi = extend(bwt, peek(text, at - 1), lo, hi)
    if next_hi - next_lo < hi - lo:
        return False
    glides.at[number], glides.lo[number], glides.hi[number] = at - 1, next_lo, next_hi
    return True


@inline
def catch_up(work: Workspace, lane: Lane, row: Cells, at: int, lo: int) -> None:
    """Shift the cells to where the lane has glided."""
    for place in range(lane.size):
        row[place].lo += lo - lane.lo
        row[place].hi += lo - lane.lo
        row[place].h += (lane.at - at) * work.matrix.scoring.match
    lane.at = at
