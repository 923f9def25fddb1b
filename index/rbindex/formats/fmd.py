"""ropebwt3's .fmd file: a header, 64-byte blocks of Elias-delta coded runs, and frames that index the blocks.

A block opens with the counts of the block before it, in one of three widths. Codes follow, high bits first.
"""

import bisect
import struct

import numpy as np

from rbindex.alphabet import FROM_SORT_KEY, SORT_KEY, SYMBOLS
from rbindex.arrays import Ints, Record, Records, Writable, record_type
from rbindex.bwt.layout import SUPERBLOCK_SHIFT, Bwt
from rbindex.bwt.runs import Runs, append_run, new_runs, runs_between
from rbindex.errors import ROPEBWT3_KINDS, IndexFileError
from rbindex.formats.container import damaged
from rbindex.jit import inline, kernel
from rbindex.machine.words import bit_length, shift_down

MAGIC = b"RLD\3"
GZIP_MAGIC = b"\x1f\x8b"
HEADER = struct.Struct("<4sI8xQQ6Q")  # magic, shape, bytes of blocks, frames, the count of each symbol
SHAPE = SYMBOLS << 16 | 3
BLOCK_WORDS = 8
CHUNK_WORDS = 1 << 23  # the last word of each chunk is unused
COUNTS = SYMBOLS + 1  # all symbols, then each
WRITER = record_type("block bit symbol length")


@inline
def _count_bits(words: Ints, block: int) -> int:
    return 16 << shift_down(words[block], 62)


@inline
def _stored_count(words: Ints, block: int, number: int) -> int:
    width = _count_bits(words, block)
    word = words[block + ((number * width) >> 6)] >> ((number * width) & 63)
    return word & ((1 << (width - 2)) - 1)


@inline
def _code_bits(words: Ints, block: int) -> tuple[int, int]:
    """Where a block's codes start, and where they must have ended."""
    last = block + BLOCK_WORDS - ((block + BLOCK_WORDS) % CHUNK_WORDS == 0)
    return (block + ((COUNTS * _count_bits(words, block) + 63) >> 6)) * 64, last * 64


@inline
def _next_code(words: Ints, bit: int, end: int) -> tuple[int, int, int]:
    """The length and symbol of the run at `bit`, and the bit after it. The length is 0 at the block's end."""
    code = words[bit >> 6] << (bit & 63) if bit < end else 0
    if bit & 63 and (bit | 63) + 1 < end:
        code |= shift_down(words[(bit >> 6) + 1], 64 - (bit & 63))
    prefix = 2 * (64 - bit_length(code)) + 1
    if prefix > 11:
        return 0, 0, bit
    low_bits = min(shift_down(code, 64 - prefix) - 1, 50)
    width = prefix + low_bits + 3
    code = shift_down(code, 64 - width)
    return ((code >> 3) & ((1 << low_bits) - 1)) | 1 << low_bits, code & 7, bit + width


@kernel
def _decode(words: Ints, block: int, row: int, lo: int, hi: int, counts: Ints, runs: Runs) -> int:
    """The runs of rows `lo` to `hi`, from a block that starts at `row`. -1 if a block disagrees with its counts."""
    count = 0
    while row < hi:
        if block + BLOCK_WORDS >= len(words) or _count_bits(words, block) > 64:
            return -1
        bit, end = _code_bits(words, block)
        length, key, bit = _next_code(words, bit, end)
        while length and key < SYMBOLS:
            if min(row + length, hi) > max(row, lo):
                count = append_run(runs, count, FROM_SORT_KEY[key], min(row + length, hi) - max(row, lo))
            row, counts[key] = row + length, counts[key] + length
            length, key, bit = _next_code(words, bit, end)
        block += BLOCK_WORDS
        if _count_bits(words, block) > 64 or block * 64 + COUNTS * _count_bits(words, block) > len(words) * 64:
            return -1
        for key in range(SYMBOLS):
            counts[key] -= _stored_count(words, block, key + 1)
            if counts[key]:
                return -1
    return count


