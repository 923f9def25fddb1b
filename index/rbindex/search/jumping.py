"""The forward phase's shortcut in a pangenome: from beacon to beacon by jumps, while the query follows them."""

from rbindex.jit import inline
from rbindex.machine.words import trailing_zeros
from rbindex.search.beacons import is_beacon
from rbindex.search.jumps import (
    JUMP_ROWS,
    agreement,
    fetch_entries,
    fetch_jumps,
    jumps_near,
    landing,
    members_from,
    offset_in,
    phrase_length,
    words_for,
)
from rbindex.search.phases import AWAITS_ENTRIES, AWAITS_JUMPS, GROWING, NOWHERE, Lane, Search, grow_to, hold


@inline
def _jump_for(search: Search, lane: Lane, row: int) -> tuple[int, int]:
    """A jump that reaches `row`, and how far the query follows it: to its end, unless all of the match is in it."""
    beacons = search.beacons
    jump, end = jumps_near(beacons, row)
    while jump < end:
        length = phrase_length(beacons, jump)
        if offset_in(beacons, jump, row) <= JUMP_ROWS:
            followed = agreement(beacons, jump, search.text, lane.at)
            if followed == length or trailing_zeros(~members_from(beacons, jump, lane.lo)) >= lane.hi - lane.lo:
                return jump, followed
        jump += words_for(length)
    return NOWHERE, 0


@inline
def _look_up(search: Search, lane: Lane) -> None:
    fetch_entries(search.beacons, lane.lo)
    if lane.hi - lane.lo > JUMP_ROWS:
        fetch_entries(search.beacons, lane.hi)
    hold(lane, AWAITS_ENTRIES)


@inline
def _take_jump(search: Search, lane: Lane) -> bool:
    beacons = search.beacons
    jump, followed = _jump_for(search, lane, lane.lo)
    if jump != NOWHERE and followed < phrase_length(beacons, jump):  # the match fails in all its rows at once
        lane.at, lane.overhang = lane.at + followed, followed
        return True
    hi_jump = jump
    if jump != NOWHERE and offset_in(beacons, jump, lane.lo) + lane.hi - lane.lo > JUMP_ROWS:
        hi_jump, hi_followed = _jump_for(search, lane, lane.hi)
        if hi_jump != NOWHERE and hi_followed < phrase_length(beacons, hi_jump):
            hi_jump = NOWHERE
    if hi_jump != NOWHERE:
        lo, hi = landing(beacons, jump, lane.lo), landing(beacons, hi_jump, lane.hi)
        if hi - lo >= search.min_count:
            lane.lo, lane.hi, lane.at = lo, hi, lane.at + followed
            _look_up(search, lane)
            return lane.at >= lane.stop
    lane.row, lane.pause = lane.lo, lane.at + 1
    grow_to(lane, lane.stop)
    return False


@inline
def has_ended_with_jumps(search: Search, lane: Lane) -> bool:
    beacons = search.beacons
    if lane.state == GROWING:
        is_paused = lane.at >= lane.pause and is_beacon(beacons, lane.lo)
        if is_paused:
            _look_up(search, lane)
        return not is_paused
    if lane.state == AWAITS_ENTRIES:
        fetch_jumps(beacons, lane.lo)
        if lane.hi - lane.lo > JUMP_ROWS:
            fetch_jumps(beacons, lane.hi)
        hold(lane, AWAITS_JUMPS)
        return False
    return _take_jump(search, lane)
