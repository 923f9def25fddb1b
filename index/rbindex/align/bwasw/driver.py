"""Aligns many regions at once. Those that overflow the workspace are aligned again in a larger one."""

import numpy as np

from rbindex.align.alignments import Alignments, join_alignments
from rbindex.align.bwasw.limits import LOCAL, LOCAL_IN_TURN
from rbindex.align.bwasw.loop import run_bwasw
from rbindex.align.bwasw.workspace import new_workspace
from rbindex.align.guide import Guide
from rbindex.align.scoring import LARGEST_SCORE, Scoring
from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.errors import InputError
from rbindex.matches import Spans
from rbindex.resources import require_memory
from rbindex.search.cover import sizes_of
from rbindex.search.queries import Queries

BYTES_PER_BASE = 16  # the guide, the traceback and the ops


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
        run_bwasw(work)
        records = work.out.records[: work.used[0]]
        records = records[work.is_done[records["region"]]]
        records["region"] = left[records["region"]]
        parts.append(Alignments(records, work.out.ops[: work.used[1]]))
        left, scale = left[~work.is_done], 2 * scale
    records, ops = join_alignments(parts)
    return Alignments(records[np.argsort(records["region"], kind="stable")], ops)
