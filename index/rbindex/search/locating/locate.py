"""Where the rows of an interval lie in the text: the paper's Locate1, for any number of hits.

A bundle of up to 64 rows walks left as one for as long as its rows agree on their symbol, and stops once enough of them
have met a sample, or a trigger in a tunnel with positions. Rows that part from the bundle wait on a stack for a walk of
their own.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Ints, Record, Records, offsets
from rbindex.bwt.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import block_of, extend, extend_any, symbol_at
from rbindex.bwt.walks import WALK_FIELDS, glide_together, set_out
from rbindex.contents import Contents
from rbindex.errors import ENDLESS, IndexFileError
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, where
from rbindex.machine.words import bit_length, bits_at, prefetch, shift_down, trailing_zeros
from rbindex.samples import Samples
from rbindex.search.locating.grid import grid_row, group_of, sampled_position, sampled_row_near
from rbindex.search.locating.wide import INTERVAL, NARROW, Intervals, walk_wide
from rbindex.tunnels.layout import HAS_POSITIONS, IS_POSITION, Tunnels
from rbindex.tunnels.reading import copy_listed, has_flag, last_row_of, length_of, width_of
from rbindex.tunnels.triggers import entry_bits_at, entry_of, has_fetched_tunnel, is_trigger, own_entry

WIDEST_BUNDLE = 64
MATCHES_AHEAD = 16  # between a prefetch and its use
STEPS_FOR_ANY, ROWS_FOR_ANY = 24, 40  # fewer rows take so many steps that the lanes are faster
TAKEN = -1  # for `fetched`: the bundle's triggers have given what they can
# A bundle is the rows `row` to `hi`. Those with a bit in `pending` have no position yet, and the first is always one.
BUNDLES = lane_columns(f"{WALK_FIELDS} pending hit last waiting fetched")
Bundles: TypeAlias = Record


class Locating(NamedTuple):
    bwt: Bwt
    samples: Samples
    tunnels: Tunnels
    lists: int  # the flags of those whose list will do
    bundle_rows: Ints
    bundle_sizes: Ints
    bundle_hits: Ints
    bundle_steps: Ints  # that it has come already
    first_hits: Ints  # for each bundle, where its positions go
    positions: Ints
    stacks: Ints  # [lane, depth, (lo, pending, steps)]


@inline
def _take_up(bwt: Bwt, bundles: Bundles, lane: int, lo: int, pending: int, steps: int) -> None:
    done = trailing_zeros(pending)
    set_out(bwt, bundles, lane, lo + done, lo + bit_length(pending), steps)
    bundles.pending[lane], bundles.fetched[lane] = shift_down(pending, done), 0


@inline
def _begin(work: Locating, bundles: Bundles, lane: int, bundle: int) -> None:
    pending = shift_down(-1, WIDEST_BUNDLE - work.bundle_sizes[bundle])
    _take_up(work.bwt, bundles, lane, work.bundle_rows[bundle], pending, work.bundle_steps[bundle])
    bundles.hit[lane], bundles.waiting[lane] = work.first_hits[bundle], 0
    bundles.last[lane] = work.first_hits[bundle] + work.bundle_hits[bundle]


@inline
def _glide(work: Locating, bundles: Bundles, group: int, is_busy: Vector) -> Vector:
    """Move the bundles that hold no sample and are at no trigger."""
    grid, lo, hi = work.samples.grid, load_vector(bundles.row, group), load_vector(bundles.hi, group)
    near = sampled_row_near(grid, lo)
    next_sample = where(near >= lo, near, sampled_row_near(grid, lo + (1 << grid.shift)))
    is_plain = (next_sample >= hi) & (is_trigger(work.tunnels.triggers, lo) ^ -1)
    may_move = is_busy & is_plain & (load_vector(bundles.steps, group) < work.bwt.rows)
    return glide_together(work.bwt, bundles, group, may_move)[0]


@inline
def _found(work: Locating, bundles: Bundles, lane: int, position: int) -> None:
    if bundles.hit[lane] < bundles.last[lane]:
        work.positions[bundles.hit[lane]] = position + bundles.steps[lane]
        bundles.hit[lane] += 1


@inline
def _put_aside(work: Locating, bundles: Bundles, lane: int, pending: int) -> None:
    if pending:
        waiting = work.stacks[lane, bundles.waiting[lane]]
        waiting[0], waiting[1], waiting[2] = bundles.row[lane], pending, bundles.steps[lane]
        bundles.waiting[lane] += 1


@inline
def _part_ways(work: Locating, bundles: Bundles, lane: int, pending: int, symbol: int) -> int:
    """The pending rows that hold `symbol`, numbered as they will be after the step. The others go on the stack.

    A `fork` would not tell where each pending row goes, and would step with rows that may never be needed.
    """
    kept = others = rank = 0
    for offset in range(bit_length(pending)):
        is_pending = (pending >> offset) & 1
        if symbol_at(work.bwt, bundles.row[lane] + offset) == symbol:
            kept, rank = kept | is_pending << rank, rank + 1
        else:
            others |= is_pending << offset
    _put_aside(work, bundles, lane, others)
    return kept


@inline
def _step(work: Locating, bundles: Bundles, lane: int) -> tuple[int, int, int]:
    """Take the bundle's samples, and step on. Return its next row, pending rows and steps."""
    bwt, grid = work.bwt, work.samples.grid
    lo, hi, pending, steps = bundles.row[lane], bundles.hi[lane], bundles.pending[lane], bundles.steps[lane]
    for group in range(group_of(grid, lo), group_of(grid, hi - 1) + 1):
        row = grid_row(grid, group)
        if lo <= row < hi and (pending >> (row - lo)) & 1:
            _found(work, bundles, lane, sampled_position(work.samples, group))
            pending ^= 1 << (row - lo)
    if bundles.hit[lane] == bundles.last[lane] or not pending & 1:
        return lo, pending, steps
    symbol = symbol_at(bwt, lo)
    next_lo, next_hi = extend_any(bwt, symbol, lo, hi)
    if symbol == SENTINEL:
        _found(work, bundles, lane, work.samples.string_starts[next_lo])
        return lo, pending ^ 1, steps
    return (
        next_lo,
        pending if next_hi - next_lo == hi - lo else _part_ways(work, bundles, lane, pending, symbol),
        steps + 1,
    )


