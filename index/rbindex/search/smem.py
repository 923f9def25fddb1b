"""Supermaximal exact matches by Gagie's algorithm.

A search alternates between two phases, each of which extends a match from an origin until it fails:

- Backward, from the end of the first window that could still hold a new SMEM. No SMEM starts at or before the failure.
- Forward, from just after such a failure. What it matches cannot grow either way, so if long enough it is an SMEM.

Going forward is going backward through the reverse complement, so one interval does the work of a bi-interval.

A long query is cut into pieces to fill the lanes. A piece owns the SMEMs that start after its first base, up to the next
piece's first base. A piece that lies wholly inside one match leaves its share to the owner of that match.
"""

import math
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, offsets, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, fetch
from rbindex.jit import inline, kernel
from rbindex.machine import peek, prefetch
from rbindex.search.complexity import is_varied
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows
from rbindex.search.lanes import LANES, NEVER, interleaved
from rbindex.search.queries import Queries, lengths_of

FORWARD, BACKWARD = 1, -1
SHORTEST_PIECE = 2048

# `row` is the first row of the SMEM's reverse complement.
SMEM = record_type("query start end count row")
LANE = record_type("lo hi at step stop kmer origin query piece begin end limit on_trial covered covered_to")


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
    first_pieces: Ints  # for each query, the number of its first piece
    piece_queries: Ints
    found: Records  # in the order of discovery, with the piece in place of the query
    tally: Ints  # [SMEMs found, whether or not there was room for them]


@inline
def _begin_phase(search: Search, lane: Record, origin: int, step: int, stop: int) -> None:
    lane.origin, lane.at, lane.step, lane.stop = origin, origin, step, stop
    lane.lo, lane.hi = 0, search.bwt.rows
    lane.kmer = kmer_key(search.text, origin, step, kmer_length(search.kmers))
    prefetch(search.kmers, lane.kmer)


@inline
def _begin_forward(search: Search, lane: Record, start: int) -> None:
    stop = NEVER
    if lane.on_trial:
        stop = start + search.piece_length
    elif len(search.goal.enough):
        missing = search.goal.enough[lane.query] - lane.covered
        stop = max(start + search.min_length, max(start, lane.covered_to) + missing)
    _begin_phase(search, lane, start, FORWARD, stop)


@inline
def _advance(search: Search, lane: Record) -> bool:
    """Grow the lane's match by its first k-mer or by one base. False if the phase is over."""
    if lane.kmer != NO_KMER:
        lo, hi = kmer_rows(search.bwt, search.kmers, lane.kmer)
        lane.kmer = NO_KMER
        if hi - lo < search.min_count:
            return True  # single steps will find how far the match goes
        lane.at += lane.step * kmer_length(search.kmers)
    else:
        base = peek(search.text, lane.at)
        if base >= N or lane.at >= lane.stop:
            return False
        lo, hi = extend(search.bwt, base ^ 3 if lane.step == FORWARD else base, lane.lo, lane.hi)
        if hi - lo < search.min_count:
            return False
        lane.at += lane.step
    lane.lo, lane.hi = lo, hi
    aim(search.bwt, lo)
    aim(search.bwt, hi)
    return True


@inline
def _report(search: Search, lane: Record) -> None:
    if search.tally[0] < len(search.found):
        smem = search.found[search.tally[0]]
        smem.query, smem.start, smem.end = lane.piece, lane.origin - lane.begin, lane.at - lane.begin
        smem.count, smem.row = lane.hi - lane.lo, lane.lo
    search.tally[0] += 1
    if lane.at >= lane.limit + search.piece_length:
        lane.limit = lane.at - (lane.at - lane.begin) % search.piece_length


