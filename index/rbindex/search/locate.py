"""Where the rows of an interval lie in the text: the paper's Locate1, for any number of hits.

A band of up to 64 rows walks left as one for as long as its rows agree on their symbol, and stops once enough of them
have met a sample, or a trigger in a tunnel with positions. Rows that part from the band wait on a stack for a walk of
their own.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records, offsets
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, symbol_at
from rbindex.contents import Contents
from rbindex.errors import IndexFileError
from rbindex.jit import inline, kernel
from rbindex.machine.bits import bits_at
from rbindex.machine.vectors import Vector, load_vector, store_where, where
from rbindex.machine.words import bit_length, prefetch, shift_down, trailing_zeros
from rbindex.samples import Samples
from rbindex.search.grid import grid_row, group_of, sampled_position, sampled_row_near
from rbindex.search.headers import has_flag, last_row_of, length_of, position_bit, width_of
from rbindex.search.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.search.triggers import entry_bits_at, entry_of, fetch_entry, is_trigger, own_entry
from rbindex.tunnels import HAS_POSITIONS, HEADER_WORDS, IS_POSITION, Tunnels

BAND = 64
MATCHES_AHEAD = 16  # between a prefetch and its use
TAKEN = -1  # for `fetched`: the band's triggers have given what they can
ENDLESS = "a walk through the index does not end; check it with `rbstream info --verify`"
# A band is the rows `row` to `hi`. Those with a bit in `pending` have no position yet, and the first is always one.
BANDS = lane_columns("row hi block steps pending hit last waiting fetched")
Bands: TypeAlias = Record


class Locating(NamedTuple):
    bwt: Bwt
    samples: Samples
    tunnels: Tunnels
    band_rows: Ints
    band_sizes: Ints
    band_hits: Ints
    first_hits: Ints  # for each band, where its positions go
    positions: Ints
    stacks: Ints  # [lane, depth, (lo, pending, steps)]


@inline
def _take_up(bands: Bands, lane: int, lo: int, pending: int, steps: int) -> None:
    done = trailing_zeros(pending)
    bands.row[lane], bands.hi[lane] = lo + done, lo + bit_length(pending)
    bands.pending[lane], bands.steps[lane], bands.fetched[lane] = shift_down(pending, done), steps, 0


@inline
def _begin(work: Locating, bands: Bands, lane: int, band: int) -> None:
    _take_up(bands, lane, work.band_rows[band], shift_down(-1, BAND - work.band_sizes[band]), 0)
    bands.hit[lane], bands.waiting[lane] = work.first_hits[band], 0
    bands.last[lane] = work.first_hits[band] + work.band_hits[band]
    aim(work.bwt, bands.row[lane])


@inline
def _glide(work: Locating, bands: Bands, group: int, is_busy: Vector) -> Vector:
    """Move the bands that hold no sample, and whose rows all hold the same base."""
    bwt, grid, steps = work.bwt, work.samples.grid, load_vector(bands.steps, group)
    lo, hi, block = load_vector(bands.row, group), load_vector(bands.hi, group), load_vector(bands.block, group)
    near = sampled_row_near(grid, lo)
    next_sample = where(near >= lo, near, sampled_row_near(grid, lo + (1 << grid.shift)))
    symbol = symbol_eight(bwt, lo, block)
    next_lo, next_hi, reaches = extend_eight(bwt, symbol & 3, lo, hi, block)
    agree = (hi - lo == 1) | (reaches & (next_hi - next_lo == hi - lo))
    is_plain = (next_sample >= hi) & (is_trigger(work.tunnels.triggers, lo) ^ -1) & (symbol < N)
    moves = is_busy & is_plain & agree & (steps < bwt.rows)
    store_where(moves, bands.row, group, next_lo)
    store_where(moves, bands.hi, group, next_lo + hi - lo)
    store_where(moves, bands.steps, group, steps + 1)
    aim(bwt, next_lo)
    return moves


@inline
def _found(work: Locating, bands: Bands, lane: int, position: int) -> None:
    if bands.hit[lane] < bands.last[lane]:
        work.positions[bands.hit[lane]] = position + bands.steps[lane]
        bands.hit[lane] += 1


@inline
def _put_aside(work: Locating, bands: Bands, lane: int, pending: int) -> None:
    if pending:
        waiting = work.stacks[lane, bands.waiting[lane]]
        waiting[0], waiting[1], waiting[2] = bands.row[lane], pending, bands.steps[lane]
        bands.waiting[lane] += 1


@inline
def _part_ways(work: Locating, bands: Bands, lane: int, pending: int, symbol: int) -> int:
    """The pending rows that hold `symbol`, numbered as they will be after the step. The others go on the stack."""
    kept = others = rank = 0
    for offset in range(bit_length(pending)):
        is_pending = (pending >> offset) & 1
        if symbol_at(work.bwt, bands.row[lane] + offset) == symbol:
            kept, rank = kept | is_pending << rank, rank + 1
        else:
            others |= is_pending << offset
    _put_aside(work, bands, lane, others)
    return kept


@inline
def _step(work: Locating, bands: Bands, lane: int) -> tuple[int, int, int]:
    """Take the band's samples, and step on. Return its next row, pending rows and steps."""
    bwt, grid = work.bwt, work.samples.grid
    lo, hi, pending, steps = bands.row[lane], bands.hi[lane], bands.pending[lane], bands.steps[lane]
    for group in range(group_of(grid, lo), group_of(grid, hi - 1) + 1):
        row = grid_row(grid, group)
        if lo <= row < hi and (pending >> (row - lo)) & 1:
            _found(work, bands, lane, sampled_position(work.samples, group))
            pending ^= 1 << (row - lo)
    if bands.hit[lane] == bands.last[lane] or not pending & 1:
        return lo, pending, steps
    symbol = symbol_at(bwt, lo)
    next_lo, next_hi = extend_any(bwt, symbol, lo, hi)
    if symbol == SENTINEL:
        _found(work, bands, lane, work.samples.string_starts[next_lo])
        return lo, pending ^ 1, steps
    return (
        next_lo,
        pending if next_hi - next_lo == hi - lo else _part_ways(work, bands, lane, pending, symbol),
        steps + 1,
    )


