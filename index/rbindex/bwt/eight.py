"""LF-mapping and backward extension for eight rows at once, whose blocks `fetch` has found.

The eight cache lines are transposed, so that a vector holds the same word of each.
"""

from rbindex.alphabet import N
from rbindex.bwt.layout import COUNT_BITS, COUNT_MASK, DENSE_TAG, GRANULE, RUN_WORDS, TAG_AT, Bwt
from rbindex.bwt.rank import (
    block_of,
    dense_rank,
    extend_any,
    run_symbol,
    runs_holding,
    superblock_word,
    symbol_of_planes,
)
from rbindex.jit import inline
from rbindex.machine.vectors import (
    Vector,
    clipped_fields,
    fields_at_most,
    in_lane,
    lane_bits,
    load_line,
    where,
    with_lane,
)
from rbindex.machine.words import shift_down, trailing_zeros

EACH_FIELD = 0x0001000100010001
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
def symbol_eight(bwt: Bwt, row: Vector, block: Vector) -> Vector:
    line = load_line(bwt.blocks, block)
    in_first, bit, is_dense = (row & 64) == 0, row & 63, _tag(line) == DENSE_TAG
    low, high = where(in_first, line[2], line[3]), where(in_first, line[4], line[5])
    dense = symbol_of_planes(low >> bit, high >> bit, where(in_first, line[6], line[7]) >> bit)
    if lane_bits(is_dense) == ALL:
        return dense
    limits = _offset_in_each_field(line, row)
    passed = fields_at_most(line[2], limits)
    for word in range(1, RUN_WORDS):
        passed = passed + fields_at_most(line[2 + word], limits)
    return where(is_dense, dense, run_symbol(line[7], where(is_dense, 0, _sum_of_fields(passed))))


@inline
def extend_eight(bwt: Bwt, base: Vector, lo: Vector, hi: Vector, block: Vector) -> tuple[Vector, Vector, Vector]:
    """LF of both ends from `lo`'s block, and whether that block reaches `hi`. If not, only the first is right."""
    line = load_line(bwt.blocks, block)
    start, is_dense = _lf_at_block_start(bwt, line, base, lo), _tag(line) == DENSE_TAG
    below, up_to, reaches = dense_rank(line, base, lo), dense_rank(line, base, hi), (lo ^ hi) < GRANULE
    if lane_bits(is_dense) != ALL:
        below = where(is_dense, below, _runs_rank(line, base, lo))
        up_to = where(is_dense, up_to, _runs_rank(line, base, hi))
        reaches = where(is_dense, reaches, shift_down(line[1 + RUN_WORDS], 48) >= _offset(line, lo) + hi - lo)
    return start + below, start + up_to, reaches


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