@inline
def _after_forward(search: Search, lane: Record) -> bool:
    start, end = lane.origin, lane.at
    if lane.on_trial:
        if end >= lane.stop:
            return False
        lane.on_trial = False
    elif end - start >= search.min_length:
        if len(search.goal.enough) and is_varied(search.text, start, end, search.goal.variety):
            lane.covered += end - max(start, lane.covered_to)
            lane.covered_to = end
        elif end >= lane.stop:
            lane.stop = NEVER  # long enough but no evidence yet: see it to its end
            return True
        _report(search, lane)
        if len(search.goal.enough) and lane.covered >= search.goal.enough[lane.query]:
            return False
    origin = max(end, start + search.min_length)
    if origin >= lane.end:
        return False
    _begin_phase(search, lane, origin, BACKWARD, NEVER)
    return True


@inline
def _after_backward(search: Search, lane: Record) -> bool:
    start = lane.at + 1
    if start > lane.limit or start + search.min_length > lane.end:
        return False
    knows_all_cover = len(search.goal.spare) and lane.piece == search.first_pieces[lane.query]
    if knows_all_cover and start - lane.begin - lane.covered > search.goal.spare[lane.query]:
        return False
    if lane.origin - lane.at >= search.promising:
        _begin_forward(search, lane, start)
    else:
        _begin_phase(search, lane, start + search.min_length - 1, BACKWARD, NEVER)
    return True


@inline
def _begin_piece(search: Search, lane: Record, piece: int) -> None:
    query = search.piece_queries[piece]
    lane.query, lane.piece = query, piece
    lane.begin, lane.end = search.starts[query], search.starts[query + 1] - 1
    start = lane.begin + (piece - search.first_pieces[query]) * search.piece_length
    lane.limit = start + search.piece_length
    lane.on_trial = start > lane.begin  # its first match may go on to the left, and so is not its own
    lane.covered = lane.covered_to = 0
    _begin_forward(search, lane, start)


@inline
def _fetch(search: Search, lane: Record) -> None:
    fetch(search.bwt, lane.lo)
    fetch(search.bwt, lane.hi)


@inline
def _step(search: Search, lane: Record) -> bool:
    if _advance(search, lane):
        return True
    return _after_forward(search, lane) if lane.step == FORWARD else _after_backward(search, lane)


_run_pieces = interleaved(_begin_piece, _fetch, _step)


@kernel
def _search(search: Search, lanes: Records) -> None:
    _run_pieces(search, lanes, 0, len(search.piece_queries))


@kernel
def _sort_by_piece(found: Records, places: Ints, piece_queries: Ints, ordered: Records) -> None:
    for number in range(len(found)):
        piece = found[number].query
        ordered[places[piece]] = found[number]
        ordered[places[piece]].query = piece_queries[piece]
        places[piece] += 1


def find_smems(
    bwt: Bwt,
    kmers: Ints,
    queries: Queries,
    min_length: int,
    min_count: int = 1,
    goal: Goal = NO_GOAL,
    piece_length: int | None = None,
) -> Records:
    """The SMEMs of every query, ordered by query and start."""
    lengths = lengths_of(queries)
    piece_length = max(min_length, piece_length or max(SHORTEST_PIECE, len(queries.text) // (2 * LANES)))
    pieces = np.maximum(0, (lengths - min_length) // piece_length + 1)
    promising = min(min_length, round(math.log(bwt.runs + 1, 4)) + 3)
    piece_queries = np.repeat(np.arange(len(lengths)), pieces)
    settings = min_length, min_count, promising, piece_length, offsets(pieces), piece_queries
    tally = np.array([len(queries.text) // min(min_length, 16) + LANES])
    found = np.empty(0, SMEM)
    while tally[0] > len(found):  # the first guess is seldom short
        found, tally = np.empty(tally[0], SMEM), np.zeros(1, np.int64)
        _search(Search(bwt, kmers, *queries, goal, *settings, found, tally), np.zeros(LANES, LANE))
    found = found[: tally[0]]
    ordered = np.empty_like(found)
    _sort_by_piece(found, offsets(np.bincount(found["query"])), piece_queries, ordered)
    return ordered
