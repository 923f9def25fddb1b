"""Takes a match through tunnels, by comparing it with their bases.

A match enters a tunnel in one of three ways: at a trigger, whose entry names the tunnel; by a link from the tunnel that
it has left; or on the diagonal of the lane's last match. For that it must have as many rows as the tunnel has copies,
and lie within its bases: then its rows are those copies.

A new query's first phase would step until it meets a trigger. Where tunnels are long, it is put off for a seed: a short
match, placed to end on one.
"""

from rbindex.arrays import CACHE_LINE, Record
from rbindex.bwt.lanes import NEVER
from rbindex.bwt.rank import aim
from rbindex.jit import inline
from rbindex.machine.words import LOW_HALF, peek, prefetch, shift_down
from rbindex.search.smem.early_stop import end_that_passes
from rbindex.search.smem.phases import (
    AWAITS_ENTRY,
    AWAITS_LINK,
    AWAITS_TUNNEL,
    FORWARD,
    INSIDE,
    NOWHERE,
    Lane,
    Match,
    Search,
    begin_phase,
    grow_to,
    hold,
)
from rbindex.tunnels.layout import (
    FORKS,
    HAS_POSITIONS,
    HEADER_WORDS,
    IS_DEAD_END,
    LINKS,
    NO_TUNNEL,
    SITE_SHIFT,
    Tunnels,
)
from rbindex.tunnels.reading import (
    agreeing_end,
    agreeing_start,
    diagonal_of,
    fetch_bases,
    first_row_of,
    has_flag,
    last_row_of,
    width_of,
)
from rbindex.tunnels.triggers import entry_of, fetch_entry, is_trigger, next_trigger

LONGEST_INDEL = 6
AFTER_FORK = NEVER  # as the rows awaited: any match halts after the step that picks its allele
WORDS_PER_LINE = CACHE_LINE // 8
SITES_PER_LINE = WORDS_PER_LINE << SITE_SHIFT
SEED_MARGIN = 2  # bases beyond chance. Each costs a step, and saves a few second seeds
MOST_SEEDS = 3  # of one query; one fewer for each query in a row that has found no tunnel
FARTHEST_TRIGGER = 512  # bases of a query that are looked through at once


@inline
def begin_forward(search: Search, lane: Lane, start: int) -> None:
    """A match that is known to lie in the lane's tunnel needs no step."""
    match = lane.match
    if start == match.inside_start:
        match.origin, match.at, match.step, match.stop = start, match.inside_end, FORWARD, NEVER
        hold(match, INSIDE)
    else:
        stop = end_that_passes(search.early_stop, lane.cover, lane.piece.query, start, search.min_length)
        begin_phase(search, lane, start, FORWARD, stop)


@inline
def forget_tunnel(lane: Lane) -> None:
    lane.tunnel.address, lane.match.inside_start = NO_TUNNEL, NOWHERE


@inline
def _span(match: Match) -> tuple[int, int]:
    return (match.origin, match.at) if match.step == FORWARD else (match.at + 1, match.origin + 1)


@inline
def _grow_on(search: Search, match: Match, awaited: int) -> None:
    match.row, match.pause, match.awaited = match.lo, match.step * match.at + 1, awaited
    grow_to(match, match.stop)
    aim(search.bwt, match.lo)


@inline
def _serves_forward(tunnels: Tunnels, tunnel: Record) -> bool:
    """Against its heading a tunnel has its copies in another order, and an SMEM's places would come in another."""
    is_one_place = width_of(tunnels, tunnel.address) == 1 and has_flag(tunnels, tunnel.address, HAS_POSITIONS)
    return bool(tunnel.heading == FORWARD or is_one_place)


@inline
def _take_entry(tunnels: Tunnels, lane: Lane) -> None:
    match, tunnel = lane.match, lane.tunnel
    tunnel.address, tunnel.copy, offset = entry_of(tunnels, match.lo)
    tunnel.start_at, tunnel.heading = match.at - match.step * offset, match.step
    prefetch(tunnels.words, tunnel.address)
    for ahead in -SITES_PER_LINE // 2, SITES_PER_LINE // 2, 3 * SITES_PER_LINE // 2:
        if tunnels.copy_bits:  # its bases follow its header
            prefetch(tunnels.words, tunnel.address + HEADER_WORDS + max(-1, (offset + ahead) >> SITE_SHIFT))
        else:  # the headers are few, and at hand
            fetch_bases(diagonal_of(tunnels, tunnel, 0), min(lane.piece.end, match.at + ahead))
    hold(match, AWAITS_TUNNEL)


@inline
def _takes_link(tunnels: Tunnels, match: Match, tunnel: Record) -> bool:
    links = peek(tunnels.words, tunnel.address + LINKS)
    while links:
        address, links = links & LOW_HALF, shift_down(links, 32)
        first_row = first_row_of(tunnels, address)
        if first_row <= match.lo and match.hi <= first_row + width_of(tunnels, address):
            tunnel.address, tunnel.copy, tunnel.start_at = address, match.lo - first_row, match.at
            return True
    return False


