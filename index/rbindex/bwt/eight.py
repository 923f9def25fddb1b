"""LF-mapping and backward extension for eight rows at once, whose blocks `fetch` has found.

The eight cache lines are transposed, so that a vector holds the same word of each. With AVX-512 they fit the
registers, and the wide functions work on them whole. The narrow ones load two words at a time, as they need them, and
do nothing for a kind of block that no lane has.
"""

from rbindex.alphabet import N
from rbindex.arrays import Bytes
from rbindex.bwt.layout import COUNT_BITS, COUNT_MASK, DENSE_TAG, GRANULE, RUN_WORDS, TAG_AT, Bwt
from rbindex.bwt.rank import (
    block_of,
    dense_rank,
    extend_any,
    holding,
    run_symbol,
    runs_holding,
    superblock_word,
    symbol_of_planes,
)
from rbindex.jit import inline
from rbindex.machine.emitter import IS_WIDE
from rbindex.machine.vectors import (
    Vector,
    clipped_fields,
    fields_at_most,
    in_each_field,
    in_lane,
    lane_bits,
    load_line,
    load_pair,
    sizes_below,
    sizes_unless,
    where,
    with_lane,
)
from rbindex.machine.words import popcount, shift_down, trailing_zeros

EACH_FIELD = 0x0001000100010001
PLANE = (1 << RUN_WORDS) - 1  # of the symbols of a field's runs
FIRST_SYMBOLS = (1 | 1 << RUN_WORDS | 1 << 2 * RUN_WORDS) * EACH_FIELD  # of the runs that end in word 2
ALL = 0xFF


@inline
def _tag(line: Vector) -> Vector:
    return shift_down(line[0], 8 * TAG_AT)


@inline
def _offset(line: Vector, row: Vector) -> Vector:
    return (row - _tag(line)) & 0xFFFF


@inline
def _offset_in_each_field(line: Vector, row: Vector) -> Vector:
    offset = _offset(line, row)
    twice = offset | offset << 16
    return twice | twice << 32


@inline
def _sum_of_fields(words: Vector) -> Vector:
    halves = words + shift_down(words, 32)
    return (halves + shift_down(halves, 16)) & 0xFFFF


@inline
def _runs_rank(line: Vector, base: Vector, row: Vector) -> Vector:
    chosen, limits = runs_holding(base, line[7]), _offset_in_each_field(line, row)
    sums = clipped_fields(line[6] << 16, line[2], limits, chosen & EACH_FIELD)
    for word in range(1, RUN_WORDS):
        sums = sums + clipped_fields(line[1 + word], line[2 + word], limits, chosen & (EACH_FIELD << word))
    return _sum_of_fields(sums)


@inline
def _lf_at_block_start(bwt: Bwt, line: Vector, base: Vector, row: Vector) -> Vector:
    counts = shift_down(where(base < 2, line[0], line[1]), where((base & 1) == 0, 0, COUNT_BITS))
    return superblock_word(bwt, row, base) + (counts & COUNT_MASK)


@inline
def _dense_symbol(line: Vector, row: Vector) -> Vector:
    in_first, bit = (row & 64) == 0, row & 63
    low, high = where(in_first, line[2], line[3]), where(in_first, line[4], line[5])
    return symbol_of_planes(low >> bit, high >> bit, where(in_first, line[6], line[7]) >> bit)


@inline
def _run_at(line: Vector, limits: Vector) -> Vector:
    passed = fields_at_most(line[2], limits)
    for word in range(1, RUN_WORDS):
        passed = passed + fields_at_most(line[2 + word], limits)
    return _sum_of_fields(passed)


@inline
def symbol_wide(bwt: Bwt, row: Vector, block: Vector) -> Vector:
    line = load_line(bwt.blocks, block)
    dense, is_dense = _dense_symbol(line, row), _tag(line) == DENSE_TAG
    if lane_bits(is_dense) == ALL:
        return dense
    run = _run_at(line, _offset_in_each_field(line, row))
    return where(is_dense, dense, run_symbol(line[7], where(is_dense, 0, run)))


@inline
def extend_wide(bwt: Bwt, base: Vector, lo: Vector, hi: Vector, block: Vector) -> tuple[Vector, Vector, Vector]:
    line = load_line(bwt.blocks, block)
    start, is_dense = _lf_at_block_start(bwt, line, base, lo), _tag(line) == DENSE_TAG
    below, up_to, reaches = dense_rank(line, base, lo), dense_rank(line, base, hi), (lo ^ hi) < GRANULE
    if lane_bits(is_dense) != ALL:
        below = where(is_dense, below, _runs_rank(line, base, lo))
        up_to = where(is_dense, up_to, _runs_rank(line, base, hi))
        reaches = where(is_dense, reaches, shift_down(line[1 + RUN_WORDS], 48) >= _offset(line, lo) + hi - lo)
    return start + below, start + up_to, reaches


@inline
def _line_by_pairs(blocks: Bytes, block: Vector) -> Vector:
    head, low = load_pair(blocks, block, 0), load_pair(blocks, block, 2)
    return head + low + load_pair(blocks, block, 4) + load_pair(blocks, block, 6)


