"""From a lane's row of the matrix to the next: the recurrence above a floor, and a seed if one may start there."""

import numpy as np

from rbindex.align.bwasw.band import NO_SCORE, Cells, offer, ranked
from rbindex.align.bwasw.like_ropebwt3 import fill_band_like_ropebwt3
from rbindex.align.bwasw.limits import CELLS_FOR_A_GAP_BASE, LIKE_ROPEBWT3
from rbindex.align.bwasw.recurrence import fill_band
from rbindex.align.bwasw.workspace import Lane, Workspace, is_local
from rbindex.align.traceback import NO_EDIT, add_edit
from rbindex.alphabet import N
from rbindex.bwt.rank import extend, fetch
from rbindex.jit import inline
from rbindex.machine.words import peek, prefetch
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows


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
    lo, hi = (0, 0) if key == NO_KMER else kmer_rows(matrix.bwt, work.kmers, key)
    lo, hi, at = (lo, hi, end - k) if lo < hi else (0, matrix.bwt.rows, end)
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
