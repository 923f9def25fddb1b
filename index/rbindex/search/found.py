"""Notes the SMEMs that a lane finds, and copies them along a tandem repeat.

In a repeat longer than any in the index there is an SMEM at every period, and finding each would take its whole length.
But whether a span is an SMEM depends only on its bases and their two neighbours. So while a query repeats itself, so do
its SMEMs. The period shows when an SMEM overlaps a model of the same length; the model moves on as in Brent's method.
"""

from rbindex.alphabet import N
from rbindex.arrays import Bytes
from rbindex.jit import inline
from rbindex.machine.words import peek
from rbindex.matches import SmemRecord
from rbindex.search.headers import has_flag, last_row_of, length_of, position_bit
from rbindex.search.phases import FORWARD, NOWHERE, Found, Lane, Search
from rbindex.tunnels import HAS_POSITIONS, Tunnels


@inline
def is_full(found: Found) -> bool:
    return found.tally[0] == len(found.smems)


@inline
def _add(search: Search, lane: Lane, start: int, end: int) -> SmemRecord:
    found, number, begin = search.found, search.found.tally[0], search.starts[lane.query]
    smem, found.pieces[number] = found.smems[number], lane.piece
    smem.query, smem.start, smem.end = lane.query, start - begin, end - begin
    if lane.model != NOWHERE:
        found.successors[lane.latest] = number
    lane.latest, found.tally[0] = number, number + 1
    while end >= lane.limit + search.piece_length:  # a piece that lies wholly within it leaves its share to this one
        lane.limit += search.piece_length
    return smem


@inline
def _end_of_period(text: Bytes, at: int, period: int) -> int:
    while peek(text, at) == peek(text, at - period) and peek(text, at) < N:
        at += 1
    return at


@inline
def _copy_along(search: Search, lane: Lane, start: int, end: int) -> tuple[int, int]:
    """Add the SMEMs that follow from those since the model. Return the last one's start and end."""
    found, begin, number = search.found, search.starts[lane.query], lane.model
    period = start - begin - found.smems[number].start
    repeats_to = _end_of_period(search.text, start, period)
    while not is_full(found):
        number = found.successors[number]
        earlier, shift = found.smems[number], begin + period
        if earlier.end + shift >= repeats_to or earlier.start + shift > lane.limit:
            break
        start, end, lane.may_give_up = earlier.start + shift, earlier.end + shift, False
        smem = _add(search, lane, start, end)
        smem.count, smem.row, smem.shift, smem.reverse = earlier.count, earlier.row, earlier.shift, earlier.reverse
    return start, end


@inline
def _place_in_tunnel(tunnels: Tunnels, lane: Lane, start: int, end: int, smem: SmemRecord) -> None:
    tunnel, is_along = lane.tunnel, lane.heading == FORWARD
    offset = end - lane.mouth if is_along else lane.mouth + 1 - start
    if has_flag(tunnels, tunnel, HAS_POSITIONS):
        smem.row, smem.shift, smem.reverse = ~position_bit(tunnels, tunnel, lane.copy), -offset, is_along
    else:
        smem.row, smem.shift = last_row_of(tunnels, tunnel) + lane.copy, length_of(tunnels, tunnel) - offset


@inline
def report(search: Search, lane: Lane, start: int, end: int) -> tuple[int, int]:
    """Note the SMEM that a forward phase has found. Return the start and end of the last that this leads to."""
    if lane.on_trial:  # an earlier piece owns it
        return start, end
    smem = _add(search, lane, start, end)
    smem.count, smem.row, smem.shift, smem.reverse = lane.hi - lane.lo, lane.lo, 0, 1
    if start == lane.inside_start:
        _place_in_tunnel(search.tunnels, lane, start, end, smem)

    model, lane.since_model = search.found.smems[max(0, lane.model)], lane.since_model + 1
    if lane.model == NOWHERE or model.end <= smem.start:
        lane.model, lane.since_model, lane.patience = lane.latest, 0, 1
        return start, end
    if model.end - model.start == end - start:
        start, end = _copy_along(search, lane, start, end)
    if lane.since_model == lane.patience:
        lane.model, lane.since_model, lane.patience = lane.latest, 0, 2 * lane.patience
    return start, end
