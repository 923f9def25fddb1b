"""Where the rows of an interval lie in the text: the paper's Locate1, for any number of hits.

A band of up to 64 rows walks left as one for as long as its rows agree on their symbol, and stops once enough of them
have met a sample or a beacon with a position. From the other beacons it jumps. Rows that part from the band wait on a
stack for a walk of their own.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records, offsets
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, symbol_at
from rbindex.errors import IndexFileError
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where, where
from rbindex.machine.words import bit_length, shift_down, trailing_zeros
from rbindex.samples import Beacons, Samples
from rbindex.search.beacons import beacon_position, fetch_beacon, is_beacon, with_positions
from rbindex.search.grid import grid_row, group_of, sampled_position, sampled_row_near
from rbindex.search.jumps import fetch_entries, fetch_jumps, jumps_near, landing, members_from, phrase_length, words_for
from rbindex.search.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes

BAND = 64
ENDLESS = "a walk through the index does not end; check it with `rbstream info --verify`"
# A band is the rows `row` to `hi`. Those with a bit in `pending` have no position yet, and the first is always one.
BANDS = lane_columns("row hi block steps pending hit last waiting fetched")
Bands: TypeAlias = Record


class Locating(NamedTuple):
    bwt: Bwt
    samples: Samples
    band_rows: Ints
    band_sizes: Ints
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
    bands.hit[lane], bands.last[lane], bands.waiting[lane] = work.first_hits[band], work.first_hits[band + 1], 0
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
    is_plain = (next_sample >= hi) & (is_beacon(work.samples.beacons, lo) ^ -1) & (symbol < N)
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
def _closed_up(pending: int, members: int) -> int:
    """The pending members, numbered among the members."""
    gaps = ~members & shift_down(-1, 64 - bit_length(pending))
    while gaps:
        below = (1 << (bit_length(gaps) - 1)) - 1
        pending, gaps = (pending & below) | ((pending >> 1) & ~below), gaps & below
    return pending


@inline
def _jump(work: Locating, bands: Bands, lane: int) -> tuple[int, int, int]:
    """As `_step`, from a beacon."""
    beacons, lo, steps = work.samples.beacons, bands.row[lane], bands.steps[lane]
    placed = bands.pending[lane] & with_positions(beacons, lo)
    pending = bands.pending[lane] ^ placed
    while placed and bands.hit[lane] < bands.last[lane]:
        _found(work, bands, lane, beacon_position(beacons, lo + trailing_zeros(placed)))
        placed &= placed - 1
    first = lo + trailing_zeros(pending)
    if bands.hit[lane] == bands.last[lane] or not pending or first >= beacons.end_row:
        return lo, pending, steps
    jump, end = jumps_near(beacons, first)
    while jump < end and not members_from(beacons, jump, first) & 1:
        jump += words_for(phrase_length(beacons, jump))
    if jump >= end:
        raise IndexFileError(ENDLESS)
    members = members_from(beacons, jump, first)
    _put_aside(work, bands, lane, pending & ~(members << (first - lo)))
    jumping = shift_down(pending, first - lo) & members
    return landing(beacons, jump, first), _closed_up(jumping, members), steps + phrase_length(beacons, jump)


@inline
def _has_fetched_beacons(beacons: Beacons, bands: Bands, lane: int) -> bool:
    """It takes a turn to fetch the directory, and another for what that points to."""
    row, has_jumps = bands.row[lane], len(beacons.directory) > 0
    turns_left = 1 + has_jumps - bands.fetched[lane]
    bands.fetched[lane] += 1
    if turns_left == 2:
        fetch_entries(beacons, row)
    elif turns_left == 1:
        fetch_beacon(beacons, row)
        if has_jumps:
            fetch_jumps(beacons, row)
    return turns_left == 0


@inline
def _attend(work: Locating, bands: Bands, lane: int) -> bool:
    if bands.steps[lane] >= work.bwt.rows:
        raise IndexFileError(ENDLESS)
    if not is_beacon(work.samples.beacons, bands.row[lane]):
        lo, pending, steps = _step(work, bands, lane)
    elif _has_fetched_beacons(work.samples.beacons, bands, lane):
        lo, pending, steps = _jump(work, bands, lane)
    else:
        return True
    if bands.hit[lane] == bands.last[lane]:
        return False
    if not pending:
        bands.waiting[lane] -= 1
        lo, pending, steps = work.stacks[lane, bands.waiting[lane]]
    _take_up(bands, lane, lo, pending, steps)
    if is_beacon(work.samples.beacons, bands.row[lane]):
        _has_fetched_beacons(work.samples.beacons, bands, lane)
    return True


_run_bands = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _locate(work: Locating, lanes: Records) -> None:
    _run_bands(work, lanes, 0, len(work.band_rows))


def _walk(bwt: Bwt, samples: Samples, rows: Ints, counts: Ints, hits: Ints) -> Ints:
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
    first_hits = offsets(band_hits)
    work = Locating(
        bwt=bwt,
        samples=samples,
        band_rows=band_rows,
        band_sizes=band_sizes,
        first_hits=first_hits,
        positions=np.empty(first_hits[-1], np.int64),
        stacks=np.empty((LANES, BAND, 3), np.int64),
    )
    _locate(work, new_lanes(BANDS))
    return work.positions


def locate(bwt: Bwt, samples: Samples, rows: Ints, counts: Ints, max_hits: int) -> tuple[Ints, Ints]:
    """Up to `max_hits` distinct positions for each interval, and where each interval's share of them starts.

    A negative row is ~(the position) of a match that has only one.
    """
    hits, unknown = np.minimum(counts, max_hits), np.flatnonzero(rows >= 0)
    positions = np.repeat(~rows, hits)
    positions[positions < 0] = _walk(bwt, samples, rows[unknown], counts[unknown], hits[unknown])
    return positions, offsets(hits)
