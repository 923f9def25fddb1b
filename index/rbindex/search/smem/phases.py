"""The phases of the SMEM search, and what a lane knows during them. Each grows a match from an origin until it fails.

Going forward is going backward through the reverse complement, so one interval does the work of a bi-interval. Matches
grow eight at a time. A lane halts only when its phase begins or ends, or pauses where it may enter a tunnel.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import CACHE_LINE, Bytes, Ints, Record, Records
from rbindex.bwt.eight import extend_eight
from rbindex.bwt.lanes import NEVER, fetch_rows, lane_columns
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim
from rbindex.jit import inline
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where, where
from rbindex.machine.words import peek, prefetch, shift_down
from rbindex.search.bitmap import CELL_SHIFT, bitmap_length, longest_match, place_of
from rbindex.search.kmers import kmer_key, kmer_length, start_match
from rbindex.search.queries import Smems
from rbindex.search.smem.early_stop import COVER_FIELDS, EarlyStop
from rbindex.tunnels.layout import Tunnels
from rbindex.tunnels.reading import width_of
from rbindex.tunnels.triggers import is_trigger

FORWARD, BACKWARD = 1, -1
NOWHERE = -1
# What a match is doing. In all but the first, it stands still.
GROWING, AWAITS_BIT, AWAITS_KMER, AWAITS_ENTRY, AWAITS_TUNNEL, AWAITS_LINK, INSIDE = range(7)

# The match has the rows `lo` to `hi`, and grows by the base `at`. It halts when `step * at` reaches `halt`. From
# `pause` on it also halts at a trigger, and with at most `awaited` rows. A turn reads the one block of `row`, which is
# `lo`. If that does not reach `hi`, LF of `lo` waits in `next_lo`, and a second turn has `hi` for its row.
# A match from `inside_start` to `inside_end` is known to lie in the lane's tunnel.
_STEP_FIELDS = "lo hi at step halt pause awaited symbol row block next_lo"
# Beside each part is who may write it. A tunnel starts at the query's base `start_at`, and `lo` is its row `copy`.
LANE_PARTS = {
    "match": f"{_STEP_FIELDS} state origin stop kmer bit inside_start inside_end",  # here; through_tunnels.py
    "piece": "number limit on_trial query end matched_to",  # pieces.py, gagie.py, and found.py past the limit
    "tunnel": "address start_at heading copy",  # through_tunnels.py
    "seed": "put_off tries_left misses",  # through_tunnels.py
    "tandem": "latest model since_model patience",  # found.py
    "cover": COVER_FIELDS,  # early_stop.py, and found.py when it copies SMEMs uncounted
}
COLUMNS = np.dtype([(part, lane_columns(fields)) for part, fields in LANE_PARTS.items()])
Lane: TypeAlias = Record  # one lane's share of the columns
Match: TypeAlias = Record
Matches: TypeAlias = Record  # the columns of all lanes' matches

# If a k-mer is in the bitmap, up to two before it are tried. They are seldom there by the same chance.
KMER_STRIDE, FARTHEST_KMER = 3, 6


class Found(NamedTuple):
    smems: Smems  # in the order of discovery
    pieces: Ints  # the piece that found each
    successors: Ints  # the next one that the same lane found
    size: Ints  # [SMEMs found]


class Search(NamedTuple):
    bwt: Bwt
    kmers: Ints
    bitmap: Bytes  # empty unless its k-mers are well shorter than an SMEM
    tunnels: Tunnels
    text: Bytes  # of the queries
    starts: Ints
    early_stop: EarlyStop
    min_length: int
    min_count: int
    beyond_chance: int  # a match of this length is no accident
    piece_length: int
    matches: Records
    lanes: Records
    found: Found


@inline
def hold(match: Match, state: int) -> None:
    """Stand still for a turn, while what the lane needs is fetched."""
    match.state, match.halt = state, -NEVER


@inline
def grow_to(match: Match, stop: int) -> None:
    match.state, match.stop, match.halt = GROWING, stop, match.step * stop


@inline
def begin_phase(search: Search, lane: Lane, origin: int, step: int, stop: int) -> None:
    match = lane.match
    match.origin, match.stop, match.at, match.step = origin, stop, origin, step
    match.pause, match.inside_start = step * origin + search.beyond_chance, NOWHERE
    match.awaited = width_of(search.tunnels, lane.tunnel.address) if search.tunnels.are_long else 0
    match.kmer = kmer_key(search.text, origin, step, kmer_length(search.kmers))
    hold(match, AWAITS_KMER)


@inline
def _await_bit(search: Search, match: Match, at: int) -> None:
    match.at, match.bit = at, place_of(search.bitmap, search.text, at, BACKWARD)
    hold(match, AWAITS_BIT)


@inline
def begin_backward(search: Search, lane: Lane, origin: int) -> None:
    """In foreign sequence the bitmap can tell that most fail. Soon after a true match, too many get past it."""
    if len(search.bitmap) and origin - lane.piece.matched_to >= 2 * search.min_length:
        lane.match.origin, lane.match.step, lane.match.inside_start = origin, BACKWARD, NOWHERE
        _await_bit(search, lane.match, origin)
        prefetch(search.text, origin + 2 * CACHE_LINE)  # the CPU does not follow so many streams by itself
    else:
        begin_phase(search, lane, origin, BACKWARD, -NEVER)


@inline
def fails_in_bitmap(search: Search, lane: Lane) -> bool:
    """If so, the match fails at `at` or sooner, which is all that the next phase must know."""
    match, k = lane.match, bitmap_length(search.bitmap)
    matched = longest_match(search.bitmap, match.bit)
    if matched < k:
        match.at -= matched
    elif match.origin - match.at + KMER_STRIDE <= min(FARTHEST_KMER, search.min_length - k):
        _await_bit(search, match, match.at - KMER_STRIDE)
    else:
        begin_phase(search, lane, match.origin, BACKWARD, -NEVER)
    return matched < k


@inline
def take_kmer(search: Search, match: Match) -> None:
    lo, hi, length = start_match(search.bwt, search.kmers, match.kmer, search.min_count)
    match.lo, match.hi, match.row, match.at = lo, hi, lo, match.at + match.step * length
    grow_to(match, match.stop)
    aim(search.bwt, lo)


@inline
def fetch_eight(search: Search, matches: Matches, group: int) -> None:
    store_vector(matches.symbol, group, peek(search.text, load_vector(matches.at, group)))
    fetch_rows(search, matches, group)
    prefetch(search.kmers, load_vector(matches.kmer, group))  # for the lanes that await one; the others' are at hand
    if len(search.bitmap):
        prefetch(search.bitmap, shift_down(load_vector(matches.bit, group), CELL_SHIFT))


@inline
def grow_eight(search: Search, matches: Matches, group: int, is_busy: Vector) -> Vector:
    """Grow eight matches by a base each. Return which go on."""
    at, step = load_vector(matches.at, group), load_vector(matches.step, group)
    row, hi = load_vector(matches.row, group), load_vector(matches.hi, group)
    symbol, is_backward = load_vector(matches.symbol, group), step < 0
    base, reached = where(is_backward, symbol, symbol ^ 3) & 3, where(is_backward, 0 - at, at)
    next_lo, next_hi, reaches = extend_eight(search.bwt, base, row, hi, load_vector(matches.block, group))
    next_lo = where(row == hi, load_vector(matches.next_lo, group), next_lo)

    may_grow = is_busy & (symbol < N) & (reached < load_vector(matches.halt, group))
    grows = may_grow & reaches & (next_hi - next_lo >= search.min_count)
    store_where(grows, matches.lo, group, next_lo)
    store_where(grows, matches.hi, group, next_hi)
    store_where(grows, matches.at, group, at + step)

    moves, row = where(reaches, grows, may_grow), where(reaches, next_lo, hi)
    store_where(moves, matches.row, group, row)
    store_vector(matches.next_lo, group, next_lo)
    aim(search.bwt, row)
    is_awaited = load_vector(matches.awaited, group) >= next_hi - next_lo
    may_enter_tunnel = is_awaited | is_trigger(search.tunnels.triggers, next_lo)
    return moves ^ (grows & may_enter_tunnel & (reached + 1 >= load_vector(matches.pause, group)))


@inline
def is_paused(search: Search, match: Match) -> bool:
    """As `grow_eight` judges it."""
    may_enter_tunnel = match.hi - match.lo <= match.awaited or is_trigger(search.tunnels.triggers, match.lo)
    return bool(match.step * match.at >= match.pause and may_enter_tunnel)
