"""Shares the SMEM search among the lanes.

The queries' text is cut into equal pieces, and each lane searches a piece. A piece owns the SMEMs that start after
its first base, up to the next piece's first base. So its first match is only a trial: if that covers the whole piece,
the piece leaves its share to the match's owner.
"""

import numpy as np

from rbindex.arrays import CACHE_LINE, Bytes, Ints, offsets
from rbindex.bwt.lanes import LANES, NEVER, each_lane, interleaved, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import count_below
from rbindex.contents import BITMAP_KMER_LENGTHS, NO_BITMAP, bitmap_bytes
from rbindex.errors import ENDLESS, IndexFileError
from rbindex.jit import inline, kernel
from rbindex.machine.words import prefetch
from rbindex.search.complexity import chance_length
from rbindex.search.queries import MARGIN, SMEM, Queries, Smems
from rbindex.search.smem.early_stop import NO_EARLY_STOP, EarlyStop, count_cover, has_failed, has_passed, reset_cover
from rbindex.search.smem.found import is_full, reset_tandem
from rbindex.search.smem.gagie import after_backward, after_forward, forward_from
from rbindex.search.smem.phases import (
    AWAITS_BIT,
    AWAITS_KMER,
    COLUMNS,
    FORWARD,
    GROWING,
    INSIDE,
    NOWHERE,
    Found,
    Lane,
    Matches,
    Search,
    begin_phase,
    fails_in_bitmap,
    fetch_eight,
    grow_eight,
    grow_to,
    is_paused,
    take_kmer,
)
from rbindex.search.smem.through_tunnels import (
    after_seed,
    begin_seed,
    ends_in_tunnel,
    enters_tunnel,
    forget_tunnel,
    note_inside,
    reset_seeds,
)
from rbindex.tunnels.layout import NO_TUNNELS, Tunnels

PIECES_PER_LANE = 2
SHORTEST_PIECE = 256
LINES_AHEAD = 3  # of the next query
BASES_PER_SMEM = 32  # a first guess, which is seldom too high
LEAST_SKIP = 4  # bases of a window beyond the bitmap's k. With fewer, steps skip as fast
CHANCE_MARGIN = 3  # bases: one match in 64 gets this far beyond the length that every string has


@inline
def _enter_query(search: Search, lane: Lane, query: int, from_its_start: bool) -> None:
    lane.piece.query, lane.piece.end = query, search.starts[query + 1] - 1
    reset_tandem(lane.tandem)
    reset_cover(lane.cover, from_its_start)
    reset_seeds(lane)
    forget_tunnel(lane)
    for line in range(1, LINES_AHEAD + 1):  # the CPU does not follow so many streams by itself
        prefetch(search.text, lane.piece.end + line * CACHE_LINE)


@inline
def _begin_piece(search: Search, _: Matches, lane_number: int, number: int) -> None:
    lane, start = search.lanes[np.uint64(lane_number)], MARGIN + number * search.piece_length
    lane.piece.number, lane.piece.limit, lane.piece.on_trial = number, start + search.piece_length, number > 0
    _enter_query(search, lane, count_below(search.starts, start + 1) - 1, number == 0)
    begin_phase(search, lane, start, FORWARD, lane.piece.limit if lane.piece.on_trial else NEVER)


@inline
def _begin_next_query(search: Search, lane: Lane) -> bool:
    piece = lane.piece
    while piece.query + 2 < len(search.starts) and piece.end < piece.limit:
        _enter_query(search, lane, piece.query + 1, True)
        if forward_from(search, lane, search.starts[piece.query]):
            begin_seed(search, lane, lane.match.origin, lane.match.origin)
            return True
    return False


