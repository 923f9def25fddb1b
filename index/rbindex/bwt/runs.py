"""Runs, the form in which a BWT passes between layouts, files and merges, and the way to and from blocks.

A run is `length << 3 | symbol`. Each superblock is encoded alone, so they are made in parallel and in little memory.
"""

import functools
import mmap
from collections.abc import Callable, Iterable
from typing import BinaryIO, NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, SORT_KEY, SORT_ORDER, SYMBOLS, N
from rbindex.arrays import Array, Bytes, Ints, aligned_bytes, frozen, offsets
from rbindex.bwt.layout import (
    BLOCK_BYTES,
    BODY_AT,
    DENSE_TAG,
    DIRECTORY_SHIFT,
    GRANULE,
    GRANULE_SHIFT,
    LONGEST_BLOCK,
    RUN_SYMBOLS_AT,
    RUN_WORDS,
    RUNS_PER_BLOCK,
    SUPERBLOCK_SHIFT,
    TAG_AT,
    Bwt,
    dense_size_in_bytes,
    padded_rows,
)
from rbindex.bwt.rank import block_of, count_at, run_at, run_end_at, run_symbol, run_symbol_bit, symbol_of_planes
from rbindex.errors import WayOut
from rbindex.jit import inline, kernel
from rbindex.machine.words import load_u16, load_word, peek, store_word, trailing_zeros
from rbindex.resources import require_memory
from rbindex.threads import Stage, Threads

Runs = Array  # 32 bits a run: enough for one superblock, the most that is ever held in this form
LEAST_SAVING = 1 / 8  # for which runs are chosen: a step in dense blocks is about that much faster
TRIALS, TRIAL_ROWS = 256, 1 << 14


class Superblock(NamedTuple):
    blocks: Bytes
    directory: Ints
    sentinel_rows: Ints
    counts: Ints
    runs: int
    edge_symbols: tuple[int, int]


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


@inline
def _run(runs: Runs, run: int) -> int:
    """Past the last run, N pads the last block."""
    return peek(runs, run) if run < len(runs) else LONGEST_BLOCK << 3 | N


@inline
def _reach(runs: Runs, run: int, used: int) -> int:
    """The rows that a run block could span if it began `used` symbols into `run`."""
    rows = -used
    for ahead in range(run, run + RUNS_PER_BLOCK):
        rows += _run(runs, ahead) >> 3
    return min(rows, LONGEST_BLOCK) & -GRANULE


@inline
def _set_bits(blocks: Bytes, at: int, bits: int) -> None:
    store_word(blocks, at, load_word(blocks, at) | bits)


@inline
def _put_dense(blocks: Bytes, block: int, symbol: int, start: int, end: int) -> None:
    while start < end:
        stop = min(end, (start | 63) + 1)
        bits = ((2 << (stop - start - 1)) - 1) << (start & 63)
        for plane in range(3):
            _set_bits(blocks, block + BODY_AT + 16 * plane + 8 * (start >> 6), bits & -((symbol >> plane) & 1))
        start = stop


@inline
def _put_run(blocks: Bytes, block: int, slot: int, symbol: int, end: int) -> None:
    _set_bits(blocks, block + run_end_at(slot), end)
    planes = (symbol & 1) | ((symbol >> 1) & 1) << RUN_WORDS | (symbol >> 2) << (2 * RUN_WORDS)
    _set_bits(blocks, block + RUN_SYMBOLS_AT, planes << run_symbol_bit(slot))


