"""Lets a query's search stop when its fate is sure. Its SMEMs are then incomplete, but lead to the same verdict."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints, Record
from rbindex.bwt.lanes import NEVER
from rbindex.jit import inline
from rbindex.search.complexity import is_varied

# What a lane has counted of its query's cover. It may give the query up only if that is all of it so far.
COVER_FIELDS = "bases end is_whole"


class EarlyStop(NamedTuple):
    enough: Ints  # for each query, the covered bases that make it pass
    may_lack: Ints  # and the uncovered bases beyond which it fails
    variety: int  # an SMEM covers bases only if it has this many distinct 4-mers


NO_EARLY_STOP = EarlyStop(np.empty(0, np.int64), np.empty(0, np.int64), 0)


@inline
def reset_cover(cover: Record, is_whole: bool) -> None:
    cover.bases, cover.end, cover.is_whole = 0, 0, is_whole


@inline
def end_that_passes(early_stop: EarlyStop, cover: Record, query: int, start: int, min_length: int) -> int:
    """How far a match from `start` must go to pass."""
    if not len(early_stop.enough):
        return NEVER
    return max(start + min_length, max(start, cover.end) + early_stop.enough[query] - cover.bases)


@inline
def count_cover(early_stop: EarlyStop, cover: Record, text: Bytes, start: int, end: int) -> bool:
    """Add what an SMEM covers. False if it is no evidence."""
    if not is_varied(text, start, end, early_stop.variety):
        return False
    cover.bases, cover.end = cover.bases + end - max(start, cover.end), end
    return True


@inline
def has_passed(early_stop: EarlyStop, cover: Record, query: int) -> bool:
    return len(early_stop.enough) > 0 and cover.bases >= early_stop.enough[query]


@inline
def has_failed(early_stop: EarlyStop, cover: Record, query: int, searched: int) -> bool:
    """Whether too little is covered of the query's first bases, before which no more SMEMs start."""
    return len(early_stop.may_lack) > 0 and cover.is_whole != 0 and searched - cover.bases > early_stop.may_lack[query]
