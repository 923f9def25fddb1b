"""From a lane's row of the matrix to the next: the recurrence above a floor, and a seed if one may start there.

While every cell of a row matches with its whole interval, the next row is the same one shifted. So the lane glides: it
extends one interval that spans all its cells, at one step a base, for as long as that keeps its size. The cells catch
up when it halts.
"""

import numpy as np

from rbindex.align.alignments import NO_EDIT, add_edit
from rbindex.align.bwasw.like_ropebwt3 import fill_band_like_ropebwt3
from rbindex.align.bwasw.recurrence import NO_SCORE, Cells, fill_band, offer, ranked
from rbindex.align.bwasw.workspace import CELLS_FOR_A_GAP_BASE, LIKE_ROPEBWT3, Lane, Workspace, is_local
from rbindex.alphabet import N
from rbindex.arrays import Bytes, Record
from rbindex.bwt.eight import extend_eight
from rbindex.bwt.lanes import NEVER, lane_columns
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, block_of, extend, fetch
from rbindex.jit import inline
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where
from rbindex.machine.words import peek, prefetch
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, start_match

# The interval from `lo` to `hi` spans all of a lane's cells. It takes the bases before `at`, down to `stop`.
GLIDES = lane_columns("lo hi block at stop")


@inline
def seeds_are_over(work: Workspace, lane: Lane, row: Cells) -> bool:
    """Whether no new alignment can enter the band, for as long as its cells match."""
    scoring = work.matrix.scoring
    if not is_local(work) or (scoring.seed + lane.at - 1 - lane.start) * scoring.match <= lane.best_score:
        return True
    return bool(lane.size and row[0].h - work.limits.row_drop >= scoring.seed * scoring.match)


@inline
def skip_to_seed(work: Workspace, lane: Lane) -> None:
    """Move a lane without cells to just before the next row that may have a seed."""
    last = min(lane.at - 1 + work.matrix.scoring.seed, lane.end) - 1  # of the next seed's bases
    first = last + 1 - work.matrix.scoring.seed
    while first >= lane.start and not peek(work.guide.may_end, last):
        first, last = first - 1, last - 1
    lane.at = max(lane.start, first + 1)


@inline
def _seed(work: Workspace, lane: Lane) -> None:
    """Begin an alignment with the exact match from the lane's base on."""
    matrix, text, k = work.matrix, work.queries.text, kmer_length(work.kmers)
    end, score = lane.at + matrix.scoring.seed, matrix.scoring.seed * matrix.scoring.match
    if score <= matrix.band.state[0].floor or end > lane.end or not work.guide.may_end[end - 1]:
        return
    prefetch(work.kmers, kmer_key(text, end - 2, -1, k))  # the next row's
    key = kmer_key(text, end - 1, -1, k) if k <= matrix.scoring.seed else NO_KMER
    lo, hi, taken = start_match(matrix.bwt, work.kmers, key)
    at = end - taken
    while at > lane.at and lo < hi:
        at -= 1
        lo, hi = extend(matrix.bwt, peek(text, at), lo, hi) if text[at] < N else (0, 0)
    if lo < hi:
        offer(matrix.band, lo, hi, score, add_edit(matrix.traceback, NO_EDIT, end - lane.start, 0), False)


@inline
def _floor(work: Workspace, lane: Lane, row: Cells, gap: int) -> int:
    """What a score must pass to be worth keeping at the lane's base.

    A cell is hopeless if it could not beat the best even by losing no more than it must. A local alignment's cell also
    goes if it lies too far below its row's best or the best so far, or if chance would give its score.
    """
    lost = work.guide.losses[max(lane.at - 2, lane.start - 1)]  # from one base on, as an insertion may be under way
    hopeless = lane.best_score - (lane.at - lane.start) * work.matrix.scoring.match + lost
    if not is_local(work):
        return int(max(hopeless, NO_SCORE))
    scoring, drop, chance = work.matrix.scoring, work.limits.row_drop, work.guide.floor
    if gap:  # the row's best may go on matching beside an insertion
        drop, chance = drop + (scoring.gap_extend + scoring.match) * gap, 0
    dropped = row[0].h - drop if lane.size else 0
    return int(max(hopeless, dropped, lane.best_score - work.limits.x_drop, chance))


@inline
def next_row(work: Workspace, lane: Lane, row: Cells) -> None:
    """Replace the lane's row by the next."""
    matrix, band = work.matrix, work.matrix.band
    lane.at -= 1
    base, gap = peek(work.queries.text, lane.at), peek(work.guide.indel_lengths, lane.at)
    width, floor = matrix.scoring.band + CELLS_FOR_A_GAP_BASE * gap, _floor(work, lane, row, gap)
    if work.mode == LIKE_ROPEBWT3:
        fill_band_like_ropebwt3(matrix, row[: lane.size], base, lane.at - lane.start, width, floor)
    else:
        fill_band(matrix, row[: lane.size], base, lane.at - lane.start, width, floor)
    if is_local(work):
        _seed(work, lane)
    lane.size = band.state[0].size
    for place in range(lane.size):
        row[np.uint64(place)] = ranked(band, place)
        fetch(matrix.bwt, ranked(band, place).lo)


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
