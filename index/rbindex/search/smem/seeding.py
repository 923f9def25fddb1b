"""Finds a new query's tunnel in few steps, where tunnels are long.

The first phase would step until it meets a trigger. It is put off for a seed: a short match, placed to end on one.
"""

from rbindex.bwt.lanes import NEVER
from rbindex.jit import inline
from rbindex.search.smem.phases import FORWARD, NOWHERE, Lane, Search, begin_phase
from rbindex.search.smem.shortcut import begin_forward
from rbindex.search.tunnels.triggers import next_word
from rbindex.tunnels import NO_TUNNEL

SEED_MARGIN = 2  # bases beyond chance. Each costs a step, and saves a few second seeds
MOST_SEEDS = 3  # of one query; one fewer for each query in a row that has found no tunnel
FARTHEST_TRIGGER = 512  # bases of a query that are looked through at once


@inline
def reset_seeds(lane: Lane) -> None:
    seed = lane.seed
    seed.misses = seed.misses + 1 if lane.tunnel.address == NO_TUNNEL else 0
    seed.put_off, seed.tries_left = NOWHERE, MOST_SEEDS - seed.misses


@inline
def begin_seed(search: Search, lane: Lane, put_off: int, start: int) -> bool:
    """Begin a seed after `start`, if there is room for one, in place of the forward phase from `put_off`."""
    tunnels, length = search.tunnels, search.beyond_chance + SEED_MARGIN
    if not tunnels.are_long or lane.seed.tries_left <= 0:
        return False
    word_length, end = tunnels.triggers.length, min(lane.piece.end, start + FARTHEST_TRIGGER)
    first_backward = NEVER if tunnels.copy_bits else start  # it would serve the forward phase only with one copy
    at, step = next_word(tunnels.triggers, search.text, first_backward, start + length - word_length, end)
    origin = at + word_length - length if step == FORWARD else at + length - 1
    if at == end or origin >= lane.piece.end:
        return False
    begin_phase(search, lane, origin, step, origin + step * length)
    lane.seed.put_off, lane.seed.tries_left = put_off, lane.seed.tries_left - 1
    lane.match.pause = step * lane.match.stop
    return True


@inline
def after_seed(search: Search, lane: Lane) -> None:
    start, lane.seed.put_off = lane.seed.put_off, NOWHERE
    if lane.tunnel.address != NO_TUNNEL or not begin_seed(search, lane, start, max(lane.match.origin, lane.match.stop)):
        begin_forward(search, lane, start)
