"""Sweeps regions of queries from right to left with BWA-SW, a region to a lane.

While every cell of a lane's row matches with all its rows, the next row is the same one shifted. The lane then glides,
at one step a base whatever the number of cells, and halts only where something differs.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.alignments import Alignments, trace_back
from rbindex.align.band import NO_SCORE, Cell, Cells, offer, ranked
from rbindex.align.bwasw import Matrix, fill_band
from rbindex.align.duplicates import is_new_place
from rbindex.align.guide import Guide
from rbindex.align.traceback import NO_EDIT, add_edit, collect
from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, block_of, extend, fetch
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where
from rbindex.machine.words import peek, prefetch
from rbindex.matches import Spans
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows
from rbindex.search.lanes import NEVER, interleaved, lane_columns
from rbindex.search.queries import Queries

# The best local alignment; one after another, from right to left; the best end-to-end one; one for each place.
LOCAL, LOCAL_IN_TURN, END_TO_END, HAPLOTYPES = range(4)
CELLS_FOR_A_GAP_BASE = 4  # a cell for each diagonal on either side of a gap's start, and as many for other copies
FEW_CELLS = 4  # a larger row has enough blocks of its own to wait for, so its lane keeps its turn

# The rows `row` to `hi` span all of a lane's cells. They take the bases before `at`, down to `stop`.
GLIDES = lane_columns("row hi block at stop")
# A lane aligns the text from `start` to `end`. Its `size` cells are those for `at`, when they began at the row `lo`.
# `best_score` is the score to beat: until there is a `best_edit`, the least score less one, or a guess.
LANE = record_type("region start end at lo size best_score best_lo best_hi best_edit best_at")
Lane: TypeAlias = Record


class Limits(NamedTuple):
    row_drop: int  # how far a cell may lie below the best of its row
    x_drop: int  # and below the best cell so far
    guessed_loss: int  # the score is guessed for a region that must lose less than this
    gliding_rows: int  # cells further apart than this are not expected to move together


class Sweep(NamedTuple):
    matrix: Matrix
    kmers: Ints
    queries: Queries
    regions: Spans
    mode: int
    guide: Guide
    limits: Limits
    lanes: Records
    rows: Cells  # [lane, place]
    out: Alignments
    used: Ints  # [records, steps]
    is_done: Bytes  # by region


@inline
def _report(sweep: Sweep, lane: Lane, first: int) -> None:
    """Write out the lane's best cell, unless it lies where one of the records from `first` on does."""
    matrix, (records, steps), used = sweep.matrix, sweep.out, sweep.used
    end, found, span = -1, records[min(used[0], len(records) - 1)], sweep.regions[lane.region]
    if used[0] < len(records):
        found.query, found.region, found.score, found.first_step = span.query, lane.region, lane.best_score, used[1]
        found.row, found.count, at = lane.best_lo, lane.best_hi - lane.best_lo, lane.best_at - lane.start
        end = trace_back(matrix.traceback, lane.best_edit, sweep.queries.text[lane.start :], at, found, steps)
        found.start, found.end = span.start + at, span.start + end
    if end < 0:
        matrix.state[0].has_overflowed = True
    elif found.target_length and (first == used[0] or is_new_place(matrix.bwt, steps, found, records[first : used[0]])):
        used[0], used[1] = used[0] + 1, found.end_step


@inline
def _take_as_best(lane: Lane, cell: Cell) -> None:
    lane.best_score, lane.best_lo, lane.best_hi = cell.h, cell.lo, cell.hi
    lane.best_edit, lane.best_at = cell.h_edit, lane.at


@inline
def _restart(sweep: Sweep, lane: Lane, end: int) -> None:
    lane.at = lane.end = end
    lane.size, lane.best_score, lane.best_edit = 0, sweep.matrix.scoring.min_score - 1, NO_EDIT


@inline
def _begin(sweep: Sweep, glides: Record, number: int, region: int) -> None:
    lane, span, matrix = sweep.lanes[number], sweep.regions[region], sweep.matrix
    lane.region, lane.start = region, sweep.queries.starts[span.query] + span.start
    _restart(sweep, lane, lane.start + span.end - span.start)
    glides.at[number], glides.stop[number] = lane.at, NEVER
    loss = sweep.guide.losses[lane.end - 1]
    if sweep.mode >= END_TO_END:
        root, lane.size = sweep.rows[number, 0], 1
        root.lo, root.hi, root.h, root.e, root.e_edit = 0, matrix.bwt.rows, 0, NO_SCORE, NO_EDIT
        root.h_edit = add_edit(matrix.traceback, NO_EDIT, lane.end - lane.start, 0)
    elif loss < sweep.limits.guessed_loss:  # twice the loss allows for each difference to be a gap
        lane.best_score = max(lane.best_score, (lane.end - lane.start) * matrix.scoring.match - 2 * loss - 1)