class FmdReader:
    """A mapped .fmd, any part of which can be decoded alone."""

    def __init__(self, path: str) -> None:
        self.path = path
        with open(path, "rb") as file:
            header = file.read(HEADER.size)
            self._refuse_other_kinds(header)
            _, shape, size, frames, *self.counts = HEADER.unpack(header)
            whole = np.memmap(file, np.uint8, "r")
        if shape != SHAPE:
            raise IndexFileError(
                f"{path}: unusual block size or alphabet. Rewrite it with `ropebwt3 build -i OLD -do NEW.fmd`"
            )
        if size % 8 or not frames or len(whole) != HEADER.size + size + 8 * COUNTS * frames:
            raise damaged(path, "its size is not what its header says. Was the download cut short?")
        words = np.asarray(whole[HEADER.size :]).view(np.int64)
        self._words, self._frames = words[: size // 8], words[size // 8 :].reshape(-1, COUNTS)
        self.rows = sum(self.counts)

    def _refuse_other_kinds(self, header: bytes) -> None:
        for magic, what in ROPEBWT3_KINDS.items():
            if magic != MAGIC and header.startswith(magic):
                raise IndexFileError(f"{self.path}: this is {what}")
        if header.startswith(GZIP_MAGIC):
            raise IndexFileError(f"{self.path}: this is compressed. Unpack it with gunzip")
        if len(header) < HEADER.size or not header.startswith(MAGIC):
            raise IndexFileError(f"{self.path}: this is not a ropebwt3 .fmd. Sequences go to `rbstream index`")

    def runs_in(self, lo: int, hi: int) -> Runs:
        frame = max(0, bisect.bisect_right(range(len(self._frames)), lo, key=lambda at: self._frames[at, 1:].sum()) - 1)
        block, row = int(self._frames[frame, 0]), int(self._frames[frame, 1:].sum())
        runs, count = new_runs(hi - lo), -1
        if block >= 0 and 0 <= row <= lo:
            count = _decode(self._words, block, row, lo, hi, np.zeros(SYMBOLS, np.int64), runs)
        if count < 0:
            raise damaged(self.path, "a block disagrees with its counts")
        return runs[:count]


@inline
def _next_block(words: Ints, writer: Record, counts: Ints) -> None:
    writer.block += BLOCK_WORDS
    kind = int(counts[0] >= 1 << 14) + int(counts[0] >= 1 << 30)
    words[writer.block], width = kind << 62, 16 << kind
    for number in range(COUNTS):
        words[writer.block + ((number * width) >> 6)] |= counts[number] << ((number * width) & 63)
        counts[number] = 0
    writer.bit = _code_bits(words, writer.block)[0]


@inline
def _put_pending_run(words: Ints, writer: Record, counts: Ints) -> None:
    low_bits = bit_length(writer.length) - 1
    code = ((low_bits + 1) << low_bits | (writer.length ^ (1 << low_bits))) << 3 | writer.symbol
    width, end = 2 * bit_length(low_bits + 1) + low_bits + 2, _code_bits(words, writer.block)[1]
    # ropebwt3 sees that a block is full only once it has written into the last word.
    in_last_word = writer.bit > end - 64 or writer.bit == _code_bits(words, writer.block)[0] == end - 64
    if in_last_word and writer.bit + width >= end:
        _next_block(words, writer, counts)
    spill = (writer.bit & 63) + width - 64
    if spill > 0:
        words[writer.bit >> 6] |= shift_down(code, spill)
        words[(writer.bit >> 6) + 1] = code << (64 - spill)
    else:
        words[writer.bit >> 6] |= code << -spill
    writer.bit += width
    counts[0] += writer.length
    counts[writer.symbol + 1] += writer.length


@kernel
def _encode(runs: Runs, is_last: bool, words: Ints, writers: Records, counts: Ints) -> None:
    writer = writers[0]
    for run in runs:
        if writer.length and SORT_KEY[run & 7] != writer.symbol:
            _put_pending_run(words, writer, counts)
            writer.length = 0
        writer.symbol, writer.length = SORT_KEY[run & 7], writer.length + (run >> 3)
    if is_last:
        _put_pending_run(words, writer, counts)
        _next_block(words, writer, counts)


@kernel
def _index_blocks(words: Ints, shift: int, frames: Ints, latest: Ints) -> None:
    """Frame k is the last block that starts before row `k << shift`, with the counts before it."""
    row = frame = 0
    for block in range(BLOCK_WORDS, len(words), BLOCK_WORDS):
        row += _stored_count(words, block, 0)
        while frame < len(frames) and frame << shift <= row:
            for column in range(COUNTS):
                frames[frame, column] = latest[column]
            frame += 1
        latest[0] = block
        for column in range(1, COUNTS):
            latest[column] += _stored_count(words, block, column)
    for rest in range(frame, len(frames)):
        for column in range(COUNTS):
            frames[rest, column] = latest[column]


def write_fmd(out: Writable, bwt: Bwt) -> None:
    words, writers, counts = np.zeros(0, np.int64), np.zeros(1, WRITER), np.zeros(COUNTS, np.int64)
    writers["bit"] = 128
    for lo in range(0, bwt.rows, 1 << SUPERBLOCK_SHIFT):
        hi = min(bwt.rows, lo + (1 << SUPERBLOCK_SHIFT))
        runs = runs_between(bwt, lo, hi)
        if (needed := int(writers["block"][0]) + 2 * len(runs) + 8 * BLOCK_WORDS) > len(words):
            words.resize(needed, refcheck=False)
        _encode(runs, hi == bwt.rows, words, writers, counts)
    words = words[: writers["bit"][0] >> 6]
    shift = (bwt.rows // (len(words) // BLOCK_WORDS + 1)).bit_length() + 3
    frames, totals = np.zeros((-(-bwt.rows >> shift) + 1, COUNTS), np.int64), np.zeros(COUNTS, np.int64)
    _index_blocks(words, shift, frames, totals)
    for part in HEADER.pack(MAGIC, SHAPE, words.nbytes, len(frames), *totals[1:].tolist()), words.data, frames.data:
        out.write(part)