@inline
def _take_tunnels(work: Locating, bundles: Bundles, lane: int) -> tuple[int, int, int]:
    """At triggers: take the positions that their tunnels have. A bundle in a tunnel without any goes to its end."""
    tunnels, lo, hi = work.tunnels, bundles.row[lane], bundles.hi[lane]
    pending = untried = bundles.pending[lane]
    while untried and bundles.hit[lane] < bundles.last[lane]:
        row = lo + trailing_zeros(untried)
        if row >= tunnels.triggers.end_row:
            break
        tunnel, copy, offset = entry_of(tunnels, row)
        inside = min(hi - row, width_of(tunnels, tunnel) - copy)
        number = own_entry(tunnels, row)
        members = untried & shift_down(-1, WIDEST_BUNDLE - max(1, inside)) << (row - lo)
        untried ^= members
        if number >= 0 and entry_bits_at(tunnels, number) & IS_POSITION:
            _found(work, bundles, lane, entry_bits_at(tunnels, number) >> 1)
            pending ^= members
        elif inside > 0 and has_flag(tunnels, tunnel, work.lists):
            pending ^= members
            while members and bundles.hit[lane] < bundles.last[lane]:
                hit, member = bundles.hit[lane], copy + lo + trailing_zeros(members) - row
                copy_listed(tunnels, tunnel, member, bundles.steps[lane] - offset, work.positions[hit : hit + 1])
                bundles.hit[lane] += 1
                members &= members - 1
        elif inside == hi - lo and length_of(tunnels, tunnel):
            return (
                last_row_of(tunnels, tunnel) + copy,
                pending,
                bundles.steps[lane] + length_of(tunnels, tunnel) - offset,
            )
    bundles.fetched[lane] = TAKEN
    return lo, pending, bundles.steps[lane]


@inline
def _attend(work: Locating, bundles: Bundles, lane: int) -> bool:
    if bundles.steps[lane] >= work.bwt.rows:
        raise IndexFileError(ENDLESS)
    if not is_trigger(work.tunnels.triggers, bundles.row[lane]) or bundles.fetched[lane] == TAKEN:
        lo, pending, steps = _step(work, bundles, lane)
    elif has_fetched_tunnel(work.tunnels, bundles, lane):
        lo, pending, steps = _take_tunnels(work, bundles, lane)
        if pending == bundles.pending[lane] and lo == bundles.row[lane]:
            return True
    else:
        return True
    if bundles.hit[lane] == bundles.last[lane]:
        return False
    if not pending:
        bundles.waiting[lane] -= 1
        lo, pending, steps = work.stacks[lane, bundles.waiting[lane]]
    _take_up(work.bwt, bundles, lane, lo, pending, steps)
    if is_trigger(work.tunnels.triggers, bundles.row[lane]):
        has_fetched_tunnel(work.tunnels, bundles, lane)
    return True


_run_bundles = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _locate(work: Locating, lanes: Records) -> None:
    _run_bundles(work, lanes, 0, len(work.bundle_rows))


