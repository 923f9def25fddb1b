"""Supermaximal exact matches by Gagie's algorithm.

A search alternates between two phases, each of which extends a match from an origin until it fails:

- Backward, from the end of the first window that could still hold a new SMEM. No SMEM starts at or before the failure.
- Forward, from just after such a failure. What it matches cannot grow either way, so if long enough it is an SMEM.

Going forward is going backward through the reverse complement, so one interval does the work of a bi-interval.

The text of a batch is cut into equal pieces, and each lane searches a piece. A piece owns the SMEMs that start after
its first base, up to the next piece's first base. One that lies wholly inside a match leaves its share to that match's
owner. Matches grow eight at a time; a lane halts only when a phase begins or ends.
"""

import math
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, offsets, record_type
from rbindex.bwt.eight import extend_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, count_below
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where, where
from rbindex.machine.words import peek, prefetch
from rbindex.matches import SMEM, Smems
from rbindex.search.complexity import is_varied
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows
from rbindex.search.lanes import LANES, NEVER, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.search.queries import MARGIN, Queries

FORWARD, BACKWARD = 1, -1
PIECES_PER_LANE = 2
SHORTEST_PIECE = 256
ON_HOLD = -1  # a lane's stop while it waits for its k-mer

# What a step needs, as a column for all lanes. The match has the rows `lo` to `hi`, and grows by the base `at`.
# A turn reads the one block of `row`, which is `lo`. If that does not reach `hi`, LF of `lo` waits in `next_lo`, and a
# second turn has `hi` for its row.
MATCHES = lane_columns("lo hi at step stop symbol row block next_lo")
LANE = record_type("number origin kmer stop query end piece limit on_trial covered covered_to is_whole")


class Goal(NamedTuple):
    """Lets a query's search stop when its fate is sure. Its SMEMs are then incomplete, but lead to the same verdict."""

    enough: Ints  # for each query, the covered bases that make it pass
    spare: Ints  # and the uncovered bases beyond which it fails
    variety: int  # an SMEM covers bases only if it has this many distinct 4-mers


NO_GOAL = Goal(np.empty(0, np.int64), np.empty(0, np.int64), 0)


class Search(NamedTuple):
    bwt: Bwt
    kmers: Ints
    text: Bytes
    starts: Ints
    goal: Goal
    min_length: int
    min_count: int
    promising: int  # a backward match of this length is no accident, so the forward phase is worth trying
    piece_length: int
    matches: Records
    lanes: Records
    found: Smems  # in the order of discovery
    finders: Ints  # the piece that found each
    tally: Ints  # [SMEMs found, whether or not there was room for them]


@inline
def _begin_phase(search: Search, lane: Record, origin: int, step: int, stop: int) -> None:
    matches, own = search.matches[0], np.uint64(lane.number)
    lane.origin, lane.stop = origin, stop
    lane.kmer = kmer_key(search.text, origin, step, kmer_length(search.kmers))
    prefetch(search.kmers, lane.kmer)
    matches.at[own], matches.step[own], matches.stop[own] = origin, step, ON_HOLD


@inline
def _take_kmer(search: Search, lane: Record) -> None:
    """Start the match with its first k-mer. If the table cannot give that, single steps will find how far it goes."""
    matches, own = search.matches[0], np.uint64(lane.number)
    lo, hi = (0, 0) if lane.kmer == NO_KMER else kmer_rows(search.bwt, search.kmers, lane.kmer)
    if hi - lo >= search.min_count:
        matches.at[own] += matches.step[own] * kmer_length(search.kmers)
    else:
        lo, hi = 0, search.bwt.rows
    matches.lo[own], matches.hi[own], matches.row[own], matches.stop[own] = lo, hi, lo, lane.stop
    aim(search.bwt, lo)


@inline
def _fetch(search: Search, matches: Record, group: int) -> None:
    store_vector(matches.symbol, group, peek(search.text, load_vector(matches.at, group)))
    fetch_rows(search, matches, group)


@inline
def _extend(search: Search, matches: Record, group: int, is_busy: Vector) -> Vector:
    """Grow eight matches by a base each. Return which grew, or need a second turn to."""
    at, step = load_vector(matches.at, group), load_vector(matches.step, group)
    row, hi = load_vector(matches.row, group), load_vector(matches.hi, group)
    symbol = load_vector(matches.symbol, group)
    base = where(step == FORWARD, symbol ^ 3, symbol) & 3
    next_lo, next_hi, reaches = extend_eight(search.bwt, base, row, hi, load_vector(matches.block, group))
    next_lo = where(row == hi, load_vector(matches.next_lo, group), next_lo)

    may_grow = is_busy & (symbol < N) & (at < load_vector(matches.stop, group))
    grows = may_grow & reaches & (next_hi - next_lo >= search.min_count)
    store_where(grows, matches.lo, group, next_lo)
    store_where(grows, matches.hi, group, next_hi)
    store_where(grows, matches.at, group, at + step)

    goes_on, row = where(reaches, grows, may_grow), where(reaches, next_lo, hi)
    store_where(goes_on, matches.row, group, row)
    store_vector(matches.next_lo, group, next_lo)
    aim(search.bwt, row)
    return goes_on


@inline
def _begin_forward(search: Search, lane: Record, start: int) -> None:
    stop = NEVER
    if len(search.goal.enough):
        missing = search.goal.enough[lane.query] - lane.covered
        stop = max(start + search.min_length, max(start, lane.covered_to) + missing)
    _begin_phase(search, lane, start, FORWARD, stop)