@inline
def _take_tunnels(work: Locating, bands: Bands, lane: int) -> tuple[int, int, int]:
    """At triggers: take the positions that their tunnels have. A band within a tunnel that has none goes to its end."""
    tunnels, lo, hi = work.tunnels, bands.row[lane], bands.hi[lane]
    pending = untried = bands.pending[lane]
    while untried and bands.hit[lane] < bands.last[lane]:
        row = lo + trailing_zeros(untried)
        if row >= tunnels.triggers.end_row:
            break
        tunnel, copy, offset = entry_of(tunnels, row)
        inside = min(hi - row, width_of(tunnels, tunnel) - copy)
        number = own_entry(tunnels, row)
        members = untried & shift_down(-1, BAND - max(1, inside)) << (row - lo)
        untried ^= members
        if number >= 0 and entry_bits_at(tunnels, number) & IS_POSITION:
            _found(work, bands, lane, entry_bits_at(tunnels, number) >> 1)
            pending ^= members
        elif inside > 0 and has_flag(tunnels, tunnel, HAS_POSITIONS):
            pending ^= members
            while members and bands.hit[lane] < bands.last[lane]:
                bit = position_bit(tunnels, tunnel, copy + lo + trailing_zeros(members) - row)
                _found(work, bands, lane, bits_at(tunnels.words, bit, tunnels.position_bits) - offset)
                members &= members - 1
        elif inside == hi - lo:
            return last_row_of(tunnels, tunnel) + copy, pending, bands.steps[lane] + length_of(tunnels, tunnel) - offset
    bands.fetched[lane] = TAKEN
    return lo, pending, bands.steps[lane]


@inline
def _has_fetched_tunnel(tunnels: Tunnels, bands: Bands, lane: int) -> bool:
    """It takes a turn to fetch the entry, and another for the header unless those are few."""
    turns_left = 1 + (tunnels.copy_bits > 0) - bands.fetched[lane]
    if bands.fetched[lane] == 0:
        fetch_entry(tunnels, bands.row[lane])
    elif turns_left:
        header = entry_of(tunnels, bands.row[lane])[0]
        prefetch(tunnels.words, header - 1)
        prefetch(tunnels.words, header + HEADER_WORDS - 1)
    bands.fetched[lane] += 1
    return turns_left == 0