@inline
def _glide(sweep: Sweep, glides: Record, group: int, is_busy: Vector) -> Vector:
    bwt, at = sweep.matrix.bwt, load_vector(glides.at, group)
    lo, hi, symbol = load_vector(glides.row, group), load_vector(glides.hi, group), peek(sweep.queries.text, at - 1)
    next_lo, next_hi, reaches = extend_eight(bwt, symbol & 3, lo, hi, load_vector(glides.block, group))
    moves = is_busy & (load_vector(glides.stop, group) < at) & (symbol < N) & reaches & (next_hi - next_lo == hi - lo)
    store_where(moves, glides.row, group, next_lo)
    store_where(moves, glides.hi, group, next_hi)
    store_where(moves, glides.at, group, at - 1)
    aim(bwt, load_vector(glides.row, group))
    return moves


@inline
def _glide_alone(bwt: Bwt, text: Bytes, glides: Record, number: int) -> bool:
    """The same step for rows that lie in two blocks, so that where a lane halts does not depend on the layout."""
    at, lo, hi = glides.at[number], glides.row[number], glides.hi[number]
    if glides.stop[number] >= at or text[at - 1] == N or block_of(bwt, hi) == glides.block[number]:
        return False
    next_lo, next_hi = extend(bwt, peek(text, at - 1), lo, hi)
    if next_hi - next_lo < hi - lo:
        return False
    glides.at[number], glides.row[number], glides.hi[number] = at - 1, next_lo, next_hi
    return True


@inline
def _fetch(sweep: Sweep, glides: Record, group: int) -> None:
    store_vector(glides.block, group, fetch(sweep.matrix.bwt, load_vector(glides.row, group)))


@inline
def _catch_up(sweep: Sweep, lane: Lane, row: Cells, at: int, lo: int) -> None:
    """Shift the cells to where the lane has glided."""
    for place in range(lane.size):
        row[place].lo += lo - lane.lo
        row[place].hi += lo - lane.lo
        row[place].h += (lane.at - at) * sweep.matrix.scoring.match
    lane.at = at


@inline
def _seeds_are_over(sweep: Sweep, lane: Lane, row: Cells) -> bool:
    """Whether no new alignment can enter the band, for as long as its cells match."""
    scoring = sweep.matrix.scoring
    if sweep.mode >= END_TO_END or (scoring.seed + lane.at - 1 - lane.start) * scoring.match <= lane.best_score:
        return True
    return bool(lane.size and row[0].h - sweep.limits.row_drop >= scoring.seed * scoring.match)


@inline
def _seed(sweep: Sweep, lane: Lane) -> None:
    """Begin an alignment with the exact match from the lane's base on."""
    matrix, text, k = sweep.matrix, sweep.queries.text, kmer_length(sweep.kmers)
    end, score = lane.at + matrix.scoring.seed, matrix.scoring.seed * matrix.scoring.match
    if score <= matrix.band.state[0].floor or end > lane.end or not sweep.guide.may_end[end - 1]:
        return
    prefetch(sweep.kmers, kmer_key(text, end - 2, -1, k))  # the next row's
    key = kmer_key(text, end - 1, -1, k) if k <= matrix.scoring.seed else NO_KMER
    lo, hi = (0, 0) if key == NO_KMER else kmer_rows(matrix.bwt, sweep.kmers, key)
    lo, hi, at = (lo, hi, end - k) if lo < hi else (0, matrix.bwt.rows, end)
    while at > lane.at and lo < hi:
        at -= 1
        lo, hi = extend(matrix.bwt, peek(text, at), lo, hi) if text[at] < N else (0, 0)
    if lo < hi:
        offer(matrix.band, lo, hi, score, add_edit(matrix.traceback, NO_EDIT, end - lane.start, 0), False)


@inline
def _floor(sweep: Sweep, lane: Lane, row: Cells, gap: int) -> int:
    """What a score must pass to be worth keeping at the lane's base."""
    lost = sweep.guide.losses[max(lane.at - 2, lane.start - 1)]  # from one base on, as an insertion may be under way
    hopeless = lane.best_score - (lane.at - lane.start) * sweep.matrix.scoring.match + lost
    if sweep.mode >= END_TO_END:
        return int(max(hopeless, NO_SCORE))
    scoring, drop, chance = sweep.matrix.scoring, sweep.limits.row_drop, sweep.guide.floor
    if gap:  # the row's best may go on matching beside an insertion
        drop, chance = drop + (scoring.gap_extend + scoring.match) * gap, 0
    dropped = row[0].h - drop if lane.size else 0
    return int(max(hopeless, dropped, lane.best_score - sweep.limits.x_drop, chance))


