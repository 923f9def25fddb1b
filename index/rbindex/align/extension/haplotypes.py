"""Reads the text that follows each copy of a seed out of the BWT, and extends the read's flank along it.

Copies walk as one interval for as long as they agree, so the work goes by the haplotypes and not by the genomes. A
long flank is read in portions, since most extensions end early. None of this needs samples.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.extension.xdrop import DIAGONALS, Extension, Facing, XDrop, extend_flank
from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, symbol_at
from rbindex.jit import inline, kernel, rare
from rbindex.machine.emitter import WIDTH
from rbindex.machine.vectors import Vector, load_vector, store_vector, store_where
from rbindex.machine.words import peek
from rbindex.search.queries import Queries, lengths_of

SHORT_FLANK = 150  # is read whole
FIRST_PORTION = 64  # of a longer one
EXTRA_BASES = 6  # of the target, for a deletion
HAPLOTYPE = record_type("flank row count score reach")  # its rows are those at which its walk ended
Haplotypes: TypeAlias = Records
# The rows `row` to `hi` have read `depth` bases of the `wanted`. Those that parted from them wait on a stack.
WALKS = lane_columns("row hi block symbol depth wanted flank waiting")
Walks: TypeAlias = Record


class Walking(NamedTuple):
    bwt: Bwt
    rows: Ints
    counts: Ints
    flanks: Queries
    limits: XDrop
    spelled: Bytes  # each lane has `room` of them
    room: int
    stacks: Ints  # [lane, number, (lo, hi, depth, the symbol that led there)]
    fronts: Ints
    haplotypes: Haplotypes
    size: Ints  # [haplotypes found]


@inline
def _length_of(flanks: Queries, flank: int) -> int:
    return peek(flanks.starts, flank + 1) - 1 - peek(flanks.starts, flank)


@inline
def _begin(work: Walking, walks: Walks, lane: int, flank: int) -> None:
    walks.row[lane], walks.hi[lane] = work.rows[flank], work.rows[flank] + work.counts[flank]
    walks.flank[lane], length = flank, _length_of(work.flanks, flank)
    walks.wanted[lane] = length + min(length // 2, EXTRA_BASES) if length <= SHORT_FLANK else FIRST_PORTION
    walks.depth[lane] = walks.waiting[lane] = 0
    aim(work.bwt, walks.row[lane])


@inline
def _glide(work: Walking, walks: Walks, group: int, is_busy: Vector) -> Vector:
    """Move the walks whose rows all hold the same base."""
    lo, hi, block = load_vector(walks.row, group), load_vector(walks.hi, group), load_vector(walks.block, group)
    depth, symbol = load_vector(walks.depth, group), symbol_eight(work.bwt, lo, block)
    next_lo, next_hi, reaches = extend_eight(work.bwt, symbol & 3, lo, hi, block)
    agree = (hi - lo == 1) | (reaches & (next_hi - next_lo == hi - lo))
    moves = is_busy & agree & (symbol < N) & (depth < load_vector(walks.wanted, group))
    store_vector(walks.symbol, group, symbol ^ 3)
    for lane in range(group, group + WIDTH):  # a lane that does not move will write here again
        work.spelled[np.uint64(lane * work.room + peek(walks.depth, lane))] = peek(walks.symbol, lane)
    store_where(moves, walks.row, group, next_lo)
    store_where(moves, walks.hi, group, next_lo + hi - lo)
    store_where(moves, walks.depth, group, depth + 1)
    aim(work.bwt, next_lo)
    return moves


@rare
def _extend(work: Walking, walks: Walks, lane: int) -> Extension:
    flank, (text, starts) = walks.flank[lane], work.flanks
    length, depth = _length_of(work.flanks, flank), walks.depth[lane]
    pair = Facing(text, starts[flank], length, work.spelled, lane * work.room, depth)
    return extend_flank(pair, work.limits, work.fronts)


@inline
def _report(work: Walking, flank: int, row: int, count: int, extension: Extension) -> None:
    found = work.haplotypes[work.size[0]]
    found.flank, found.row, found.count, found.score, found.reach = flank, row, count, extension.score, extension.reach
    work.size[0] += 1


@rare
def _branch(work: Walking, walks: Walks, lane: int) -> None:
    """Put the rows on the stack by their next symbol. Those at the end of their sequence are done."""
    lo, hi = walks.row[lane], walks.hi[lane]
    left, first_symbol = hi - lo, symbol_at(work.bwt, lo) % SENTINEL
    for turn in range(SENTINEL):
        symbol = (first_symbol + turn) % SENTINEL
        next_lo, next_hi = extend_any(work.bwt, symbol, lo, hi)
        if next_lo < next_hi:
            waiting = work.stacks[lane, walks.waiting[lane]]
            waiting[0], waiting[1], waiting[2], waiting[3] = next_lo, next_hi, walks.depth[lane] + 1, symbol
            walks.waiting[lane], left = walks.waiting[lane] + 1, left - (next_hi - next_lo)
        if not left:
            return
    for row in range(lo, hi):
        if symbol_at(work.bwt, row) == SENTINEL:
            _report(work, walks.flank[lane], row, 1, _extend(work, walks, lane))


@inline
def _attend(work: Walking, walks: Walks, lane: int) -> bool:
    flank, depth = walks.flank[lane], walks.depth[lane]
    if depth < walks.wanted[lane]:
        _branch(work, walks, lane)
    else:
        extension, length = _extend(work, walks, lane), _length_of(work.flanks, flank)
        if extension.lacks_target:
            walks.wanted[lane] = min(2 * depth, max(length, depth) + EXTRA_BASES)
            return True
        _report(work, flank, walks.row[lane], walks.hi[lane] - walks.row[lane], extension)
    if not walks.waiting[lane]:
        return False
    walks.waiting[lane] -= 1
    waiting = work.stacks[lane, walks.waiting[lane]]
    walks.row[lane], walks.hi[lane], walks.depth[lane] = waiting[0], waiting[1], waiting[2]
    work.spelled[lane * work.room + waiting[2] - 1] = waiting[3] ^ 3  # so N is no longer N
    aim(work.bwt, waiting[0])
    return True


_run_walks = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _walk(work: Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.rows))


def find_haplotypes(bwt: Bwt, rows: Ints, counts: Ints, flanks: Queries, limits: XDrop) -> Haplotypes:
    """For seeds with these intervals, the haplotypes that follow them, ordered by flank."""
    deepest = limits.longest_target(int(lengths_of(flanks).max(initial=0))) + EXTRA_BASES + 8  # and a word
    work = Walking(
        bwt=bwt,
        rows=rows,
        counts=counts,
        flanks=flanks,
        limits=limits,
        spelled=np.empty(LANES * deepest, np.uint8),
        room=deepest,
        stacks=np.empty((LANES, min(counts.max(initial=1), SENTINEL * deepest), 4), np.int64),
        fronts=np.empty(DIAGONALS, np.int64),
        haplotypes=np.empty(counts.sum(), HAPLOTYPE),
        size=np.zeros(1, np.int64),
    )
    _walk(work, new_lanes(WALKS))
    found = work.haplotypes[: work.size[0]]
    return found[np.argsort(found["flank"], kind="stable")]
