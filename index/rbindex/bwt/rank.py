"""The operations that every search is made of, for both layouts: LF-mapping, backward extension and prefetching."""

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Bytes, Ints
from rbindex.bwt.layout import (
    BLOCK_BYTES,
    BODY_AT,
    COUNT_BITS,
    COUNT_MASK,
    DENSE_TAG,
    DIRECTORY_SHIFT,
    FIRST_BLOCK,
    GRANULE,
    GRANULE_SHIFT,
    RUN_SYMBOLS_AT,
    RUN_WORDS,
    RUNS_PER_BLOCK,
    SUPERBLOCK_WORDS,
    TAG_AT,
    Bwt,
)
from rbindex.jit import inline, rare
from rbindex.machine.emitter import IS_WIDE
from rbindex.machine.vectors import Vector, lane_by_lane, load_line
from rbindex.machine.words import (
    clipped_run_sum,
    load_u16,
    load_word,
    peek,
    popcount,
    prefetch,
    shift_down,
    u16_at_most,
)

_END_FIELDS = [BODY_AT // 2 + 4 * (run % RUN_WORDS) + run // RUN_WORDS for run in range(RUNS_PER_BLOCK)]
_rows_in_runs = clipped_run_sum(_END_FIELDS, [run % RUN_WORDS for run in range(RUNS_PER_BLOCK)])

# Where a function takes a Vector, a single integer does as well. AVX2 has no `>>` for it, only `shift_down`.


@inline
def superblock_word(bwt: Bwt, row: Vector, word: Vector) -> Vector:
    return peek(bwt.superblocks, shift_down(row, bwt.superblock_shift) * SUPERBLOCK_WORDS + word)


@inline
def block_of(bwt: Bwt, row: Vector) -> Vector:
    """The byte offset of the block that holds `row`."""
    granule = shift_down(row, GRANULE_SHIFT)
    if len(bwt.directory) == 0:
        return granule * BLOCK_BYTES
    entry = peek(bwt.directory, shift_down(row, DIRECTORY_SHIFT))
    started = shift_down(entry, 32) + popcount(entry << (63 - (granule & 31)))
    return (superblock_word(bwt, row, FIRST_BLOCK) + started - 1) * BLOCK_BYTES


@inline
def aim(bwt: Bwt, row: Vector) -> None:
    """Prefetch what `block_of` will read."""
    if len(bwt.directory):
        prefetch(bwt.directory, shift_down(row, DIRECTORY_SHIFT))


@inline
def _fetch(bwt: Bwt, row: Vector) -> Vector:
    """Prefetch the block of `row`, and return it."""
    block = block_of(bwt, row)
    prefetch(bwt.blocks, block)
    return block


# Narrow vectors lose more in moving lanes to addresses and back than they gain, and hold the first prefetch up.
fetch = _fetch if IS_WIDE else lane_by_lane(_fetch)


@inline
def holding(base: Vector, low: Vector, high: Vector, other: Vector) -> Vector:
    """The bits at which three planes spell `base`."""
    return (low ^ ((base & 1) - 1)) & (high ^ (shift_down(base, 1) - 1)) & (other ^ -1)


@inline
def dense_rank(line: Vector, base: Vector, row: Vector) -> Vector:
    below, in_second = (1 << (row & 63)) - 1, 0 - ((row >> 6) & 1)
    first, second = holding(base, line[2], line[4], line[6]), holding(base, line[3], line[5], line[7])
    return popcount(first & (below | in_second)) + popcount(second & below & in_second)


@inline
def runs_holding(base: Vector, symbols: Vector) -> Vector:
    return holding(base, symbols, symbols >> RUN_WORDS, symbols >> (2 * RUN_WORDS))


@inline
def _runs_rank(blocks: Bytes, block: int, base: int, offset: int) -> int:
    return _rows_in_runs(blocks, block, runs_holding(base, load_word(blocks, block + RUN_SYMBOLS_AT)), offset)


@inline
def count_at(base: int) -> int:
    return 8 * (base >> 1) + COUNT_BITS // 8 * (base & 1)


@inline
def _lf_at_block_start(bwt: Bwt, block: int, base: int, row: int) -> int:
    return superblock_word(bwt, row, base) + (load_word(bwt.blocks, block + count_at(base)) & COUNT_MASK)


@inline
def lf(bwt: Bwt, base: int, row: int) -> int:
    """The paper's pi(base, row), for A, C, G and T."""
    block = block_of(bwt, row)
    start, tag = _lf_at_block_start(bwt, block, base, row), load_u16(bwt.blocks, block + TAG_AT)
    if tag == DENSE_TAG:
        return start + dense_rank(load_line(bwt.blocks, block), base, row)
    return start + _runs_rank(bwt.blocks, block, base, (row - tag) & 0xFFFF)


@inline
def run_end_at(run: int) -> int:
    return BODY_AT + 8 * (run % RUN_WORDS) + 2 * (run // RUN_WORDS)


@inline
def run_symbol_bit(run: Vector) -> Vector:
    return run + (16 - RUN_WORDS) * ((run * 52) >> 8)  # the last factor is run // 5


@inline
def symbol_of_planes(low: Vector, high: Vector, other: Vector) -> Vector:
    return (low & 1) | (high & 1) << 1 | (other & 1) << 2


@inline
def extend(bwt: Bwt, base: int, lo: int, hi: int) -> tuple[int, int]:
    """The rows of `base + P`, given the rows of `P`. Both ends are nearly always in one block, which is read once."""
    blocks, block = bwt.blocks, block_of(bwt, lo)
    start, tag = _lf_at_block_start(bwt, block, base, lo), load_u16(blocks, block + TAG_AT)
    if tag == DENSE_TAG:
        line = load_line(blocks, block)
        below = dense_rank(line, base, lo)
        if (lo ^ hi) < GRANULE:
            return start + below, start + dense_rank(line, base, hi)
    else:
        offset = (lo - tag) & 0xFFFF
        below = _runs_rank(blocks, block, base, offset)
        if offset + hi - lo <= load_u16(blocks, block + run_end_at(RUNS_PER_BLOCK - 1)):
            return start + below, start + _runs_rank(blocks, block, base, offset + hi - lo)
    return start + below, lf(bwt, base, hi)


@inline
def dense_symbol(blocks: Bytes, block: int, offset: int) -> int:
    at, bit = block + BODY_AT + (offset >> 3), offset & 7
    return symbol_of_planes(peek(blocks, at) >> bit, peek(blocks, at + 16) >> bit, peek(blocks, at + 32) >> bit)


@inline
def run_symbol(symbols: Vector, run: Vector) -> Vector:
    bits = symbols >> run_symbol_bit(run)
    return symbol_of_planes(bits, bits >> RUN_WORDS, bits >> (2 * RUN_WORDS))


@inline
def run_at(blocks: Bytes, block: int, offset: int) -> int:
    return popcount((u16_at_most(blocks, block, offset) >> (BODY_AT // 2)) & ((1 << RUNS_PER_BLOCK) - 1))


@inline
def symbol_at(bwt: Bwt, row: int) -> int:
    block = block_of(bwt, row)
    tag = load_u16(bwt.blocks, block + TAG_AT)
    if tag == DENSE_TAG:
        return dense_symbol(bwt.blocks, block, row & (GRANULE - 1))
    return run_symbol(load_word(bwt.blocks, block + RUN_SYMBOLS_AT), run_at(bwt.blocks, block, (row - tag) & 0xFFFF))


@inline
def count_below(ordered: Ints, value: int) -> int:
    lo, hi = 0, len(ordered)
    while lo < hi:
        middle = (lo + hi) >> 1
        if peek(ordered, middle) < value:
            lo = middle + 1
        else:
            hi = middle
    return lo


@rare
def _lf_not_base(bwt: Bwt, symbol: int, row: int) -> int:
    """Blocks count only bases: sentinels are looked up, and N is what is left."""
    sentinels = count_below(bwt.sentinel_rows, row)
    if symbol == SENTINEL:
        return sentinels
    unknown = row - sentinels
    for base in range(N):
        unknown -= lf(bwt, base, row) - peek(bwt.first_rows, base)
    return peek(bwt.first_rows, N) + unknown


@inline
def lf_any(bwt: Bwt, symbol: int, row: int) -> int:
    return lf(bwt, symbol, row) if symbol < N else _lf_not_base(bwt, symbol, row)


@inline
def extend_any(bwt: Bwt, symbol: int, lo: int, hi: int) -> tuple[int, int]:
    if symbol < N:
        return extend(bwt, symbol, lo, hi)
    return _lf_not_base(bwt, symbol, lo), _lf_not_base(bwt, symbol, hi)
