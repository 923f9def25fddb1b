"""Runs, the form in which a BWT passes between layouts, files and merges. A run is `length << 3 | symbol`."""

import numpy as np

from rbindex.arrays import Array, Bytes
from rbindex.bwt.layout import BODY_AT, DENSE_TAG, RUN_SYMBOLS_AT, RUNS_PER_BLOCK, TAG_AT, Bwt
from rbindex.bwt.rank import block_of, run_at, run_end_at, run_symbol, symbol_of_planes
from rbindex.jit import inline, kernel
from rbindex.machine.words import load_u16, load_word, peek, trailing_zeros

Runs = Array  # 32 bits a run: enough for one superblock, the most that is ever held in this form


def new_runs(rows: int) -> Runs:
    return np.empty(rows + 1, np.uint32)


@inline
def append_run(runs: Runs, count: int, symbol: int, length: int) -> int:
    """Add symbols after the first `count` runs, and return the new count."""
    last = peek(runs, count - 1) if count else -1
    joins = (last & 7) == symbol  # no branch: in a dense BWT this is a coin toss
    runs[np.uint64(count - joins)] = (last if joins else symbol) + (length << 3)
    return count + 1 - joins


@inline
def _decode_word(blocks: Bytes, at: int, row: int, end: int, runs: Runs, count: int) -> int:
    """Append rows that lie in one word of a dense block's planes."""
    low, high, other = load_word(blocks, at), load_word(blocks, at + 16), load_word(blocks, at + 32)
    last_of_runs = (low ^ (low >> 1)) | (high ^ (high >> 1)) | (other ^ (other >> 1))
    start, last = row & 63, (end - 1) & 63
    last_of_runs = ((last_of_runs & ~(-1 << last)) | 1 << last) & (-1 << start)
    while last_of_runs:
        stop = trailing_zeros(last_of_runs) + 1
        count = append_run(runs, count, symbol_of_planes(low >> start, high >> start, other >> start), stop - start)
        start, last_of_runs = stop, last_of_runs ^ (1 << (stop - 1))
    return count


@inline
def decode_runs(bwt: Bwt, lo: int, hi: int, runs: Runs) -> int:
    """Write the runs of rows `lo` to `hi`, and return their number."""
    count, row = 0, lo
    while row < hi:
        block = block_of(bwt, row)
        tag = load_u16(bwt.blocks, block + TAG_AT)
        if tag == DENSE_TAG:
            end = min(hi, (row | 63) + 1)
            count, row = _decode_word(bwt.blocks, block + BODY_AT + ((row >> 3) & 8), row, end, runs, count), end
        else:
            first, symbols = row - ((row - tag) & 0xFFFF), load_word(bwt.blocks, block + RUN_SYMBOLS_AT)
            for run in range(run_at(bwt.blocks, block, row - first), RUNS_PER_BLOCK):
                end = min(hi, first + load_u16(bwt.blocks, block + run_end_at(run)))
                if end > row:
                    count = append_run(runs, count, run_symbol(symbols, run), end - row)
                    row = end
    return count


@kernel
def _decode(bwt: Bwt, lo: int, hi: int, runs: Runs) -> int:
    return decode_runs(bwt, lo, hi, runs)


def runs_between(bwt: Bwt, lo: int, hi: int) -> Runs:
    runs = new_runs(hi - lo)
    return runs[: _decode(bwt, lo, hi, runs)]


def symbols_of(runs: Runs) -> Bytes:
    return np.repeat((runs & 7).astype(np.uint8), runs >> 3)