@kernel
def _encode(runs: Runs, first_row: int, end_row: int, blocks: Bytes, directory: Ints, counts: Ints) -> int:
    """Fill zeroed `blocks`, and `directory` unless it is empty. Return the bytes used."""
    row, block, run, used = first_row, 0, 0, 0
    while row < end_row:
        span = max(GRANULE, min(_reach(runs, run, used), end_row - row)) if len(directory) else GRANULE
        if len(directory):
            granule = (row - first_row) >> GRANULE_SHIFT
            directory[granule >> 5] |= 1 << (granule & 31)
            for entry in range((granule >> 5) + 1, min(len(directory), ((granule + (span >> GRANULE_SHIFT)) >> 5) + 1)):
                directory[entry] = (block // BLOCK_BYTES + 1) << 32
        for base in range(N):
            _set_bits(blocks, block + count_at(base), counts[base])
        _set_bits(blocks, block + TAG_AT, DENSE_TAG if span == GRANULE else row & 0xFFFF)
        filled = slot = 0
        while filled < span:
            symbol, left = _run(runs, run) & 7, (_run(runs, run) >> 3) - used
            taken = min(left, span - filled)
            if span == GRANULE:
                _put_dense(blocks, block, symbol, filled, filled + taken)
            else:
                _put_run(blocks, block, slot, symbol, filled + taken)
            counts[symbol] += taken if run < len(runs) else 0
            filled, slot = filled + taken, slot + 1
            run, used = (run + 1, 0) if taken == left else (run, used + taken)
        if span > GRANULE:
            for spare in range(slot, RUNS_PER_BLOCK):
                _put_run(blocks, block, spare, N, span)
        row, block = row + span, block + BLOCK_BYTES
    return block


@kernel
def _find_sentinels(runs: Runs, row: int, found: Ints) -> None:
    count = 0
    for run in range(len(runs)):
        length = peek(runs, run) >> 3
        if (peek(runs, run) & 7) == SENTINEL:
            for inside in range(length):
                found[count + inside] = row + inside
            count += length
        row += length


def _superblock(runs: Runs, first_row: int, end_row: int, dense: bool) -> Superblock:
    span = end_row - first_row
    most_blocks = span // GRANULE if dense else min(span // GRANULE, len(runs) // 4 + span // LONGEST_BLOCK + 2)
    blocks = np.zeros(most_blocks * BLOCK_BYTES, np.uint8)
    directory = np.zeros(0 if dense else -(-span >> DIRECTORY_SHIFT), np.int64)
    counts = np.zeros(SYMBOLS, np.int64)
    used = _encode(runs, first_row, end_row, blocks, directory, counts)
    sentinel_rows = np.empty(counts[SENTINEL], np.int64)
    if len(sentinel_rows):
        _find_sentinels(runs, first_row, sentinel_rows)
    edges = (int(runs[0] & 7), int(runs[-1] & 7)) if len(runs) else (-1, -1)
    return Superblock(blocks[:used].copy(), directory, sentinel_rows, counts, len(runs), edges)


def encode(
    rows: int,
    runs_in: Callable[[int, int], Runs],
    threads: Threads,
    *,
    dense: bool = False,
    superblock_shift: int = SUPERBLOCK_SHIFT,
    spool: BinaryIO | None = None,
) -> Bwt:
    """The BWT whose rows `lo` to `hi` are `runs_in(lo, hi)`. With `spool`, its blocks lie in that file."""
    size, end = 1 << superblock_shift, padded_rows(rows)

    def make(first: int) -> Superblock:
        return _superblock(runs_in(first, min(first + size, rows)), first, min(first + size, end), dense)

    return _assemble(threads.map(make, range(0, end, size)), rows, superblock_shift, spool)


def _assemble(made: Iterable[Superblock], rows: int, superblock_shift: int, spool: BinaryIO | None) -> Bwt:
    parts, sizes = [], []
    for part in made:
        sizes.append(len(part.blocks))
        if spool:
            spool.write(part.blocks.data)
        parts.append(part._replace(blocks=np.empty(0, np.uint8)) if spool else part)
    starts = offsets(np.array(sizes))
    if spool:
        spool.flush()
        blocks = np.frombuffer(mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    else:
        blocks = aligned_bytes(int(starts[-1]))
        for number, part in enumerate(parts):  # each part is let go once copied, so that the blocks are held once
            blocks[starts[number] : starts[number + 1]] = part.blocks
            parts[number] = part._replace(blocks=blocks[:0])
    return joined(blocks, starts[:-1], parts, rows, superblock_shift)


def joined(blocks: Bytes, starts: Ints, parts: list[Superblock], rows: int, superblock_shift: int) -> Bwt:
    """The BWT of superblocks that lie in `blocks`, from the bytes `starts`."""
    counts = np.array([part.counts for part in parts])
    first_rows = offsets(counts.sum(axis=0)[list(SORT_ORDER)])[SORT_KEY]
    lf_at_start = (counts.cumsum(axis=0) - counts + first_rows)[:, :N]
    edges = np.array([part.edge_symbols for part in parts])
    return Bwt(
        frozen(blocks),
        frozen(np.concatenate([part.directory for part in parts])),
        frozen(np.column_stack([lf_at_start, starts // BLOCK_BYTES]).ravel()),
        frozen(np.concatenate([part.sentinel_rows for part in parts])),
        frozen(first_rows),
        rows,
        sum(part.runs for part in parts) - int(np.count_nonzero(edges[:-1, 1] == edges[1:, 0])),
        superblock_shift,
    )


def is_better_dense(rows: int, runs_in: Callable[[int, int], Runs], layout: str) -> bool:
    """For "auto", some ranges of rows are laid out as runs, to see what that saves."""
    if layout != "auto":
        return layout == "dense"
    end, as_runs, as_dense = padded_rows(rows), 0, 0
    for first in range(0, end, max(TRIAL_ROWS, (end // TRIALS) & -TRIAL_ROWS)):
        stop = min(first + TRIAL_ROWS, end)
        trial = _superblock(runs_in(first, min(stop, rows)), first, stop, dense=False)
        as_runs += trial.blocks.nbytes + trial.directory.nbytes
        as_dense += (stop - first) // GRANULE * BLOCK_BYTES
    return as_runs >= as_dense * (1 - LEAST_SAVING)


def laid_out(bwt: Bwt, dense: bool, threads: Threads) -> Bwt:
    if dense == is_dense(bwt):
        return bwt
    return encode(bwt.rows, reporting(functools.partial(runs_between, bwt), threads), threads, dense=dense)


def with_layout(bwt: Bwt, layout: str, threads: Threads) -> Bwt:
    """`bwt` as "dense" or "runs", or as "auto" chooses."""
    dense = is_better_dense(bwt.rows, functools.partial(runs_between, bwt), layout)
    if dense and not is_dense(bwt):
        require_memory(dense_size_in_bytes(bwt.rows), "the dense layout", WayOut.RUNS_LAYOUT)
    return laid_out(bwt, dense, threads)


def reporting(runs_in: Callable[[int, int], Runs], threads: Threads) -> Callable[[int, int], Runs]:
    def reported_runs_in(lo: int, hi: int) -> Runs:
        threads.report(Stage.CONVERTING, hi - lo)
        return runs_in(lo, hi)

    return reported_runs_in


def is_dense(bwt: Bwt) -> bool:
    return len(bwt.directory) == 0
