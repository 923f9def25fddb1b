"""Runs, the form in which a BWT passes between layouts, files and merges. A run is `length << 3 | symbol`."""

import numpy as np

from rbindex.arrays import Array, Bytes
from rbindex.bwt.layout import DENSE_TAG, GRANULE, RUN_SYMBOLS_AT, RUNS_PER_BLOCK, TAG_AT, Bwt
from rbindex.bwt.rank import block_of, dense_symbol, run_at, run_end_at, run_symbol
from rbindex.jit import inline, kernel
from rbindex.machine.words import load_u16, load_word, peek

Runs = Array  # 32 bits a run: enough for one superblock, the most that is ever held in this form


def room_for_runs(rows: int) -> Runs:
    return np.empty(rows + 1, np.uint32)


@inline
def append_run(runs: Runs, count: int, symbol: int, length: int) -> int:
    """Add symbols after the first `count` runs, and return the new count."""
    last = peek(runs, count - 1) if count else -1
    joins = (last & 7) == symbol  # no branch: in a dense BWT this is a coin toss
    runs[np.uint64(count - joins)] = (last if joins else symbol) + (length << 3)
    return count + 1 - joins


@kernel
def _decode(bwt: Bwt, lo: int, hi: int, runs: Runs) -> int:
    count, row = 0, lo
    while row < hi:
        block = block_of(bwt, row)
        tag = load_u16(bwt.blocks, block + TAG_AT)
        if tag == DENSE_TAG:
            end = min(hi, (row | (GRANULE - 1)) + 1)
            for inside in range(row, end):
                count = append_run(runs, count, dense_symbol(bwt.blocks, block, inside & (GRANULE - 1)), 1)
            row = end
        else:
            first, symbols = row - ((row - tag) & 0xFFFF), load_word(bwt.blocks, block + RUN_SYMBOLS_AT)
            for run in range(run_at(bwt.blocks, block, row - first), RUNS_PER_BLOCK):
                end = min(hi, first + load_u16(bwt.blocks, block + run_end_at(run)))
                if end > row:
                    count = append_run(runs, count, run_symbol(symbols, run), end - row)
                    row = end
    return count


def runs_between(bwt: Bwt, lo: int, hi: int) -> Runs:
    runs = room_for_runs(hi - lo)
    return runs[: _decode(bwt, lo, hi, runs)]


@kernel
def _gather(symbols: Bytes, runs: Runs) -> int:
    count = 0
    for at in range(len(symbols)):
        count = append_run(runs, count, peek(symbols, at), 1)
    return count


def runs_of(symbols: Bytes) -> Runs:
    runs = room_for_runs(len(symbols))
    return runs[: _gather(symbols, runs)]


def symbols_of(runs: Runs) -> Bytes:
    return np.repeat((runs & 7).astype(np.uint8), runs >> 3)
