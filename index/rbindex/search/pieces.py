"""Shares a batch's SMEM search among the lanes.

The text of the batch is cut into equal pieces, and each lane searches a piece. A piece owns the SMEMs that start after
its first base, up to the next piece's first base. So its first match is only a trial: if that covers the whole piece,
the piece leaves its share to the match's owner.
"""

import math

import numpy as np

from rbindex.arrays import CACHE_LINE, Ints, offsets
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import count_below
from rbindex.jit import inline, kernel
from rbindex.machine.words import prefetch
from rbindex.matches import SMEM, Smems
from rbindex.search.found import is_full
from rbindex.search.goal import NO_GOAL, Goal, count_cover, has_failed, has_passed
from rbindex.search.lanes import LANES, NEVER, each_lane, interleaved, new_lanes
from rbindex.search.phases import (
    AWAITS_KMER,
    FORWARD,
    GROWING,
    INSIDE,
    MATCHES,
    NOWHERE,
    Found,
    Lane,
    Matches,
    Search,
    begin_phase,
    fetch_eight,
    grow_eight,
    grow_to,
    take_kmer,
)
from rbindex.search.queries import MARGIN, Queries
from rbindex.search.seeding import after_seed, begin_seed, forget_tunnel
from rbindex.search.shortcut import ends_in_tunnel, enters_tunnel, is_paused, note_inside
from rbindex.search.smem import after_backward, after_forward, forward_from
from rbindex.tunnels import NO_TUNNELS, Tunnels

PIECES_PER_LANE = 2
SHORTEST_PIECE = 256
LINES_AHEAD = 3  # of the next query
BASES_PER_SMEM = 32  # a first guess, which is seldom too high
CHANCE_MARGIN = 3  # bases: one match in 64 gets this far beyond the length that every string has


@inline
def _enter_query(search: Search, lane: Lane, query: int, from_its_start: bool) -> None:
    lane.query, lane.end, lane.model = query, search.starts[query + 1] - 1, NOWHERE
    lane.covered, lane.covered_to, lane.may_give_up = 0, 0, from_its_start
    forget_tunnel(lane)
    for line in range(1, LINES_AHEAD + 1):  # the CPU does not follow so many streams by itself
        prefetch(search.text, lane.end + line * CACHE_LINE)


@inline
def _begin_piece(search: Search, _: Matches, number: int, piece: int) -> None:
    lane, start = search.lanes[np.uint64(number)], MARGIN + piece * search.piece_length
    lane.piece, lane.limit, lane.on_trial = piece, start + search.piece_length, piece > 0
    _enter_query(search, lane, count_below(search.starts, start + 1) - 1, piece == 0)
    begin_phase(search, lane, start, FORWARD, lane.limit if lane.on_trial else NEVER)


@inline
def _begin_next_query(search: Search, lane: Lane) -> bool:
    while lane.query + 2 < len(search.starts) and lane.end < lane.limit:
        _enter_query(search, lane, lane.query + 1, True)
        if forward_from(search, lane, search.starts[lane.query]):
            begin_seed(search, lane, lane.origin, lane.origin)
            return True
    return False


@inline
def _end_forward(search: Search, lane: Lane, start: int, end: int) -> bool:
    goal = search.goal
    may_cover = len(goal.enough) > 0 and end - start >= search.min_length and not lane.on_trial
    if may_cover and not count_cover(goal, lane, search.text, start, end) and end >= lane.stop:
        grow_to(lane, NEVER)  # long enough, but no evidence yet
        return True
    goes_on = after_forward(search, lane, start, end)
    lane.on_trial = False
    return goes_on and not has_passed(goal, lane)


@inline
def _phase_has_ended(search: Search, lane: Lane) -> bool:
    """Whether a lane has halted because its match failed or stopped. If for a k-mer or a tunnel, see to that."""
    if lane.state == AWAITS_KMER:
        take_kmer(search, lane)
        return False
    is_seed = lane.put_off != NOWHERE
    if lane.state == GROWING and not is_paused(search, lane):
        if is_seed:
            after_seed(search, lane)
        return not is_seed
    if lane.state != INSIDE and not enters_tunnel(search, lane):
        return False
    if is_seed:
        note_inside(search, lane, True)
        after_seed(search, lane)
    return (not is_seed or lane.state == INSIDE) and ends_in_tunnel(search, lane)


@inline
def _attend(search: Search, _: Matches, number: int) -> bool:
    """See to a lane whose match did not grow. False if its piece is done."""
    lane = search.lanes[np.uint64(number)]
    while _phase_has_ended(search, lane):
        at, is_forward = lane.at, lane.step == FORWARD
        if is_full(search.found) or (at >= lane.limit and (lane.on_trial or not is_forward)):
            return False
        if is_forward:
            goes_on = _end_forward(search, lane, lane.origin, at)
        else:
            is_lost = has_failed(search.goal, lane, at + 1 - search.starts[lane.query])
            goes_on = not is_lost and after_backward(search, lane, at + 1, lane.origin + 1)
        if not goes_on:
            return _begin_next_query(search, lane)
        if lane.state != INSIDE:
            break
    return True


_run_pieces = interleaved(_begin_piece, fetch_eight, grow_eight, _attend)


@kernel
def _search(search: Search, pieces: int) -> None:
    _run_pieces(search, search.matches, 0, pieces)


@kernel
def _sort_by_piece(found: Found, places: Ints, ordered: Smems) -> None:
    for number in range(len(ordered)):
        ordered[places[found.pieces[number]]] = found.smems[number]
        places[found.pieces[number]] += 1


def find_smems(
    bwt: Bwt,
    kmers: Ints,
    queries: Queries,
    min_length: int,
    min_count: int = 1,
    goal: Goal = NO_GOAL,
    shortest_piece: int = SHORTEST_PIECE,
    tunnels: Tunnels = NO_TUNNELS,
) -> Smems:
    """The SMEMs of every query, ordered by query and start. Without `tunnels`, each has its own row."""
    size = int(queries.starts[-1]) - MARGIN
    piece_length = max(min_length, shortest_piece, -(-size // (PIECES_PER_LANE * LANES)))
    room, matches = size // BASES_PER_SMEM + LANES, new_lanes(MATCHES)
    if len(goal.enough):  # it is met before a tunnel would pay
        tunnels = NO_TUNNELS
    while True:
        found = Found(np.empty(room, SMEM), np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(1, np.int64))
        search = Search(
            bwt=bwt,
            kmers=kmers,
            tunnels=tunnels,
            text=queries.text,
            starts=queries.starts,
            goal=goal,
            min_length=min_length,
            min_count=min_count,
            beyond_chance=max(round(math.log(bwt.runs + 1, 4)) + CHANCE_MARGIN, tunnels.triggers.length),
            piece_length=piece_length,
            matches=matches,
            lanes=each_lane(matches),
            found=found,
        )
        _search(search, -(-size // piece_length))
        if (count := int(found.tally[0])) < room:
            break
        room *= 8
    ordered = np.empty(count, SMEM)
    _sort_by_piece(found, offsets(np.bincount(found.pieces[:count])), ordered)
    return ordered
