"""Makes dense blocks straight from bit planes, 64 rows at a time, with no runs in between."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS, A, C, G, N, T
from rbindex.arrays import Bytes, Ints, aligned_bytes
from rbindex.bwt.layout import (
    BLOCK_BYTES,
    BODY_AT,
    COUNT_BITS,
    DENSE_TAG,
    GRANULE,
    SUPERBLOCK_SHIFT,
    TAG_AT,
    Bwt,
    dense_size_in_bytes,
)
from rbindex.bwt.rank import symbol_of_planes
from rbindex.bwt.runs import Superblock, joined
from rbindex.jit import inline, kernel
from rbindex.machine.text import STRIDE, plane
from rbindex.machine.words import load_word, popcount, shift_down, store_word, trailing_zeros
from rbindex.threads import Threads

Planes: TypeAlias = tuple[int, int, int]  # bits 0, 1 and 2 of the symbols of 64 rows
PLANE_BYTES = GRANULE // 8
ROWS_PER_BYTE = GRANULE // BLOCK_BYTES
NO_SYMBOL = -1


@inline
def _place(word: int) -> int:
    return (word >> 1) * BLOCK_BYTES + BODY_AT + 8 * (word & 1)


@inline
def _load_planes(blocks: Bytes, word: int) -> Planes:
    at = _place(word)
    return load_word(blocks, at), load_word(blocks, at + PLANE_BYTES), load_word(blocks, at + 2 * PLANE_BYTES)


@inline
def store_planes(blocks: Bytes, word: int, low: int, high: int, other: int) -> None:
    store_word(blocks, _place(word), low)
    store_word(blocks, _place(word) + PLANE_BYTES, high)
    store_word(blocks, _place(word) + 2 * PLANE_BYTES, other)


@inline
def _spliced(first: int, second: int, bit: int) -> int:
    return int(shift_down(first, bit) | second << 1 << (63 - bit))


@inline
def planes_from(blocks: Bytes, row: int) -> Planes:
    """Of the rows from `row` on. What lies past the last block is not defined."""
    word, bit, last_word = row >> 6, row & 63, 2 * (len(blocks) >> 6) - 1
    first, second = _load_planes(blocks, word), _load_planes(blocks, min(word + 1, last_word))
    return _spliced(first[0], second[0], bit), _spliced(first[1], second[1], bit), _spliced(first[2], second[2], bit)


@inline
def _changes(bits: int, previous: int) -> int:
    return int(bits ^ (bits << 1 | shift_down(previous, 63)))


@kernel
def _complete(blocks: Bytes, rows: int, counts: Ints) -> tuple[int, int, int]:
    """Pad a superblock's planes with N and add the counts. Return its runs, and its first and last symbols."""
    a = c = g = t = sentinels = runs = 0
    previous = -1, -1, -1
    for word in range(2 * (len(blocks) >> 6)):
        if (word & 1) == 0:
            store_word(blocks, (word >> 1) * BLOCK_BYTES, a | c << COUNT_BITS | DENSE_TAG << (8 * TAG_AT))
            store_word(blocks, (word >> 1) * BLOCK_BYTES + 8, g | t << COUNT_BITS)
        (low, high, other), used = _load_planes(blocks, word), -1
        if rows - 64 * word < 64:
            used = ~(-1 << max(rows - 64 * word, 0))
            low, high, other = low & used, high & used, other | ~used
            store_planes(blocks, word, low, high, other)
        a, c = a + popcount(~(low | high | other)), c + popcount(low & ~(high | other))
        g, t, sentinels = g + popcount(high & ~low), t + popcount(high & low), sentinels + popcount(low & other)
        changes = _changes(low, previous[0]) | _changes(high, previous[1]) | _changes(other, previous[2])
        runs, previous = runs + popcount(changes & used), (low, high, other)
    counts[A], counts[C], counts[G], counts[T], counts[SENTINEL] = a, c, g, t, sentinels
    counts[N] = rows - (a + c + g + t + sentinels)
    if rows == 0:
        return 0, NO_SYMBOL, NO_SYMBOL
    return runs, symbol_of_planes(*planes_from(blocks, 0)), symbol_of_planes(*planes_from(blocks, rows - 1))


@kernel
def _find_sentinels(blocks: Bytes, first_row: int, found: Ints) -> None:
    count = word = 0
    while count < len(found):
        low, _, other = _load_planes(blocks, word)
        sentinels = low & other
        while sentinels:
            bit = trailing_zeros(sentinels)
            found[count], count, sentinels = first_row + 64 * word + bit, count + 1, sentinels ^ (1 << bit)
        word += 1


def dense_bwt(
    rows: int, fill: Callable[[int, int, Bytes], None], threads: Threads, superblock_shift: int = SUPERBLOCK_SHIFT
) -> Bwt:
    """The BWT for which `fill(lo, hi, blocks)` stores the planes of rows `lo` to `hi`."""
    blocks, size = aligned_bytes(dense_size_in_bytes(rows)), 1 << superblock_shift

    def make(start: int) -> Superblock:
        lo, own, counts = start * ROWS_PER_BYTE, blocks[start:][: size // ROWS_PER_BYTE], np.zeros(SYMBOLS, np.int64)
        fill(lo, hi := min(lo + size, rows), own)
        runs, first_symbol, last_symbol = _complete(own, hi - lo, counts)
        _find_sentinels(own, lo, sentinel_rows := np.empty(counts[SENTINEL], np.int64))
        return Superblock(own, np.empty(0, np.int64), sentinel_rows, counts, runs, (first_symbol, last_symbol))

    starts = np.arange(0, len(blocks), size // ROWS_PER_BYTE)
    return joined(blocks, starts, list(threads.map(make, starts.tolist())), rows, superblock_shift)


@inline
def _plane_of(symbols: Bytes, word: int, mask: int) -> int:
    return int(plane(symbols, 64 * word, mask) | plane(symbols, 64 * word + STRIDE, mask) << STRIDE)


@kernel
def _pack(symbols: Bytes, blocks: Bytes, first_word: int) -> None:
    for word in range(len(symbols) >> 6):
        low, high, other = _plane_of(symbols, word, 1), _plane_of(symbols, word, 2), _plane_of(symbols, word, 4)
        store_planes(blocks, first_word + word, low, high, other)


def bwt_of_symbols(symbols: Bytes, superblock_shift: int = SUPERBLOCK_SHIFT) -> Bwt:
    def fill(lo: int, hi: int, blocks: Bytes) -> None:
        _pack(symbols[lo:hi], blocks, 0)
        if left := (hi - lo) % 64:
            _pack(np.pad(symbols[hi - left : hi], (0, 64 - left)), blocks, (hi - lo) // 64)

    return dense_bwt(len(symbols), fill, Threads(), superblock_shift)
