"""Finds a new query's tunnel in few steps, where tunnels are long.

The first phase would step until it meets a trigger. It is put off for a seed: a short match, placed to end on one.
"""

from rbindex.jit import inline
from rbindex.search.lanes import NEVER
from rbindex.search.phases import FORWARD, NOWHERE, Lane, Search, begin_phase
from rbindex.search.shortcut import begin_forward
from rbindex.search.triggers import next_word
from rbindex.tunnels import NO_TUNNEL

SEED_MARGIN = 2  # bases beyond chance. Each costs a step, and saves a few second seeds
MOST_SEEDS = 3  # of one query; one fewer for each query in a row that has found no tunnel
FARTHEST_TRIGGER = 512  # bases of a query that are looked through at once


@inline
def forget_tunnel(lane: Lane) -> None:
    lane.misses = lane.misses + 1 if lane.tunnel == NO_TUNNEL else 0
    lane.tunnel, lane.inside_start, lane.put_off = NO_TUNNEL, NOWHERE, NOWHERE
    lane.seeds_left = MOST_SEEDS - lane.misses


@inline
def begin_seed(search: Search, lane: Lane, put_off: int, start: int) -> bool:
    """Begin a seed after `start`, if there is room for one, in place of the forward phase from `put_off`."""
    tunnels, length = search.tunnels, search.beyond_chance + SEED_MARGIN
    if not tunnels.are_long or lane.seeds_left <= 0:
        return False
    word_length, end = tunnels.triggers.length, min(lane.end, start + FARTHEST_TRIGGER)
    first_backward = NEVER if tunnels.copy_bits else start  # it would serve the forward phase only with one copy
    at, step = next_word(tunnels.triggers, search.text, first_backward, start + length - word_length, end)
    origin = at + word_length - length if step == FORWARD else at + length - 1
    if at == end or origin >= lane.end:
        return False
    begin_phase(search, lane, origin, step, origin + step * length)
    lane.put_off, lane.pause, lane.seeds_left = put_off, step * lane.stop, lane.seeds_left - 1
    return True


@inline
def after_seed(search: Search, lane: Lane) -> None:
    start, lane.put_off = lane.put_off, NOWHERE
    if lane.tunnel != NO_TUNNEL or not begin_seed(search, lane, start, max(lane.origin, lane.stop)):
        begin_forward(search, lane, start)
