"""The operations that every search is made of, for both layouts: LF-mapping, backward extension and prefetching."""

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Bytes, Ints
from rbindex.bwt.layout import (
    BLOCK_BYTES,
    COUNT_BYTES,
    COUNT_MASK,
    DENSE_TAG,
    ENDS_AT,
    ENTRY_SHIFT,
    FIRST_BLOCK,
    GRANULE,
    GRANULE_SHIFT,
    PLANES_AT,
    RUN_MASK,
    RUN_SYMBOLS_AT,
    RUNS_PER_BLOCK,
    SUPERBLOCK_WORDS,
    TAG_AT,
    Bwt,
)
from rbindex.jit import inline, rare
from rbindex.machine import clipped_run_sum, lanes_at_most, load_u16, load_word, peek, popcount, prefetch

_rows_in_runs = clipped_run_sum(ENDS_AT // 2)


@inline
def _superblock_word(bwt: Bwt, row: int, word: int) -> int:
    return peek(bwt.superblocks, (row >> bwt.superblock_shift) * SUPERBLOCK_WORDS + word)


@inline
def block_of(bwt: Bwt, row: int) -> int:
    """The byte offset of the block that holds `row`."""
    granule = row >> GRANULE_SHIFT
    if len(bwt.directory) == 0:
        return granule * BLOCK_BYTES
    entry = peek(bwt.directory, row >> ENTRY_SHIFT)
    started = (entry >> 32) + popcount(entry & ((2 << (granule & 31)) - 1))
    return (_superblock_word(bwt, row, FIRST_BLOCK) + started - 1) * BLOCK_BYTES


@inline
def aim(bwt: Bwt, row: int) -> None:
    """Prefetch what `fetch` will read."""
    if len(bwt.directory):
        prefetch(bwt.directory, row >> ENTRY_SHIFT)


@inline
def fetch(bwt: Bwt, row: int) -> None:
    """Prefetch what a query at `row` will read."""
    prefetch(bwt.blocks, block_of(bwt, row))


@inline
def _dense_rank(blocks: Bytes, block: int, base: int, offset: int) -> int:
    at, flip_low, flip_high = block + PLANES_AT, (base & 1) - 1, (base >> 1) - 1
    first = (load_word(blocks, at) ^ flip_low) & (load_word(blocks, at + 16) ^ flip_high) & ~load_word(blocks, at + 32)
    at += 8
    second = (load_word(blocks, at) ^ flip_low) & (load_word(blocks, at + 16) ^ flip_high) & ~load_word(blocks, at + 32)
    below, in_second = (1 << (offset & 63)) - 1, -(offset >> 6)
    return popcount(first & (below | in_second)) + popcount(second & below & in_second)


@inline
def _runs_rank(blocks: Bytes, block: int, base: int, offset: int) -> int:
    symbols = load_word(blocks, block + RUN_SYMBOLS_AT)
    low, high, other = symbols, symbols >> RUNS_PER_BLOCK, symbols >> 2 * RUNS_PER_BLOCK
    chosen = (low ^ ((base & 1) - 1)) & (high ^ ((base >> 1) - 1)) & ~other & RUN_MASK
    return _rows_in_runs(blocks, block, chosen, offset)


@inline
def _lf_at_block_start(bwt: Bwt, block: int, base: int, row: int) -> int:
    return _superblock_word(bwt, row, base) + (load_word(bwt.blocks, block + COUNT_BYTES * base) & COUNT_MASK)


@inline
def lf(bwt: Bwt, base: int, row: int) -> int:
    """The paper's pi(base, row), for A, C, G and T."""
    block = block_of(bwt, row)
    start, tag = _lf_at_block_start(bwt, block, base, row), load_u16(bwt.blocks, block + TAG_AT)
    if tag == DENSE_TAG:
        return start + _dense_rank(bwt.blocks, block, base, row & (GRANULE - 1))
    return start + _runs_rank(bwt.blocks, block, base, (row - tag) & 0xFFFF)


@inline
def run_end(blocks: Bytes, block: int, run: int) -> int:
    return load_u16(blocks, block + ENDS_AT + 2 * run)


@inline
def extend(bwt: Bwt, base: int, lo: int, hi: int) -> tuple[int, int]:
    """The rows of `base + P`, given the rows of `P`. Both ends are nearly always in one block, which is read once."""
    blocks, block = bwt.blocks, block_of(bwt, lo)
    start, tag = _lf_at_block_start(bwt, block, base, lo), load_u16(blocks, block + TAG_AT)
    if tag == DENSE_TAG:
        offset = lo & (GRANULE - 1)
        below = _dense_rank(blocks, block, base, offset)
        if offset + hi - lo < GRANULE:
            return start + below, start + _dense_rank(blocks, block, base, offset + hi - lo)
    else:
        offset = (lo - tag) & 0xFFFF
        below = _runs_rank(blocks, block, base, offset)
        if offset + hi - lo <= run_end(blocks, block, RUNS_PER_BLOCK - 1):
            return start + below, start + _runs_rank(blocks, block, base, offset + hi - lo)
    return start + below, lf(bwt, base, hi)


@inline
def dense_symbol(blocks: Bytes, block: int, offset: int) -> int:
    at, bit = block + PLANES_AT + (offset >> 3), offset & 7
    return (
        (peek(blocks, at) >> bit & 1)
        | (peek(blocks, at + 16) >> bit & 1) << 1
        | (peek(blocks, at + 32) >> bit & 1) << 2
    )


@inline
def run_symbol(blocks: Bytes, block: int, run: int) -> int:
    bits = load_word(blocks, block + RUN_SYMBOLS_AT) >> run
    return (bits & 1) | (bits >> RUNS_PER_BLOCK & 1) << 1 | (bits >> 2 * RUNS_PER_BLOCK & 1) << 2


@inline
def run_at(blocks: Bytes, block: int, offset: int) -> int:
    return popcount(lanes_at_most(blocks, block, offset) >> (ENDS_AT // 2) & RUN_MASK)


@inline
def symbol_at(bwt: Bwt, row: int) -> int:
    block = block_of(bwt, row)
    tag = load_u16(bwt.blocks, block + TAG_AT)
    if tag == DENSE_TAG:
        return dense_symbol(bwt.blocks, block, row & (GRANULE - 1))
    return run_symbol(bwt.blocks, block, run_at(bwt.blocks, block, (row - tag) & 0xFFFF))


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