@inline
def _attend(work: Locating, bands: Bands, lane: int) -> bool:
    if bands.steps[lane] >= work.bwt.rows:
        raise IndexFileError(ENDLESS)
    if not is_trigger(work.tunnels.triggers, bands.row[lane]) or bands.fetched[lane] == TAKEN:
        lo, pending, steps = _step(work, bands, lane)
    elif _has_fetched_tunnel(work.tunnels, bands, lane):
        lo, pending, steps = _take_tunnels(work, bands, lane)
        if pending == bands.pending[lane] and lo == bands.row[lane]:
            return True
    else:
        return True
    if bands.hit[lane] == bands.last[lane]:
        return False
    if not pending:
        bands.waiting[lane] -= 1
        lo, pending, steps = work.stacks[lane, bands.waiting[lane]]
    _take_up(bands, lane, lo, pending, steps)
    if is_trigger(work.tunnels.triggers, bands.row[lane]):
        _has_fetched_tunnel(work.tunnels, bands, lane)
    return True


_run_bands = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _locate(work: Locating, lanes: Records) -> None:
    _run_bands(work, lanes, 0, len(work.band_rows))


def _walk(index: Contents, rows: Ints, counts: Ints, hits: Ints, first_hits: Ints, positions: Ints) -> None:
    bands = np.minimum(-(-counts // BAND), hits)
    spanned = np.minimum(counts, bands * BAND)
    if np.all(bands == 1):
        band_rows, band_sizes, band_hits = rows, spanned, hits
    else:  # rows and hits are both dealt out evenly, so no band is asked for more than it has
        owner = np.repeat(np.arange(len(bands)), bands)
        number = np.arange(len(owner)) - offsets(bands)[owner]
        size, larger = np.divmod(spanned[owner], bands[owner])
        band_rows, band_sizes = rows[owner] + number * size + np.minimum(number, larger), size + (number < larger)
        band_hits = hits[owner] // bands[owner] + (number < hits[owner] % bands[owner])
        first_hits = offsets(band_hits)[:-1] + (first_hits - offsets(hits)[:-1])[owner]
    work = Locating(
        bwt=index.bwt,
        samples=index.samples,
        tunnels=index.tunnels,
        band_rows=band_rows,
        band_sizes=band_sizes,
        band_hits=band_hits,
        first_hits=first_hits,
        positions=positions,
        stacks=np.empty((LANES, BAND, 3), np.int64),
    )
    _locate(work, new_lanes(BANDS))


@kernel
def _read_listed(tunnels: Tunnels, rows: Ints, first_hits: Ints, positions: Ints) -> None:
    for match in range(len(rows)):
        prefetch(tunnels.words, max(0, ~rows[min(match + MATCHES_AHEAD, len(rows) - 1)]) >> 6)
        bit = ~rows[match]
        for hit in range(first_hits[match], first_hits[match + 1] if bit >= 0 else 0):
            positions[np.uint64(hit)] = bits_at(tunnels.words, bit, tunnels.position_bits)
            bit += tunnels.position_bits


def locate(index: Contents, rows: Ints, counts: Ints, max_hits: int) -> tuple[Ints, Ints]:
    """Up to `max_hits` distinct positions for each interval, and where each interval's share of them starts.

    A negative row is ~(the bit at which a tunnel has the positions).
    """
    rows, hits, unknown = np.ascontiguousarray(rows), np.minimum(counts, max_hits), np.flatnonzero(rows >= 0)
    first_hits = offsets(hits)
    positions = np.empty(first_hits[-1], np.int64)
    _read_listed(index.tunnels, rows, first_hits, positions)
    # Whether the search found a long tunnel depends on the reads before. So a walk must take the rows that it would.
    spanned = hits if index.tunnels.are_long else counts
    _walk(index, rows[unknown], spanned[unknown], hits[unknown], first_hits[unknown], positions)
    return positions, first_hits
