"""LF-mapping and backward extension for eight rows at once, whose blocks `fetch` has found. Bases only.

The eight cache lines are transposed, so that a vector holds the same word of each.
"""

from rbindex.bwt.layout import COUNT_BITS, COUNT_MASK, DENSE_TAG, RUN_WORDS, TAG_AT, Bwt
from rbindex.bwt.rank import dense_rank, run_symbol, runs_holding, superblock_word, symbol_of_planes
from rbindex.jit import inline
from rbindex.machine.vectors import Vector, clipped_fields, fields_at_most, lane_bits, load_line, where
from rbindex.machine.words import shift_down

EACH_FIELD = 0x0001000100010001
ALL = 0xFF


@inline
def _tag(line: Vector) -> Vector:
    return shift_down(line[0], 8 * TAG_AT)


@inline
def _offset_in_each_field(line: Vector, row: Vector) -> Vector:
    offset = (row - _tag(line)) & 0xFFFF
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
        sums = sums + clipped_fields(line[1 + word], line[2 + word], limits, chosen & EACH_FIELD << word)
    return _sum_of_fields(sums)


@inline
def _rank(line: Vector, base: Vector, row: Vector) -> Vector:
    """How often `base` comes before `row` in its superblock."""
    before = shift_down(where(base < 2, line[0], line[1]), where((base & 1) == 0, 0, COUNT_BITS)) & COUNT_MASK
    is_dense = _tag(line) == DENSE_TAG
    if lane_bits(is_dense) == ALL:
        return before + dense_rank(line, base, row)
    return before + where(is_dense, dense_rank(line, base, row), _runs_rank(line, base, row))


@inline
def _symbol(line: Vector, row: Vector) -> Vector:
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
def step_eight(bwt: Bwt, row: Vector, block: Vector) -> tuple[Vector, Vector]:
    """Each row's symbol and, if that is a base, the row that LF leads to."""
    line = load_line(bwt.blocks, block)
    symbol = _symbol(line, row)
    return symbol, superblock_word(bwt, row, symbol & 3) + _rank(line, symbol & 3, row)


@inline
def lf_eight(bwt: Bwt, base: Vector, row: Vector, block: Vector) -> Vector:
    return superblock_word(bwt, row, base) + _rank(load_line(bwt.blocks, block), base, row)


@inline
def extend_eight(bwt: Bwt, base: Vector, lo: Vector, hi: Vector, lo_block: Vector, hi_block: Vector) -> Vector:
    lo_start = hi_start = superblock_word(bwt, lo, base)
    if lane_bits(((lo ^ hi) >> bwt.superblock_shift) == 0) != ALL:
        hi_start = superblock_word(bwt, hi, base)
    next_lo = lo_start + _rank(load_line(bwt.blocks, lo_block), base, lo)
    return next_lo, hi_start + _rank(load_line(bwt.blocks, hi_block), base, hi)