@inline
def _is_on_diagonal(search: Search, match: Match, tunnel: Record) -> bool:
    """Or on one that is a short indel away."""
    (start, end), shift = _span(match), 0
    while shift <= LONGEST_INDEL and (match.step != FORWARD or _serves_forward(search.tunnels, tunnel)):
        diagonal = diagonal_of(search.tunnels, tunnel, shift)
        if start >= diagonal.first and agreeing_end(diagonal, search.text, start, end) == end:
            tunnel.start_at, tunnel.copy = tunnel.start_at + shift, 0
            return True
        shift = -shift if shift > 0 else 1 - shift
    return False


@inline
def enters_tunnel(search: Search, lane: Lane) -> bool:
    """See to a match that has paused or waited. If it is in no tunnel yet, it waits again or grows on."""
    tunnels, match, tunnel = search.tunnels, lane.match, lane.tunnel
    count, awaited = match.hi - match.lo, 0
    if match.state == AWAITS_ENTRY:
        _take_entry(tunnels, lane)
        return False
    if match.state == AWAITS_TUNNEL:
        has_entered = tunnel.copy + count <= width_of(tunnels, tunnel.address)
    elif match.state == AWAITS_LINK or match.awaited == AFTER_FORK:
        has_entered = _takes_link(tunnels, match, tunnel)
    else:
        has_entered = count == match.awaited and _is_on_diagonal(search, match, tunnel)
        if not has_entered and is_trigger(tunnels.triggers, match.lo) and count <= 1 << tunnels.copy_bits:
            fetch_entry(tunnels, match.lo)
            hold(match, AWAITS_ENTRY)
            return False
        awaited = match.awaited if count > match.awaited else 0
    if not has_entered:
        _grow_on(search, match, awaited)
    return has_entered


@inline
def note_inside(search: Search, match: Match, tunnel: Record, may_start_earlier: bool) -> None:
    """If a match has just the tunnel's copies, tell the forward phase from its start."""
    (start, end), diagonal = _span(match), diagonal_of(search.tunnels, tunnel, 0)
    has_all_copies = search.tunnels.are_long != 0 and match.hi - match.lo == width_of(search.tunnels, tunnel.address)
    if has_all_copies and diagonal.first <= start and end <= diagonal.end and _serves_forward(search.tunnels, tunnel):
        match.inside_start = agreeing_start(diagonal, search.text, start) if may_start_earlier else start
        match.inside_end = end


@inline
def _leave_tunnel(search: Search, match: Match, tunnel: Record, edge: int) -> None:
    tunnels, count = search.tunnels, match.hi - match.lo
    match.at, match.lo, match.inside_start = edge, last_row_of(tunnels, tunnel.address) + tunnel.copy, NOWHERE
    match.hi, links = match.lo + count, peek(tunnels.words, tunnel.address + LINKS)
    for link in links & LOW_HALF, shift_down(links, 32):
        prefetch(tunnels.words, link)
        prefetch(tunnels.words, link + WORDS_PER_LINE)
    if links and not has_flag(tunnels, tunnel.address, FORKS):
        hold(match, AWAITS_LINK)
    else:
        _grow_on(search, match, AFTER_FORK if links else 0)


@inline
def ends_in_tunnel(search: Search, lane: Lane) -> bool:
    """Follow the lane's tunnel. If the match outlasts it, that goes on by a link or by steps."""
    tunnels, match, tunnel = search.tunnels, lane.match, lane.tunnel
    diagonal, is_along = diagonal_of(tunnels, tunnel, 0), tunnel.heading == match.step
    if match.step == FORWARD:
        edge, at = diagonal.end, agreeing_end(diagonal, search.text, match.at, max(match.at, match.stop))
    else:
        edge, at = diagonal.first - 1, agreeing_start(diagonal, search.text, match.at + 1) - 1
    if at != edge or (is_along and has_flag(tunnels, tunnel.address, IS_DEAD_END)):
        match.at = at
        if match.step == FORWARD:
            match.inside_start = match.origin
            for line in 1, 2:  # the next match is likely to go on there
                fetch_bases(diagonal, min(lane.piece.end, at + line * SITES_PER_LINE))
        else:
            note_inside(search, match, tunnel, False)
        return True
    if is_along and last_row_of(tunnels, tunnel.address):
        _leave_tunnel(search, match, tunnel, edge)
    elif match.state == INSIDE:  # it has no rows to step from
        begin_phase(search, lane, match.origin, FORWARD, NEVER)
        match.awaited = 0
    else:
        _grow_on(search, match, 0)
    return False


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
    k, end = tunnels.triggers.length, min(lane.piece.end, start + FARTHEST_TRIGGER)
    first_backward = NEVER if tunnels.copy_bits else start  # it would serve the forward phase only with one copy
    at, step = next_trigger(tunnels.triggers, search.text, first_backward, start + length - k, end)
    origin = at + k - length if step == FORWARD else at + length - 1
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
