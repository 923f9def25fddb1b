"""Takes a match through tunnels, by comparing it with their bases.

A match enters a tunnel in one of three ways: at a trigger, whose entry names the tunnel; by a link from the tunnel that
it has left; or on the diagonal of the lane's last match. For that it must have as many rows as the tunnel has copies,
and lie within its bases: then its rows are those copies.
"""

from rbindex.arrays import CACHE_LINE
from rbindex.bwt.rank import aim
from rbindex.jit import inline
from rbindex.machine.words import LOW_HALF, peek, prefetch, shift_down
from rbindex.search.comparing import Diagonal, agreeing_end, agreeing_start, diagonal_of, fetch_bases
from rbindex.search.goal import end_that_passes
from rbindex.search.headers import first_row_of, has_flag, last_row_of, width_of
from rbindex.search.lanes import NEVER
from rbindex.search.phases import (
    AWAITS_ENTRY,
    AWAITS_LINK,
    AWAITS_TUNNEL,
    FORWARD,
    INSIDE,
    NOWHERE,
    Lane,
    Search,
    begin_phase,
    grow_to,
    hold,
)
from rbindex.search.triggers import entry_of, fetch_entry, is_trigger
from rbindex.tunnels import FORKS, HAS_POSITIONS, HEADER_WORDS, IS_DEAD_END, LINKS, SITE_SHIFT

LONGEST_INDEL = 6
WORDS_PER_LINE = CACHE_LINE // 8
SITES_PER_LINE = WORDS_PER_LINE << SITE_SHIFT


@inline
def begin_forward(search: Search, lane: Lane, start: int) -> None:
    """A match that is known to lie in the lane's tunnel needs no step."""
    if start == lane.inside_start:
        lane.origin, lane.at, lane.step, lane.stop = start, lane.inside_end, FORWARD, NEVER
        hold(lane, INSIDE)
    else:
        begin_phase(search, lane, start, FORWARD, end_that_passes(search.goal, lane, start, search.min_length))


@inline
def _diagonal(search: Search, lane: Lane) -> Diagonal:
    return diagonal_of(search.tunnels, lane.tunnel, lane.mouth, lane.heading)


@inline
def _span(lane: Lane) -> tuple[int, int]:
    return (lane.origin, lane.at) if lane.step == FORWARD else (lane.at + 1, lane.origin + 1)


@inline
def _grow_on(search: Search, lane: Lane, awaited: int) -> None:
    lane.row, lane.pause, lane.awaited = lane.lo, lane.step * lane.at + 1, awaited
    grow_to(lane, lane.stop)
    aim(search.bwt, lane.lo)


@inline
def _serves_forward(search: Search, lane: Lane) -> bool:
    """Against its heading a tunnel has its copies in another order, and an SMEM's places would come in another."""
    tunnels, tunnel = search.tunnels, lane.tunnel
    return lane.heading == FORWARD or (width_of(tunnels, tunnel) == 1 and has_flag(tunnels, tunnel, HAS_POSITIONS))