@inline
def symbol_narrow(bwt: Bwt, row: Vector, block: Vector) -> Vector:
    line = _line_by_pairs(bwt.blocks, block)
    symbol, is_dense = row & 0, _tag(line) == DENSE_TAG
    if lane_bits(is_dense) != ALL:
        symbol = run_symbol(line[7], where(is_dense, 0, _run_at(line, in_each_field(row - _tag(line)))))
    return where(is_dense, _dense_symbol(line, row), symbol) if lane_bits(is_dense) else symbol


@inline
def _bits_below(first: Vector, second: Vector, row: Vector) -> Vector:
    """Both ends of an interval share the count of `first`."""
    in_second, below = (row & 64) != 0, (-1 << (row & 63)) ^ -1
    return (popcount(first) & in_second) + popcount(where(in_second, second, first) & below)


@inline
def _dense_ranks(blocks: Bytes, block: Vector, base: Vector, lo: Vector, hi: Vector) -> tuple[Vector, Vector]:
    low, high, other = load_pair(blocks, block, 2), load_pair(blocks, block, 4), load_pair(blocks, block, 6)
    first, second = holding(base, low[0], high[0], other[0]), holding(base, low[1], high[1], other[1])
    return _bits_below(first, second, lo), _bits_below(first, second, hi)


@inline
def _add_runs(sums: Vector, starts: Vector, ends: Vector, differences: Vector, limits: Vector) -> Vector:
    """Add the runs whose symbol does not differ from the base, up to each of two limits."""
    sizes = sizes_unless(starts, ends, differences)
    return sums[0] + sizes_below(starts, sizes, limits[0]), sums[1] + sizes_below(starts, sizes, limits[1])


@inline
def _runs_ranks(blocks: Bytes, block: Vector, base: Vector, lo: Vector, hi: Vector) -> tuple[Vector, Vector, Vector]:
    """`lo` and `hi` count from the block's start."""
    last, symbols = load_pair(blocks, block, 6)
    differences = symbols ^ in_each_field((0 - (base & 1)) & PLANE | (base >= 2) & PLANE << RUN_WORDS)
    limits = in_each_field(lo), in_each_field(hi)
    first, second = load_pair(blocks, block, 2)
    sums = _add_runs((0, 0), last << 16, first, differences & FIRST_SYMBOLS, limits)
    sums = _add_runs(sums, first, second, differences & FIRST_SYMBOLS << 1, limits)
    third, fourth = load_pair(blocks, block, 4)
    sums = _add_runs(sums, second, third, differences & FIRST_SYMBOLS << 2, limits)
    sums = _add_runs(sums, third, fourth, differences & FIRST_SYMBOLS << 3, limits)
    sums = _add_runs(sums, fourth, last, differences & FIRST_SYMBOLS << 4, limits)
    return _sum_of_fields(sums[0]), _sum_of_fields(sums[1]), shift_down(last, 48) >= hi


@inline
def extend_narrow(bwt: Bwt, base: Vector, lo: Vector, hi: Vector, block: Vector) -> tuple[Vector, Vector, Vector]:
    head = load_pair(bwt.blocks, block, 0)
    start = _lf_at_block_start(bwt, head, base, lo)
    if len(bwt.directory) == 0:
        below, up_to = _dense_ranks(bwt.blocks, block, base, lo, hi)
        return start + below, start + up_to, (lo ^ hi) < GRANULE
    offset = _offset(head, lo)
    below, up_to, reaches = _runs_ranks(bwt.blocks, block, base, offset, offset + hi - lo)
    is_dense = _tag(head) == DENSE_TAG
    if lane_bits(is_dense):
        dense_below, dense_up_to = _dense_ranks(bwt.blocks, block, base, lo, hi)
        below, up_to = where(is_dense, dense_below, below), where(is_dense, dense_up_to, up_to)
        reaches = where(is_dense, (lo ^ hi) < GRANULE, reaches)
    return start + below, start + up_to, reaches


symbol_eight = symbol_wide if IS_WIDE else symbol_narrow
# LF of both ends from `lo`'s block, and whether that block reaches `hi`. If not, only the first is right.
extend_eight = extend_wide if IS_WIDE else extend_narrow


@inline
def extend_any_eight(bwt: Bwt, symbol: Vector, lo: Vector, hi: Vector, wanted: Vector) -> tuple[Vector, Vector]:
    """For any symbols and intervals, in the `wanted` lanes. The few that one block cannot answer go one by one."""
    next_lo, next_hi, reaches = extend_eight(bwt, symbol & 3, lo, hi, block_of(bwt, lo))
    others = lane_bits(wanted & ((symbol >= N) | (reaches == 0)))
    while others:
        lane, others = trailing_zeros(others), others & (others - 1)
        one_lo, one_hi = extend_any(bwt, in_lane(symbol, lane), in_lane(lo, lane), in_lane(hi, lane))
        next_lo, next_hi = with_lane(next_lo, lane, one_lo), with_lane(next_hi, lane, one_hi)
    return next_lo, next_hi


@inline
def lf_eight(bwt: Bwt, base: Vector, row: Vector, block: Vector) -> Vector:
    return extend_eight(bwt, base, row, row, block)[0]


@inline
def step_eight(bwt: Bwt, row: Vector, block: Vector) -> tuple[Vector, Vector]:
    """Each row's symbol and, if that is a base, the row that LF leads to."""
    symbol = symbol_eight(bwt, row, block)
    return symbol, lf_eight(bwt, symbol & 3, row, block)
