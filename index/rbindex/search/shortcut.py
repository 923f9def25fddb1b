"""Finishes a match that has narrowed to one row by comparing it with the packed text, 256 bases to a cache line.

That needs the row's position. A lane keeps the diagonal of its last match: if the text there, or an indel away, holds
the same bases, then that is the one place. Otherwise the match grows until its row is a beacon's. A new query has no
diagonal, so its first phase is put off for a probe: a short match, placed so that it ends on a beacon.
"""

from rbindex.jit import inline
from rbindex.search.beacons import beacon_position, fetch_beacon, is_beacon, next_word
from rbindex.search.comparing import agreeing_end, agreeing_start, fetch_text, other_strand, stretch_at
from rbindex.search.goal import end_that_passes
from rbindex.search.lanes import NEVER
from rbindex.search.phases import (
    AWAITS_BEACON,
    AWAITS_TEXT,
    FORWARD,
    NOWHERE,
    SETTLED,
    Lane,
    Search,
    begin_phase,
    grow_to,
    hold,
)

LONGEST_INDEL = 6
PROBE_MARGIN = 2  # bases beyond chance. Each costs a step, and saves a few second probes
MOST_PROBES = 3  # of one query; one fewer for each query in a row that has found no diagonal
FARTHEST_BEACON = 512  # bases of a query that are looked through at once
SITES_PER_LINE = 256


@inline
def forget_diagonal(lane: Lane) -> None:
    lane.misses = lane.misses + 1 if lane.stretch == NOWHERE else 0
    lane.stretch = lane.unique_start = lane.put_off = NOWHERE
    lane.probes_left = MOST_PROBES - lane.misses


@inline
def begin_forward(search: Search, lane: Lane, start: int) -> None:
    """The phase is over at once if the text has shown where a unique match from `start` ends."""
    if start == lane.unique_start:
        lane.origin, lane.at, lane.step = start, lane.unique_end, FORWARD
        hold(lane, SETTLED)
    else:
        begin_phase(search, lane, start, FORWARD, end_that_passes(search.goal, lane, start, search.min_length))


@inline
def probe(search: Search, lane: Lane, put_off: int, start: int) -> bool:
    """Begin a probe after `start`, if there is room for one, in place of the forward phase from `put_off`."""
    if not len(search.packed.words) or lane.probes_left <= 0:
        return False
    length, word_length = search.beyond_chance + PROBE_MARGIN, search.beacons.length
    end = min(lane.end, start + FARTHEST_BEACON)
    at, step = next_word(search.beacons, search.text, start, start + length - word_length, end)
    origin = at + word_length - length if step == FORWARD else at + length - 1
    if at == end or origin >= lane.end:
        return False
    begin_phase(search, lane, origin, step, origin + step * length)
    lane.put_off, lane.pause, lane.probes_left = put_off, step * lane.stop, lane.probes_left - 1
    return True


@inline
def _take_beacon(search: Search, lane: Lane) -> None:
    position = beacon_position(search.beacons, lane.lo)
    stretch, newest = stretch_at(search.packed, position), lane.at - lane.step
    if lane.step == FORWARD:
        stretch, position = other_strand(search.packed, stretch, position)
    lane.stretch, lane.diagonal = stretch, position - newest
    first = max(search.starts[lane.query], newest - SITES_PER_LINE // 2)
    for at in first, min(lane.end, first + SITES_PER_LINE), min(lane.end, first + 2 * SITES_PER_LINE):
        fetch_text(search.packed, stretch, at + lane.diagonal)
    hold(lane, AWAITS_TEXT)


@inline
def _end_by_text(search: Search, lane: Lane, start: int, end: int, stop: int) -> int:
    """Where the match from `start` to `end` would fail, if it lies on the lane's diagonal or near it."""
    shift = 0
    while lane.stretch != NOWHERE and shift <= LONGEST_INDEL:
        failure = agreeing_end(search.packed, lane.stretch, lane.diagonal + shift, search.text, start, stop)
        if failure >= end:
            lane.diagonal += shift
            return failure
        shift = -shift if shift > 0 else 1 - shift
    return NOWHERE


@inline
def _seek_position(search: Search, lane: Lane) -> None:
    if lane.state != AWAITS_TEXT and is_beacon(search.beacons, lane.lo):
        fetch_beacon(search.beacons, lane.lo)
        hold(lane, AWAITS_BEACON)
        return
    lane.pause = NEVER  # a backward phase is soon over anyway
    if lane.step == FORWARD:
        word_length = search.beacons.length
        first = lane.at + 1 - word_length
        at, _ = next_word(search.beacons, search.text, NEVER, first, min(lane.end, first + FARTHEST_BEACON))
        lane.pause = max(at, first) + word_length
    grow_to(lane, lane.stop)


@inline
def _finish_by_text(search: Search, lane: Lane) -> bool:
    is_forward, at = lane.step == FORWARD, lane.at
    start, end = (lane.origin, at) if is_forward else (at + 1, lane.origin + 1)
    starts_at_origin = is_forward and lane.put_off == NOWHERE
    end = _end_by_text(search, lane, start, end, max(end, lane.stop) if starts_at_origin else NEVER)
    if end == NOWHERE:
        _seek_position(search, lane)
        return False
    if not starts_at_origin:
        start = agreeing_start(search.packed, lane.stretch, lane.diagonal, search.text, start)
    lane.unique_start, lane.unique_end, lane.at = start, end, end if is_forward else start - 1
    for ahead in SITES_PER_LINE, 2 * SITES_PER_LINE:
        fetch_text(search.packed, lane.stretch, min(lane.end, end + ahead) + lane.diagonal)
    return True


@inline
def has_ended_with_text(search: Search, lane: Lane) -> bool:
    if lane.state == AWAITS_BEACON:
        _take_beacon(search, lane)
        return False
    is_paused = lane.step * lane.at >= lane.pause and lane.hi - lane.lo == 1
    if is_paused and lane.state != SETTLED and not _finish_by_text(search, lane):
        return False
    if lane.put_off == NOWHERE:
        return True
    start, lane.put_off = lane.put_off, NOWHERE
    if lane.stretch == NOWHERE and probe(search, lane, start, max(lane.origin, lane.stop)):
        return False
    begin_forward(search, lane, start)
    return lane.state == SETTLED