@inline
def _take_entry(search: Search, lane: Lane) -> None:
    tunnels = search.tunnels
    lane.tunnel, lane.copy, offset = entry_of(tunnels, lane.lo)
    lane.mouth, lane.heading = lane.at - lane.step * offset, lane.step
    if tunnels.copy_bits:  # its bases follow its header
        prefetch(tunnels.words, lane.tunnel)
        for line in range(-1, 2):
            ahead = HEADER_WORDS + (offset >> SITE_SHIFT) + WORDS_PER_LINE * line + WORDS_PER_LINE // 2
            prefetch(tunnels.words, lane.tunnel + max(HEADER_WORDS - 1, ahead))
    else:  # the headers are few, and at hand
        for line in range(-1, 2):
            fetch_bases(_diagonal(search, lane), min(lane.end, lane.at + SITES_PER_LINE * line + SITES_PER_LINE // 2))
    hold(lane, AWAITS_TUNNEL)


@inline
def _takes_link(search: Search, lane: Lane) -> bool:
    tunnels, links = search.tunnels, peek(search.tunnels.words, lane.tunnel + LINKS)
    while links:
        tunnel, links = links & LOW_HALF, shift_down(links, 32)
        first_row = first_row_of(tunnels, tunnel)
        if first_row <= lane.lo and lane.hi <= first_row + width_of(tunnels, tunnel):
            lane.tunnel, lane.copy, lane.mouth = tunnel, lane.lo - first_row, lane.at
            return True
    return False


@inline
def _is_on_diagonal(search: Search, lane: Lane) -> bool:
    """Or on one that is a short indel away."""
    (start, end), shift = _span(lane), 0
    while shift <= LONGEST_INDEL and (lane.step != FORWARD or _serves_forward(search, lane)):
        diagonal = diagonal_of(search.tunnels, lane.tunnel, lane.mouth + shift, lane.heading)
        if start >= diagonal.first and agreeing_end(diagonal, search.text, start, end) == end:
            lane.mouth, lane.copy = lane.mouth + shift, 0
            return True
        shift = -shift if shift > 0 else 1 - shift
    return False


@inline
def is_paused(search: Search, lane: Lane) -> bool:
    """As `grow_eight` judges it."""
    return lane.step * lane.at >= lane.pause and (
        lane.hi - lane.lo <= lane.awaited or is_trigger(search.tunnels.triggers, lane.lo)
    )


@inline
def enters_tunnel(search: Search, lane: Lane) -> bool:
    """See to a lane that has paused or waited. If its match is in no tunnel yet, it waits again or grows on."""
    tunnels, count, awaited = search.tunnels, lane.hi - lane.lo, 0
    if lane.state == AWAITS_ENTRY:
        _take_entry(search, lane)
        return False
    if lane.state == AWAITS_TUNNEL:
        has_entered = lane.copy + count <= width_of(tunnels, lane.tunnel)
    elif lane.state == AWAITS_LINK or lane.awaited == NEVER:
        has_entered = _takes_link(search, lane)
    else:
        has_entered = count == lane.awaited and _is_on_diagonal(search, lane)
        if not has_entered and is_trigger(tunnels.triggers, lane.lo) and count <= 1 << tunnels.copy_bits:
            fetch_entry(tunnels, lane.lo)
            hold(lane, AWAITS_ENTRY)
            return False
        awaited = lane.awaited if count > lane.awaited else 0
    if not has_entered:
        _grow_on(search, lane, awaited)
    return has_entered


@inline
def note_inside(search: Search, lane: Lane, may_start_earlier: bool) -> None:
    """If a match has just the tunnel's copies, tell the forward phase from its start."""
    (start, end), diagonal = _span(lane), _diagonal(search, lane)
    has_all_copies = search.tunnels.are_long != 0 and lane.hi - lane.lo == width_of(search.tunnels, lane.tunnel)
    if has_all_copies and diagonal.first <= start and end <= diagonal.end and _serves_forward(search, lane):
        lane.inside_start = agreeing_start(diagonal, search.text, start) if may_start_earlier else start
        lane.inside_end = end


@inline
def _leave_tunnel(search: Search, lane: Lane, edge: int) -> None:
    tunnels, count = search.tunnels, lane.hi - lane.lo
    lane.at, lane.lo, lane.inside_start = edge, last_row_of(tunnels, lane.tunnel) + lane.copy, NOWHERE
    lane.hi, links = lane.lo + count, peek(tunnels.words, lane.tunnel + LINKS)
    for link in links & LOW_HALF, shift_down(links, 32):
        prefetch(tunnels.words, link)
        prefetch(tunnels.words, link + WORDS_PER_LINE)
    if links and not has_flag(tunnels, lane.tunnel, FORKS):
        hold(lane, AWAITS_LINK)
    else:
        _grow_on(search, lane, NEVER if links else 0)


@inline
def ends_in_tunnel(search: Search, lane: Lane) -> bool:
    """Follow the lane's tunnel. If the match outlasts it, that goes on by a link or by steps."""
    tunnels, diagonal, is_forward = search.tunnels, _diagonal(search, lane), lane.step == FORWARD
    if is_forward:
        edge, at = diagonal.end, agreeing_end(diagonal, search.text, lane.at, max(lane.at, lane.stop))
    else:
        edge, at = diagonal.first - 1, agreeing_start(diagonal, search.text, lane.at + 1) - 1
    is_along = lane.heading == lane.step
    if at != edge or (is_along and has_flag(tunnels, lane.tunnel, IS_DEAD_END)):
        lane.at = at
        if is_forward:
            lane.inside_start = lane.origin
            for line in 1, 2:  # the next match is likely to go on there
                fetch_bases(diagonal, min(lane.end, at + line * SITES_PER_LINE))
        else:
            note_inside(search, lane, False)
        return True
    if is_along and last_row_of(tunnels, lane.tunnel):
        _leave_tunnel(search, lane, edge)
    elif lane.state == INSIDE:  # it has no rows to step from
        begin_phase(search, lane, lane.origin, FORWARD, NEVER)
        lane.awaited = 0
    else:
        _grow_on(search, lane, 0)
    return False
