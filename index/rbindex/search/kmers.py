"""The table of every k-mer's interval, which spares each search its first k steps.

A k-mer's key is bit 1 of its bases and then bit 0, each in the order that a backward search meets them. Its entry is
`count << row_bits | first row`, or 0 if it is absent or its count does not fit.
"""

import numpy as np

from rbindex.arrays import Bytes, Ints, frozen
from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.bwt.rank import extend
from rbindex.jit import inline, kernel
from rbindex.machine.text import planes_leftward, planes_rightward
from rbindex.machine.words import bit_length, peek
from rbindex.threads import Threads

LONGEST = 14
SHARE_OF_BWT = 4  # the table usually takes at most a quarter of the BWT's size
NO_KMER = -1


@inline
def kmer_length(table: Ints) -> int:
    return bit_length(len(table)) >> 1


@inline
def kmer_key(text: Bytes, at: int, step: int, k: int) -> int:
    """The key of the k bases from `at` in direction `step`. Going right, that is their reverse complement."""
    planes = planes_rightward(text, at) ^ 0xFFFFFFFF if step > 0 else planes_leftward(text, at)
    mask = (1 << k) - 1
    return NO_KMER if (planes >> 32) & mask else ((planes >> 16) & mask) << k | (planes & mask)


@inline
def kmer_rows(bwt: Bwt, table: Ints, key: int) -> tuple[int, int]:
    entry, row_bits = peek(table, key), bit_length(bwt.rows)
    lo = entry & ((1 << row_bits) - 1)
    return lo, lo + (entry >> row_bits)


@inline
def start_match(bwt: Bwt, table: Ints, key: int, min_count: int = 1) -> tuple[int, int, int]:
    """The rows and the length of a new match: those of its first k-mer, if the table has so many copies of that.

    Otherwise the match is still empty, and single steps will find how far it goes.
    """
    lo, hi = (0, 0) if key == NO_KMER else kmer_rows(bwt, table, key)
    return (lo, hi, kmer_length(table)) if hi - lo >= min_count else (0, bwt.rows, 0)


@kernel
def _fill(bwt: Bwt, table: Ints, last_base: int, stack: Ints) -> None:
    """Enter the k-mers that end in one base."""
    k, row_bits = kmer_length(table), bit_length(bwt.rows)
    stack[0, 0], stack[0, 1] = extend(bwt, last_base, 0, bwt.rows)
    stack[0, 2], stack[0, 3] = (last_base >> 1) << k | (last_base & 1), 1
    size = int(stack[0, 0] < stack[0, 1])
    while size:
        size -= 1
        lo, hi, key, depth = stack[size, 0], stack[size, 1], stack[size, 2], stack[size, 3]
        if depth == k:
            table[key] = (hi - lo) << row_bits | lo if bit_length(hi - lo) + row_bits < 64 else 0
            continue
        for base in range(4):
            stack[size, 0], stack[size, 1] = extend(bwt, base, lo, hi)
            stack[size, 2], stack[size, 3] = key | ((base >> 1) << k | (base & 1)) << depth, depth + 1
            size += stack[size, 0] < stack[size, 1]


def usual_kmer_length(bwt: Bwt) -> int:
    entries = size_in_bytes(bwt) // SHARE_OF_BWT // 8
    return min(LONGEST, max(1, (entries.bit_length() - 1) // 2))


def kmer_table(bwt: Bwt, k: int, threads: Threads) -> Ints:
    table = np.zeros(4**k, np.int64)
    list(threads.map(lambda base: _fill(bwt, table, base, np.empty((4 * k + 1, 4), np.int64)), range(4)))
    return frozen(table)
