"""Notes the SMEMs that a lane finds, and copies them along a tandem repeat.

In a repeat longer than any in the index there is an SMEM at every period, and finding each would take its whole length.
But whether a span is an SMEM depends only on its bases and their two neighbours. So while a query repeats itself, so do
its SMEMs. The period shows when an SMEM overlaps a model of the same length; the model moves on as in Brent's method.
"""

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Record
from rbindex.jit import inline
from rbindex.machine.words import peek
from rbindex.search.queries import SmemRecord
from rbindex.search.smem.phases import FORWARD, NOWHERE, Found, Lane, Search
from rbindex.tunnels.layout import HAS_POSITIONS, Tunnels
from rbindex.tunnels.reading import has_flag, last_row_of, length_of, position_bit


@inline
def is_full(found: Found) -> bool:
    return found.size[0] == len(found.smems)


@inline
def reset_tandem(tandem: Record) -> None:
    tandem.model = NOWHERE


@inline
def _add(search: Search, lane: Lane, start: int, end: int) -> SmemRecord:
    found, number, begin = search.found, search.found.size[0], search.starts[lane.piece.query]
    smem, found.pieces[number] = found.smems[number], lane.piece.number
    smem.query, smem.start, smem.end = lane.piece.query, start - begin, end - begin
    if lane.tandem.model != NOWHERE:
        found.successors[lane.tandem.latest] = number
    lane.tandem.latest, found.size[0] = number, number + 1
    while end >= lane.piece.limit + search.piece_length:  # a piece wholly within it leaves its share to this one
        lane.piece.limit += search.piece_length
    return smem


@inline
def _end_of_period(text: Bytes, at: int, period: int) -> int:
    while peek(text, at) == peek(text, at - period) and peek(text, at) < N:
        at += 1
    return at


@inline
def _copy_along(search: Search, lane: Lane, start: int, end: int) -> tuple[int, int]:
    """Add the SMEMs that follow from those since the model. Return the last one's start and end."""
    found, begin, number = search.found, search.starts[lane.piece.query], lane.tandem.model
    period = start - begin - found.smems[number].start
    repeats_to = _end_of_period(search.text, start, period)
    while not is_full(found):
        number = found.successors[number]
        earlier, shift = found.smems[number], begin + period
        if earlier.end + shift >= repeats_to or earlier.start + shift > lane.piece.limit:
            break
        start, end, lane.cover.is_whole = earlier.start + shift, earlier.end + shift, False
        smem = _add(search, lane, start, end)
        smem.count, smem.row, smem.shift, smem.reverse = earlier.count, earlier.row, earlier.shift, earlier.reverse
    return start, end


@inline
def _place_in_tunnel(tunnels: Tunnels, tunnel: Record, start: int, end: int, smem: SmemRecord) -> None:
    address, is_along = tunnel.address, tunnel.heading == FORWARD
    offset = end - tunnel.start_at if is_along else tunnel.start_at + 1 - start
    if has_flag(tunnels, address, HAS_POSITIONS):
        smem.row, smem.shift, smem.reverse = ~position_bit(tunnels, address, tunnel.copy), -offset, is_along
    else:
        smem.row, smem.shift = last_row_of(tunnels, address) + tunnel.copy, length_of(tunnels, address) - offset


@inline
def report(search: Search, lane: Lane, start: int, end: int) -> tuple[int, int]:
    """Note the SMEM that a forward phase has found. Return the start and end of the last that this leads to."""
    if lane.piece.on_trial:  # an earlier piece owns it
        return start, end
    smem, match, tandem = _add(search, lane, start, end), lane.match, lane.tandem
    smem.count, smem.row, smem.shift, smem.reverse = match.hi - match.lo, match.lo, 0, 1
    if start == match.inside_start:
        _place_in_tunnel(search.tunnels, lane.tunnel, start, end, smem)

    model, tandem.since_model = search.found.smems[max(0, tandem.model)], tandem.since_model + 1
    if tandem.model == NOWHERE or model.end <= smem.start:
        tandem.model, tandem.since_model, tandem.patience = tandem.latest, 0, 1
        return start, end
    if model.end - model.start == end - start:
        start, end = _copy_along(search, lane, start, end)
    if tandem.since_model == tandem.patience:
        tandem.model, tandem.since_model, tandem.patience = tandem.latest, 0, 2 * tandem.patience
    return start, end