@inline
def _advance(sweep: Sweep, lane: Lane, row: Cells) -> None:
    """Replace the lane's row by the next."""
    matrix, band = sweep.matrix, sweep.matrix.band
    lane.at -= 1
    base, gap = peek(sweep.queries.text, lane.at), peek(sweep.guide.gap_lengths, lane.at)
    width = matrix.scoring.band + CELLS_FOR_A_GAP_BASE * gap
    fill_band(matrix, row[: lane.size], base, lane.at - lane.start, width, _floor(sweep, lane, row, gap))
    if sweep.mode < END_TO_END:
        _seed(sweep, lane)
    lane.size = band.state[0].size
    for place in range(lane.size):
        row[np.uint64(place)] = ranked(band, place)
        fetch(matrix.bwt, ranked(band, place).lo)


@inline
def _skip_to_seed(sweep: Sweep, lane: Lane) -> None:
    """Move a lane without cells to just before the next row that may have a seed."""
    last = min(lane.at - 1 + sweep.matrix.scoring.seed, lane.end) - 1  # of the next seed's bases
    first = last + 1 - sweep.matrix.scoring.seed
    while first >= lane.start and not peek(sweep.guide.may_end, last):
        first, last = first - 1, last - 1
    lane.at = max(lane.start, first + 1)


@inline
def _prepare_glide(sweep: Sweep, glides: Record, number: int) -> None:
    lane, row = sweep.lanes[number], sweep.rows[number]
    lo, hi, is_inserting = row[0].lo, row[0].hi, False
    for place in range(lane.size):
        cell = row[np.uint64(place)]
        lo, hi, is_inserting = min(lo, cell.lo), max(hi, cell.hi), is_inserting | (cell.e != NO_SCORE)
    glides.row[number], glides.hi[number], glides.at[number], lane.lo = lo, hi, lane.at, lo
    may_glide = hi - lo <= sweep.limits.gliding_rows and not is_inserting and _seeds_are_over(sweep, lane, row)
    glides.stop[number] = lane.start if may_glide else NEVER


@inline
def _has_room(sweep: Sweep) -> bool:
    state, traceback = sweep.matrix.state[0], sweep.matrix.traceback
    if 4 * traceback.size[0] > 3 * len(traceback.edits) and not state.has_overflowed:
        if traceback.size[0] < len(traceback.edits):
            collect(traceback, sweep.lanes, sweep.rows)
        state.has_overflowed = 2 * traceback.size[0] > len(traceback.edits)
    return not state.has_overflowed


@inline
def _conclude(sweep: Sweep, lane: Lane, row: Cells) -> bool:
    """Report what the lane has found. True if it has more to sweep."""
    first, is_local, has_best = sweep.used[0], sweep.mode < END_TO_END, lane.best_edit != NO_EDIT
    candidates = int(has_best) if is_local else lane.size  # the best cell of all, or the cells of the last row
    for place in range(candidates):
        if not is_local:
            _take_as_best(lane, row[place])
        _report(sweep, lane, first)
        if sweep.mode == END_TO_END and sweep.used[0] > first:
            break
    guessed_wrong = is_local and not has_best and lane.best_score >= sweep.matrix.scoring.min_score
    goes_on = guessed_wrong or (sweep.mode == LOCAL_IN_TURN and has_best)
    _restart(sweep, lane, lane.end if guessed_wrong else lane.best_at)
    sweep.is_done[lane.region] = not goes_on and not sweep.matrix.state[0].has_overflowed
    return bool(goes_on)


@inline
def _attend(sweep: Sweep, glides: Record, number: int) -> bool:
    """Compute rows until the lane had better glide or wait. False if its region is done."""
    if _glide_alone(sweep.matrix.bwt, sweep.queries.text, glides, number):
        return True
    lane, row, has_advanced = sweep.lanes[number], sweep.rows[number], False
    if glides.at[number] < lane.at:
        _catch_up(sweep, lane, row, glides.at[number], glides.row[number])
    while _has_room(sweep):
        if lane.size and sweep.mode < END_TO_END and row[0].h > lane.best_score:
            _take_as_best(lane, row[0])
        is_spent = False
        if lane.size == 0:
            has_turn_ended = sweep.mode == LOCAL_IN_TURN and lane.best_edit != NO_EDIT
            is_spent = has_turn_ended or _seeds_are_over(sweep, lane, row)
            if not is_spent:
                _skip_to_seed(sweep, lane)
        if is_spent or lane.at == lane.start:
            if not _conclude(sweep, lane, row):
                return False
            continue
        if has_advanced and lane.size:
            _prepare_glide(sweep, glides, number)
            if lane.size <= FEW_CELLS or glides.stop[number] != NEVER:
                return True
        _advance(sweep, lane, row)
        has_advanced = True
    return False


_run_regions = interleaved(_begin, _fetch, _glide, _attend)


@kernel
def run_sweep(sweep: Sweep, glides: Records) -> None:
    _run_regions(sweep, glides, 0, len(sweep.regions))