@inline
def _enter_query(search: Search, lane: Record, query: int, is_whole: bool) -> None:
    lane.query, lane.end, lane.is_whole = query, search.starts[query + 1] - 1, is_whole
    lane.covered = lane.covered_to = 0


@inline
def _begin_next_query(search: Search, lane: Record) -> bool:
    if lane.query + 2 == len(search.starts) or lane.end + 1 > lane.limit:
        return False
    _enter_query(search, lane, lane.query + 1, True)
    _begin_forward(search, lane, search.starts[lane.query])
    return True


@inline
def _report(search: Search, lane: Record, start: int, end: int) -> None:
    matches, count = search.matches[0], search.tally[0]
    if count < len(search.found):
        smem, begin = search.found[count], search.starts[lane.query]
        smem.query, smem.start, smem.end, search.finders[count] = lane.query, start - begin, end - begin, lane.piece
        smem.row, smem.count = matches.lo[lane.number], matches.hi[lane.number] - matches.lo[lane.number]
    search.tally[0] += 1


@inline
def _after_forward(search: Search, lane: Record, end: int) -> bool:
    start, goal = lane.origin, search.goal
    if lane.on_trial:
        if end >= lane.limit:
            return False
        lane.on_trial = False
    elif end - start >= search.min_length:
        if len(goal.enough) and is_varied(search.text, start, end, goal.variety):
            lane.covered, lane.covered_to = lane.covered + end - max(start, lane.covered_to), end
        elif end >= lane.stop:  # long enough, but no evidence yet: see it to its end
            lane.stop = search.matches[0].stop[lane.number] = NEVER
            return True
        _report(search, lane, start, end)
        while end >= lane.limit + search.piece_length:
            lane.limit += search.piece_length
        if len(goal.enough) and lane.covered >= goal.enough[lane.query]:
            return _begin_next_query(search, lane)
    origin = max(end, start + search.min_length)
    if origin >= lane.end:
        return _begin_next_query(search, lane)
    _begin_phase(search, lane, origin, BACKWARD, NEVER)
    return True


@inline
def _after_backward(search: Search, lane: Record, failure: int) -> bool:
    start = failure + 1
    if start > lane.limit:
        return False
    uncovered = start - search.starts[lane.query] - lane.covered
    is_lost = len(search.goal.spare) and lane.is_whole and uncovered > search.goal.spare[lane.query]
    if is_lost or start + search.min_length > lane.end:
        return _begin_next_query(search, lane)
    if lane.origin - failure >= search.promising:
        _begin_forward(search, lane, start)
    else:
        _begin_phase(search, lane, start + search.min_length - 1, BACKWARD, NEVER)
    return True


@inline
def _attend(search: Search, matches: Record, number: int) -> bool:
    """See to a lane whose match did not grow. False if its piece is done."""
    lane, own = search.lanes[number], np.uint64(number)
    if matches.stop[own] == ON_HOLD:
        _take_kmer(search, lane)
        return True
    if matches.step[own] == FORWARD:
        return _after_forward(search, lane, matches.at[own])
    return _after_backward(search, lane, matches.at[own])


@inline
def _begin_piece(search: Search, _: Record, number: int, piece: int) -> None:
    lane, start = search.lanes[number], MARGIN + piece * search.piece_length
    lane.number, lane.piece, lane.limit = number, piece, start + search.piece_length
    lane.on_trial = piece > 0  # its first match is not its own
    _enter_query(search, lane, count_below(search.starts, start + 1) - 1, piece == 0)
    _begin_phase(search, lane, start, FORWARD, lane.limit if lane.on_trial else NEVER)


_run_pieces = interleaved(_begin_piece, _fetch, _extend, _attend)


@kernel
def _search(search: Search, pieces: int) -> None:
    _run_pieces(search, search.matches, 0, pieces)


@kernel
def _sort_by_piece(found: Smems, finders: Ints, places: Ints, ordered: Smems) -> None:
    for number in range(len(ordered)):
        ordered[places[finders[number]]] = found[number]
        places[finders[number]] += 1


def find_smems(
    bwt: Bwt,
    kmers: Ints,
    queries: Queries,
    min_length: int,
    min_count: int = 1,
    goal: Goal = NO_GOAL,
    shortest_piece: int = SHORTEST_PIECE,
) -> Smems:
    """The SMEMs of every query, ordered by query and start."""
    size = int(queries.starts[-1]) - MARGIN
    piece_length = max(min_length, shortest_piece, -(-size // (PIECES_PER_LANE * LANES)))
    promising = min(min_length, round(math.log(bwt.runs + 1, 4)) + 3)
    room, count = -1, size // 32 + LANES
    while count > room:  # the first guess is seldom short
        room = count
        search = Search(
            bwt=bwt,
            kmers=kmers,
            text=queries.text,
            starts=queries.starts,
            goal=goal,
            min_length=min_length,
            min_count=min_count,
            promising=promising,
            piece_length=piece_length,
            matches=new_lanes(MATCHES),
            lanes=np.zeros(LANES, LANE),
            found=np.empty(room, SMEM),
            finders=np.empty(room, np.int64),
            tally=np.zeros(1, np.int64),
        )
        _search(search, -(-size // piece_length))
        count = int(search.tally[0])
    ordered = np.empty(count, SMEM)
    _sort_by_piece(search.found, search.finders, offsets(np.bincount(search.finders[:count])), ordered)
    return ordered
