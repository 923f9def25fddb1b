"""Lets a query's search stop when its fate is sure. Its SMEMs are then incomplete, but lead to the same verdict."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints, Record
from rbindex.jit import inline
from rbindex.search.complexity import is_varied
from rbindex.search.lanes import NEVER

# A lane's fields for this. It may give a query up only if it has counted all of its cover so far.
GOAL_FIELDS = "covered covered_to may_give_up"


class Goal(NamedTuple):
    enough: Ints  # for each query, the covered bases that make it pass
    spare: Ints  # and the uncovered bases beyond which it fails
    variety: int  # an SMEM covers bases only if it has this many distinct 4-mers


NO_GOAL = Goal(np.empty(0, np.int64), np.empty(0, np.int64), 0)


@inline
def end_that_passes(goal: Goal, lane: Record, start: int, min_length: int) -> int:
    """How far a match from `start` must go to meet the goal."""
    if not len(goal.enough):
        return NEVER
    return max(start + min_length, max(start, lane.covered_to) + goal.enough[lane.query] - lane.covered)


@inline
def count_cover(goal: Goal, lane: Record, text: Bytes, start: int, end: int) -> bool:
    """Add what an SMEM covers. False if it is no evidence."""
    if not is_varied(text, start, end, goal.variety):
        return False
    lane.covered, lane.covered_to = lane.covered + end - max(start, lane.covered_to), end
    return True


@inline
def has_passed(goal: Goal, lane: Record) -> bool:
    return len(goal.enough) > 0 and lane.covered >= goal.enough[lane.query]


@inline
def has_failed(goal: Goal, lane: Record, searched: int) -> bool:
    """Whether too little is covered of the query's first bases, before which no more SMEMs start."""
    return len(goal.spare) > 0 and lane.may_give_up != 0 and searched - lane.covered > goal.spare[lane.query]
