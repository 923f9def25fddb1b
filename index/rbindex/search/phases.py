"""The phases of the SMEM search. Each grows a match from an origin, in one direction, until it fails.

Going forward is going backward through the reverse complement, so one interval does the work of a bi-interval. Matches
grow eight at a time. A lane halts only when its phase begins or ends, or pauses for the shortcut.
"""

from typing import NamedTuple, TypeAlias

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records
from rbindex.bwt.eight import extend_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim
from rbindex.jit import inline
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where, where
from rbindex.machine.words import peek, prefetch
from rbindex.matches import Smems
from rbindex.search.goal import GOAL_FIELDS, Goal
from rbindex.search.headers import width_of
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows
from rbindex.search.lanes import NEVER, fetch_rows, lane_columns
from rbindex.search.triggers import is_trigger
from rbindex.tunnels import NO_TUNNEL, Tunnels

FORWARD, BACKWARD = 1, -1
NOWHERE = -1
# What a lane is doing. In all but the first, its match stands still.
GROWING, AWAITS_KMER, AWAITS_ENTRY, AWAITS_TUNNEL, AWAITS_LINK, INSIDE = range(6)

# The match has the rows `lo` to `hi`, and grows by the base `at`. It halts when `step * at` reaches `halt`. From
# `pause` on it also halts at a trigger, and with at most `awaited` rows. A turn reads the one block of `row`, which is
# `lo`. If that does not reach `hi`, LF of `lo` waits in `next_lo`, and a second turn has `hi` for its row.
_MATCH_FIELDS = "lo hi at step halt pause awaited symbol row block next_lo"
_PHASE_FIELDS = "state origin stop kmer"
_PIECE_FIELDS = "piece limit on_trial query end"
# The lane's last tunnel starts at the base `mouth`, and `lo` is its row `copy`. A match from `inside_start` lies in it.
_TUNNEL_FIELDS = "tunnel mouth heading copy inside_start inside_end"
_SEED_FIELDS = "put_off seeds_left misses"
_FOUND_FIELDS = "latest model since_model patience"
MATCHES = lane_columns(
    " ".join([_MATCH_FIELDS, _PHASE_FIELDS, _PIECE_FIELDS, _TUNNEL_FIELDS, _SEED_FIELDS, _FOUND_FIELDS, GOAL_FIELDS])
)
Matches: TypeAlias = Record  # the columns
Lane: TypeAlias = Record  # one lane's share of them


class Found(NamedTuple):
    smems: Smems  # in the order of discovery
    pieces: Ints  # the piece that found each
    successors: Ints  # the next one that the same lane found
    tally: Ints  # [SMEMs found]


class Search(NamedTuple):
    bwt: Bwt
    kmers: Ints
    tunnels: Tunnels
    text: Bytes  # of the queries
    starts: Ints
    goal: Goal
    min_length: int
    min_count: int
    beyond_chance: int  # a match of this length is no accident
    piece_length: int
    matches: Records
    lanes: Records
    found: Found


@inline
def hold(lane: Lane, state: int) -> None:
    """Stand still for a turn, while what the lane needs is fetched."""
    lane.state, lane.halt = state, -NEVER


@inline
def grow_to(lane: Lane, stop: int) -> None:
    lane.state, lane.stop, lane.halt = GROWING, stop, lane.step * stop


@inline
def begin_phase(search: Search, lane: Lane, origin: int, step: int, stop: int) -> None:
    lane.origin, lane.stop, lane.at, lane.step = origin, stop, origin, step
    lane.pause, lane.inside_start = step * origin + search.beyond_chance, NOWHERE
    has_diagonal = lane.tunnel != NO_TUNNEL and search.tunnels.are_long != 0
    lane.awaited = width_of(search.tunnels, lane.tunnel) if has_diagonal else 0
    lane.kmer = kmer_key(search.text, origin, step, kmer_length(search.kmers))
    prefetch(search.kmers, lane.kmer)
    hold(lane, AWAITS_KMER)


@inline
def take_kmer(search: Search, lane: Lane) -> None:
    """Start the match with its first k-mer. If the table cannot give that, single steps will find how far it goes."""
    lo, hi = (0, 0) if lane.kmer == NO_KMER else kmer_rows(search.bwt, search.kmers, lane.kmer)
    if hi - lo >= search.min_count:
        lane.at += lane.step * kmer_length(search.kmers)
    else:
        lo, hi = 0, search.bwt.rows
    lane.lo, lane.hi, lane.row = lo, hi, lo
    grow_to(lane, lane.stop)
    aim(search.bwt, lo)


@inline
def fetch_eight(search: Search, matches: Matches, group: int) -> None:
    store_vector(matches.symbol, group, peek(search.text, load_vector(matches.at, group)))
    fetch_rows(search, matches, group)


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
