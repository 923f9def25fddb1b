"""Aligns a batch of regions: makes room for the sweep, and more if that runs out."""

import numpy as np

from rbindex.align.alignments import ALIGNMENT, Alignments, join_alignments
from rbindex.align.band import CELL
from rbindex.align.bwasw import new_matrix
from rbindex.align.guide import Guide
from rbindex.align.scoring import LARGEST_SCORE, Scoring, least_loss
from rbindex.align.sweep import (
    CELLS_FOR_A_GAP_BASE,
    END_TO_END,
    GLIDES,
    HAPLOTYPES,
    LANE,
    LOCAL,
    LOCAL_IN_TURN,
    Limits,
    Sweep,
    run_sweep,
)
from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.errors import InputError
from rbindex.matches import Spans
from rbindex.resources import require_memory
from rbindex.search.cover import sizes_of
from rbindex.search.lanes import LANES, new_lanes
from rbindex.search.queries import MARGIN, Queries

BYTES_PER_BASE = 16  # the guide, the traceback and the steps
BASES_PER_EDIT, BASES_PER_TURN, PLACES = 16, 64, 4  # first guesses of the room that is needed
GLIDING_ROWS = 1 << 16
MOST_GUESSED_DIFFERENCES = 6  # with more, a guess leaves so much slack that it prunes little
X_DROP_IN_MATCHES = 100  # a fall in score of this many matches is no run of errors, but other sequence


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
        gliding_rows=GLIDING_ROWS,
    )


def require_alignable(regions: Spans, scoring: Scoring) -> None:
    longest = int(sizes_of(regions).max(initial=0))
    if longest * max(scoring.match, scoring.gap_extend, 4) >= LARGEST_SCORE:
        raise InputError(f"a query of {longest:,} bases is too long to align. Cut it into pieces")
    if longest > 1_000_000:
        require_memory(longest * BYTES_PER_BASE, f"aligning {longest:,} bases", "Cut the query into pieces")


def _new_alignments(mode: int, regions: int, bases: int, scale: int) -> Alignments:
    records = regions + (bases // BASES_PER_TURN if mode == LOCAL_IN_TURN else 0)
    scale *= PLACES if mode == HAPLOTYPES else 1
    return Alignments(np.empty(scale * (records + 64), ALIGNMENT), np.empty(scale * (2 * bases + 4096), np.uint8))


def align_regions(
    bwt: Bwt, kmers: Ints, queries: Queries, regions: Spans, scoring: Scoring, mode: int, guide: Guide
) -> Alignments:
    """What `mode` asks for of each region, in the order of the regions."""
    if mode < END_TO_END:
        scoring = scoring._replace(min_score=max(1, scoring.min_score))
    widest = scoring.band + CELLS_FOR_A_GAP_BASE * int(guide.gap_lengths.max())
    parts, left, scale = [], np.arange(len(regions)), 1
    while len(left):
        bases, lanes = int(sizes_of(regions)[left].sum()), min(LANES, len(left))
        sweep = Sweep(
            matrix=new_matrix(bwt, scoring, widest, bases * lanes // len(left) // BASES_PER_EDIT, scale),
            kmers=kmers,
            queries=queries,
            regions=regions[left],
            mode=mode,
            guide=guide,
            limits=limits_for(scoring, mode),
            lanes=np.zeros(lanes, LANE),
            rows=np.empty((lanes, widest), CELL),
            out=_new_alignments(mode, len(left), bases, scale),
            used=np.zeros(2, np.int64),
            is_done=np.zeros(len(left), np.bool_),
        )
        glides = new_lanes(GLIDES)
        glides["at"] = MARGIN  # idle lanes read the text too
        run_sweep(sweep, glides)
        records = sweep.out.records[: sweep.used[0]]
        records = records[sweep.is_done[records["region"]]]
        records["region"] = left[records["region"]]
        parts.append(Alignments(records, sweep.out.steps[: sweep.used[1]]))
        left, scale = left[~sweep.is_done], 2 * scale
    records, steps = join_alignments(parts)
    return Alignments(records[np.argsort(records["region"], kind="stable")], steps)
