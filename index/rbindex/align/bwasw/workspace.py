"""All that BWA-SW reads and writes. Compiled code allocates nothing, so the sizes are guessed here."""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.alignments import ALIGNMENT, Alignments
from rbindex.align.bwasw.band import CELL, Cells
from rbindex.align.bwasw.limits import CELLS_FOR_A_GAP_BASE, HAPLOTYPES, LOCAL_IN_TURN, Limits, limits_for
from rbindex.align.bwasw.recurrence import Matrix, new_matrix
from rbindex.align.guide import Guide
from rbindex.align.scoring import Scoring
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.jit import inline
from rbindex.matches import Spans
from rbindex.search.cover import sizes_of
from rbindex.search.lanes import LANES
from rbindex.search.queries import Queries

BASES_PER_EDIT, BASES_PER_TURN, PLACES = 16, 64, 4  # first guesses

# A lane aligns the text from `start` to `end`. Its `size` cells are for `at`, when their interval began at `lo`.
# `best_score` is the score to beat: until there is a `best_edit`, the least score less one, or a guess.
LANE = record_type("region start end at lo size best_score best_lo best_hi best_edit best_at")
Lane: TypeAlias = Record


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