def _walk(
    index: Contents, lists: int, rows: Ints, counts: Ints, steps: Ints, first_hits: Ints, hits: Ints, positions: Ints
) -> None:
    bundles = np.minimum(-(-counts // WIDEST_BUNDLE), hits)
    spanned = np.minimum(counts, bundles * WIDEST_BUNDLE)
    if np.all(bundles == 1):
        bundle_rows, bundle_sizes, bundle_hits = rows, spanned, hits
    else:  # rows and hits are both dealt out evenly, so no bundle is asked for more than it has
        owner = np.repeat(np.arange(len(bundles)), bundles)
        number = np.arange(len(owner)) - offsets(bundles)[owner]
        size, larger = np.divmod(spanned[owner], bundles[owner])
        bundle_rows, bundle_sizes = rows[owner] + number * size + np.minimum(number, larger), size + (number < larger)
        bundle_hits = hits[owner] // bundles[owner] + (number < hits[owner] % bundles[owner])
        first_hits = offsets(bundle_hits)[:-1] + (first_hits - offsets(hits)[:-1])[owner]
        steps = steps[owner]
    work = Locating(
        bwt=index.bwt,
        samples=index.samples,
        tunnels=index.tunnels,
        lists=lists,
        bundle_rows=bundle_rows,
        bundle_sizes=bundle_sizes,
        bundle_hits=bundle_hits,
        bundle_steps=steps,
        first_hits=first_hits,
        positions=positions,
        stacks=np.empty((LANES, WIDEST_BUNDLE, 3), np.int64),
    )
    _locate(work, new_lanes(BUNDLES))


@kernel
def _read_listed(tunnels: Tunnels, rows: Ints, first_hits: Ints, positions: Ints) -> None:
    for match in range(len(rows)):
        prefetch(tunnels.words, max(0, ~rows[min(match + MATCHES_AHEAD, len(rows) - 1)]) >> 6)
        bit = ~rows[match]
        for hit in range(first_hits[match], first_hits[match + 1] if bit >= 0 else 0):
            positions[np.uint64(hit)] = bits_at(tunnels.words, bit, tunnels.position_bits)
            bit += tunnels.position_bits


@kernel
def _take_any_sample(bwt: Bwt, samples: Samples, intervals: Intervals, open_ones: Ints, positions: Ints) -> None:
    """One position will do, and many rows meet a sample within a few steps. Those that have theirs are emptied."""
    count = len(open_ones)
    for _ in range(STEPS_FOR_ANY):
        kept = 0
        for turn in range(count):
            coming = intervals[open_ones[min(turn + MATCHES_AHEAD, count - 1)]]
            prefetch(bwt.blocks, block_of(bwt, coming.row))
            prefetch(samples.packed, group_of(samples.grid, coming.row) * samples.width >> 3)
            interval = intervals[open_ones[turn]]
            lo, hi, group = interval.row, interval.row + interval.count, group_of(samples.grid, interval.row)
            group += grid_row(samples.grid, group) < lo
            if grid_row(samples.grid, group) < hi:
                positions[interval.hit], interval.count = sampled_position(samples, group) + interval.steps, 0
                continue
            symbol = symbol_at(bwt, (lo + hi) >> 1)  # mostly the commonest allele
            if symbol < N:
                next_lo, next_hi = extend(bwt, symbol, lo, hi)
                interval.row, interval.count, interval.steps = next_lo, next_hi - next_lo, interval.steps + 1
                open_ones[kept], kept = open_ones[turn], kept + 1
        count = kept


def locate(index: Contents, rows: Ints, counts: Ints, max_hits: int, lists: int = HAS_POSITIONS) -> tuple[Ints, Ints]:
    """Up to `max_hits` distinct positions for each interval, and where each interval's share of them starts.

    A negative row is ~(the bit at which a tunnel has the positions). With HAS_GENOMES among the `lists`, a copy may
    be given as ~(its genome), which is known sooner.
    """
    rows, hits, unknown = np.ascontiguousarray(rows), np.minimum(counts, max_hits), np.flatnonzero(rows >= 0)
    first_hits = offsets(hits)
    positions = np.empty(first_hits[-1], np.int64)
    _read_listed(index.tunnels, rows, first_hits, positions)
    intervals, hits = np.zeros(len(unknown), INTERVAL), hits[unknown]
    intervals["row"], intervals["hit"] = rows[unknown], first_hits[unknown]
    # Whether the search found a long tunnel depends on the reads before. So a walk must take the rows that it would.
    intervals["count"] = hits if index.tunnels.are_long else counts[unknown]
    wants_any = np.flatnonzero((hits == 1) & (intervals["count"] >= ROWS_FOR_ANY))
    _take_any_sample(index.bwt, index.samples, intervals, wants_any, positions)
    is_open = intervals["count"] > 0
    intervals, hits = intervals.compress(is_open), hits[is_open]
    is_wide = (hits == intervals["count"]) & (hits > NARROW) & (index.tunnels.copy_bits > 0)
    left_over = walk_wide(index, lists, intervals.compress(is_wide), positions)
    rows, counts, steps, firsts = (
        np.append(intervals[name][~is_wide], left_over[name]) for name in ("row", "count", "steps", "hit")
    )
    _walk(index, lists, rows, counts, steps, firsts, np.append(hits[~is_wide], left_over["count"]), positions)
    return positions, first_hits
