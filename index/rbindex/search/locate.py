"""Where the rows of an interval lie in the text: the paper's Locate1, for any number of hits.

A band of up to 64 rows walks left as one for as long as its rows agree on their symbol, and stops once enough of them
have met a sample. Rows that disagree wait on a stack for a walk of their own.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL
from rbindex.arrays import Ints, Record, Records, offsets
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, fetch, lf_any, symbol_at
from rbindex.errors import IndexFileError
from rbindex.jit import inline, kernel
from rbindex.machine.words import bit_length, shift_down, trailing_zeros
from rbindex.samples import Samples
from rbindex.search.grid import grid_row, group_of, sampled_position
from rbindex.search.lanes import LANES, interleaved

BAND = 64
LANE = np.dtype(
    [(name, "<i8") for name in ("lo", "pending", "steps", "hit", "last", "waiting")] + [("stack", "<i8", (BAND, 3))]
)


class Locating(NamedTuple):
    bwt: Bwt
    samples: Samples
    band_rows: Ints
    band_sizes: Ints
    first_hits: Ints  # for each band, where its positions go
    positions: Ints


@inline
def _begin(work: Locating, lane: Record, band: int) -> None:
    lane.lo, lane.pending = work.band_rows[band], shift_down(-1, BAND - work.band_sizes[band])
    lane.hit, lane.last = work.first_hits[band], work.first_hits[band + 1]
    lane.steps = lane.waiting = 0
    aim(work.bwt, lane.lo)


@inline
def _fetch(work: Locating, lane: Record) -> None:
    fetch(work.bwt, lane.lo)


@inline
def _found(work: Locating, lane: Record, row: int, position: int) -> None:
    if lane.hit < lane.last:
        work.positions[lane.hit] = position + lane.steps
        lane.hit += 1
    lane.pending ^= 1 << (row - lane.lo)


@inline
def _part_ways(bwt: Bwt, lane: Record, symbol: int) -> None:
    """Keep the pending rows that hold `symbol`, numbered as they will be after the step, and stack the others."""
    kept = others = rank = 0
    for offset in range(bit_length(lane.pending)):
        is_pending = lane.pending >> offset & 1
        if symbol_at(bwt, lane.lo + offset) == symbol:
            kept, rank = kept | is_pending << rank, rank + 1
        else:
            others |= is_pending << offset
    if others:
        waiting = lane.stack[lane.waiting]
        waiting[0], waiting[1], waiting[2] = lane.lo, others, lane.steps
        lane.waiting += 1
    lane.pending = kept


@inline
def _step(work: Locating, lane: Record) -> bool:
    bwt, grid = work.bwt, work.samples.grid
    lo, size = lane.lo, bit_length(lane.pending)
    for group in range(group_of(grid, lo), group_of(grid, lo + size - 1) + 1):
        row = grid_row(grid, group)
        if lo <= row < lo + size and lane.pending >> (row - lo) & 1:
            _found(work, lane, row, sampled_position(work.samples, group))
    if lane.hit < lane.last and lane.pending & 1:
        symbol = symbol_at(bwt, lo)
        if symbol == SENTINEL:
            _found(work, lane, lo, work.samples.string_starts[lf_any(bwt, SENTINEL, lo)])
        else:
            next_lo, next_hi = extend_any(bwt, symbol, lo, lo + size)
            if next_hi - next_lo < size:
                _part_ways(bwt, lane, symbol)
            lane.lo, lane.steps = next_lo, lane.steps + 1
            if lane.steps > bwt.rows:
                raise IndexFileError("a walk through the index does not end; check it with `rbstream info --verify`")
    if lane.hit == lane.last:
        return False
    if not lane.pending:
        lane.waiting -= 1
        waiting = lane.stack[lane.waiting]
        lane.lo, lane.pending, lane.steps = waiting[0], waiting[1], waiting[2]
    done = trailing_zeros(lane.pending)
    lane.lo, lane.pending = lane.lo + done, shift_down(lane.pending, done)
    aim(bwt, lane.lo)
    return True


_run_bands = interleaved(_begin, _fetch, _step)


@kernel
def _locate(work: Locating, lanes: Records) -> None:
    _run_bands(work, lanes, 0, len(work.band_rows))


def locate(bwt: Bwt, samples: Samples, rows: Ints, counts: Ints, max_hits: int) -> tuple[Ints, Ints]:
    """Up to `max_hits` distinct positions for each interval, and where each interval's share of them starts."""
    hits = np.minimum(counts, max_hits)
    bands = np.minimum(-(-counts // BAND), hits)
    spanned = np.minimum(counts, bands * BAND)
    if np.all(bands == 1):
        band_rows, band_sizes, band_hits = np.ascontiguousarray(rows), spanned, hits
    else:  # rows and hits are both dealt out evenly, so no band is asked for more than it has
        owner = np.repeat(np.arange(len(bands)), bands)
        number = np.arange(len(owner)) - offsets(bands)[owner]
        size, larger = np.divmod(spanned[owner], bands[owner])
        band_rows, band_sizes = rows[owner] + number * size + np.minimum(number, larger), size + (number < larger)
        band_hits = hits[owner] // bands[owner] + (number < hits[owner] % bands[owner])
    first_hits = offsets(band_hits)
    positions = np.empty(first_hits[-1], np.int64)
    _locate(Locating(bwt, samples, band_rows.copy(), band_sizes, first_hits, positions), np.zeros(LANES, LANE))
    return positions, offsets(hits)
