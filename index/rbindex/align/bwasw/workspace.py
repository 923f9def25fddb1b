"""All that BWA-SW reads and writes: what is sought, how far the band is pruned for it, and the room that it takes.

Compiled code allocates nothing, so the sizes are guessed here.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.alignments import ALIGNMENT, Alignments
from rbindex.align.bwasw.recurrence import CELL, Cells, Matrix, new_matrix
from rbindex.align.scoring import LARGEST_SCORE, Scoring, least_loss
from rbindex.arrays import Array, Bytes, Ints, Record, Records, record_type
from rbindex.bwt.lanes import LANES
from rbindex.bwt.layout import Bwt
from rbindex.jit import inline
from rbindex.search.queries import SMEM, Queries, Smems, Spans, sizes_of

LOCAL = 0  # the best local alignment
LOCAL_IN_TURN = 1  # one local alignment after another, from right to left
END_TO_END = 2  # the best alignment of the whole region
HAPLOTYPES = 3  # one such for each place in the text
LIKE_ROPEBWT3 = 4  # those of them that ropebwt3 finds

CELLS_FOR_A_GAP_BASE = 4  # a cell for each diagonal on either side of a gap's start, and as many for other copies
WIDEST_GLIDE = 1 << 16
MOST_GUESSED_DIFFERENCES = 6  # with more, a guess leaves so much slack that it prunes little
X_DROP_IN_MATCHES = 100  # a fall in score of this many matches is no run of errors, but other sequence

BASES_PER_EDIT, BASES_PER_TURN, PLACES = 16, 64, 4  # first guesses

# A lane aligns the text from `start` to `end`. Its `size` cells are for `at`, when their interval began at `lo`.
# `best_score` is the score to beat: until there is a `best_edit`, the least score less one, or a guess.
LANE = record_type("region start end at lo size best_score best_lo best_hi best_edit best_at")
Lane: TypeAlias = Record


class Limits(NamedTuple):
    row_drop: int  # how far a cell may lie below the best of its row
    x_drop: int  # and below the best cell so far
    guessed_loss: int  # the score is guessed for a region that must lose less than this
    widest_glide: int  # cells more BWT rows apart than this are not expected to move together


class Guide(NamedTuple):
    """What seeding has learnt of some queries. The arrays but `smems` have an entry for each base of their text."""

    may_end: Bytes  # whether a local alignment is sought that ends with this base
    losses: Array  # the least by which any way leftward from this base falls short of matching to its query's start
    indel_lengths: Bytes  # of one that may be under way at this base, or 0. The band then widens, and has no floor
    smems: Smems  # those longer than chance gives
    floor: int  # a cell that scores no more than this is taken for chance


class Workspace(NamedTuple):
    matrix: Matrix
    kmers: Ints
    queries: Queries
    regions: Spans
    mode: int
    guide: Guide
    limits: Limits
    lanes: Records
    rows: Cells  # [lane, place]: each lane's row of the matrix, best first
    out: Alignments
    used: Ints  # [records, ops] of `out`
    is_done: Bytes  # by region


def limits_for(scoring: Scoring, mode: int) -> Limits:
    """The row drop is about what the band's last cell would lie below its first, if every gap took a place in it.

    Where only cover matters it can be less, since an alignment that breaks at a long gap covers as much in two parts.
    """
    longest_gap = 1 + scoring.band // (5 if mode == LOCAL_IN_TURN else 3)
    for_gaps = scoring.gap_open + scoring.gap_extend * longest_gap
    for_mismatches = (scoring.match + scoring.mismatch) * (1 + longest_gap // 2)
    return Limits(
        row_drop=max(for_gaps, for_mismatches),
        x_drop=X_DROP_IN_MATCHES * scoring.match if mode == LOCAL_IN_TURN else LARGEST_SCORE,
        guessed_loss=MOST_GUESSED_DIFFERENCES * least_loss(scoring) + 1 if mode == LOCAL else 0,
        widest_glide=0 if mode == LIKE_ROPEBWT3 else WIDEST_GLIDE,
    )


def no_guide(queries: Queries) -> Guide:
    size = len(queries.text)
    return Guide(np.ones(size, np.uint8), np.zeros(size, np.int32), np.zeros(size, np.uint8), np.zeros(0, SMEM), 0)


@inline
def is_local(work: Workspace) -> bool:
    return work.mode <= LOCAL_IN_TURN


def _new_alignments(mode: int, regions: int, bases: int, scale: int) -> Alignments:
    records = regions + (bases // BASES_PER_TURN if mode == LOCAL_IN_TURN else 0)
    scale *= PLACES if mode >= HAPLOTYPES else 1
    return Alignments(np.empty(scale * (records + 64), ALIGNMENT), np.empty(scale * (2 * bases + 4096), np.uint8))


def new_workspace(
    bwt: Bwt, kmers: Ints, queries: Queries, regions: Spans, scoring: Scoring, mode: int, guide: Guide, scale: int
) -> Workspace:
    """`scale` multiplies the guesses."""
    widest = scoring.band + CELLS_FOR_A_GAP_BASE * int(guide.indel_lengths.max())
    bases, lanes = int(sizes_of(regions).sum()), min(LANES, len(regions))
    return Workspace(
        matrix=new_matrix(bwt, scoring, widest, bases * lanes // len(regions) // BASES_PER_EDIT, scale),
        kmers=kmers,
        queries=queries,
        regions=regions,
        mode=mode,
        guide=guide,
        limits=limits_for(scoring, mode),
        lanes=np.zeros(lanes, LANE),
        rows=np.empty((lanes, widest), CELL),
        out=_new_alignments(mode, len(regions), bases, scale),
        used=np.zeros(2, np.int64),
        is_done=np.zeros(len(regions), np.bool_),
    )
