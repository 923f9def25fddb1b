"""Supermaximal exact matches by Gagie's algorithm.

A search alternates between two phases, each of which extends a match from an origin until it fails:

- Forward, from a base before which no match can grow. What it matches cannot grow either way: if long enough, it is
  an SMEM.
- Backward, from the end of the first window that could still hold a new SMEM. None starts at or before the failure.

Each function here begins the next phase, and returns False if the query has no room for it. phases.py takes the steps,
and pieces.py calls these as each phase ends.
"""

from rbindex.jit import inline
from rbindex.search.smem.found import report
from rbindex.search.smem.phases import AWAITS_BIT, Lane, Search, begin_backward
from rbindex.search.smem.through_tunnels import begin_forward
from rbindex.tunnels.layout import NO_TUNNEL


@inline
def forward_from(search: Search, lane: Lane, start: int) -> bool:
    if start + search.min_length > lane.piece.end:
        return False
    begin_forward(search, lane, start)
    return True


@inline
def backward_from(search: Search, lane: Lane, last: int) -> bool:
    if last >= lane.piece.end:
        return False
    begin_backward(search, lane, last)
    return True


@inline
def after_forward(search: Search, lane: Lane, start: int, end: int) -> bool:
    if end - start >= search.beyond_chance or lane.tunnel.address != NO_TUNNEL:
        lane.piece.matched_to = end
    if end - start >= search.min_length:
        start, end = report(search, lane, start, end)
    return backward_from(search, lane, max(end, start + search.min_length))  # the next SMEM starts and ends later


@inline
def after_backward(search: Search, lane: Lane, start: int, end: int) -> bool:
    """The paper goes forward only after a whole window. A match beyond chance nearly always would fill the next."""
    if end - start >= min(search.min_length, search.beyond_chance) and lane.match.state != AWAITS_BIT:
        return forward_from(search, lane, start)
    return backward_from(search, lane, start + search.min_length - 1)
