"""How a BWT lies in memory and on disk. docs/index-format.md draws it.

A block is one cache line, and answers a rank query alone. It holds either one granule of 128 symbols as bit planes, or
up to 20 runs that span whole granules. The dense layout has only the first kind, so a row's block is its granule. The
run-length layout uses whichever kind reaches further, and a directory of one bit a granule marks where blocks start.
"""

from typing import NamedTuple

from rbindex.arrays import Bytes, Ints

BLOCK_BYTES = 64
GRANULE_SHIFT = 7
GRANULE = 1 << GRANULE_SHIFT

# Words 0 and 1 of a block hold two 24-bit counts each: the bases between the superblock's start and the block's.
COUNT_BITS = 24
COUNT_MASK = (1 << COUNT_BITS) - 1
TAG_AT = 6  # the top 16 bits of word 0: the low bits of a run block's first row, or DENSE_TAG
DENSE_TAG = 1
BODY_AT = 16
# Dense: words 2 to 7 are bits 0, 1 and 2 of the symbols, two words each.
# Runs: run r ends at 16-bit field r // 5 of word 2 + r % 5, so that each word is the next one's starts. Field f of
# word 7 has the symbols of runs 5f to 5f + 4, as three planes of five bits.
RUN_WORDS = 5
RUNS_PER_BLOCK = 4 * RUN_WORDS
RUN_SYMBOLS_AT = 56
LONGEST_BLOCK = (1 << 16) - GRANULE

DIRECTORY_SHIFT = 12  # a directory entry covers 32 granules
SUPERBLOCK_SHIFT = 24
SUPERBLOCK_WORDS = 5  # LF of each base at the superblock's first row, then its first block
FIRST_BLOCK = 4

RUNS_PER_DISTINCT_BASE = 3 / 4  # unrelated neighbours differ so often


class Bwt(NamedTuple):
    blocks: Bytes
    directory: Ints  # empty in the dense layout
    superblocks: Ints
    sentinel_rows: Ints  # the rows whose symbol is a sentinel, in order
    first_rows: Ints  # for each symbol, the first row whose suffix starts with it
    rows: int
    runs: int
    superblock_shift: int


def layout_name(bwt: Bwt) -> str:
    return "runs" if len(bwt.directory) else "dense"


def size_in_bytes(bwt: Bwt) -> int:
    return bwt.blocks.nbytes + bwt.directory.nbytes


def padded_rows(rows: int) -> int:
    """Blocks reach past the last row, so that the end of an interval always has one."""
    return (rows + GRANULE) & -GRANULE


def dense_size_in_bytes(rows: int) -> int:
    return padded_rows(rows) // GRANULE * BLOCK_BYTES