@inline
def _end_forward(search: Search, lane: Lane, start: int, end: int) -> bool:
    early_stop, piece = search.early_stop, lane.piece
    may_cover = len(early_stop.enough) > 0 and end - start >= search.min_length and not piece.on_trial
    if may_cover and not count_cover(early_stop, lane.cover, search.text, start, end) and end >= lane.match.stop:
        grow_to(lane.match, NEVER)  # long enough, but no evidence yet
        return True
    goes_on = after_forward(search, lane, start, end)
    piece.on_trial = False
    return goes_on and not has_passed(early_stop, lane.cover, piece.query)


@inline
def _phase_has_ended(search: Search, lane: Lane) -> bool:
    """Whether a lane has halted because its match failed or stopped. If it has waited for memory, see to that."""
    match, is_seed = lane.match, lane.seed.put_off != NOWHERE
    if match.state == AWAITS_BIT:
        return fails_in_bitmap(search, lane)
    if match.state == AWAITS_KMER:
        take_kmer(search, match)
        return False
    if match.state == GROWING and not is_paused(search, match):
        if is_seed:
            after_seed(search, lane)
        return not is_seed
    if match.state != INSIDE and not enters_tunnel(search, lane):
        return False
    if is_seed:
        note_inside(search, match, lane.tunnel, True)
        after_seed(search, lane)
    return (not is_seed or match.state == INSIDE) and ends_in_tunnel(search, lane)


@inline
def _attend(search: Search, _: Matches, number: int) -> bool:
    """See to a lane whose match did not grow. False if its piece is done."""
    lane = search.lanes[np.uint64(number)]
    match, piece = lane.match, lane.piece
    while _phase_has_ended(search, lane):
        at, is_forward = match.at, match.step == FORWARD
        if is_full(search.found) or (at >= piece.limit and (piece.on_trial or not is_forward)):
            return False
        if is_forward:
            goes_on = _end_forward(search, lane, match.origin, at)
        else:
            is_lost = has_failed(search.early_stop, lane.cover, piece.query, at + 1 - search.starts[piece.query])
            goes_on = not is_lost and after_backward(search, lane, at + 1, match.origin + 1)
        if not goes_on:
            return _begin_next_query(search, lane)
        if match.state != INSIDE:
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
    early_stop: EarlyStop = NO_EARLY_STOP,
    shortest_piece: int = SHORTEST_PIECE,
    tunnels: Tunnels = NO_TUNNELS,
    bitmap: Bytes = NO_BITMAP,
) -> Smems:
    """The SMEMs of every query, ordered by query and start. Without `tunnels`, each has its own row."""
    size = int(queries.starts[-1]) - MARGIN
    piece_length = max(min_length, shortest_piece, -(-size // (PIECES_PER_LANE * LANES)))
    room, columns = size // BASES_PER_SMEM + LANES, new_lanes(COLUMNS)
    if len(early_stop.enough):  # it is met before a tunnel would pay
        tunnels = NO_TUNNELS
    if len(bitmap) > bitmap_bytes(min(min_length - LEAST_SKIP, max(BITMAP_KMER_LENGTHS))):
        bitmap = NO_BITMAP
    while True:
        found = Found(np.empty(room, SMEM), np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(1, np.int64))
        search = Search(
            bwt=bwt,
            kmers=kmers,
            bitmap=bitmap,
            tunnels=tunnels,
            text=queries.text,
            starts=queries.starts,
            early_stop=early_stop,
            min_length=min_length,
            min_count=min_count,
            beyond_chance=max(round(chance_length(bwt.runs)) + CHANCE_MARGIN, tunnels.triggers.length),
            piece_length=piece_length,
            matches=columns["match"],
            lanes=each_lane(columns),
            found=found,
        )
        _search(search, -(-size // piece_length))
        if (count := int(found.size[0])) < room:
            break
        if room > size:  # each starts at a base of its own
            raise IndexFileError(ENDLESS)
        room *= 8
    ordered = np.empty(count, SMEM)
    _sort_by_piece(found, offsets(np.bincount(found.pieces[:count])), ordered)
    return ordered
