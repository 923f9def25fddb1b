"""Text, written by compiled code. Each `put` takes the place to write at, and returns the place after."""

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline
from rbindex.machine.words import copy_bytes, store_word, trailing_zeros
from rbstream.reading.records.parse import ReadRecords

TAB, NEWLINE, ZERO, MINUS, COLON = b"\t\n0-:"
EIGHT_ZEROS = int.from_bytes(b"00000000")
NUMBER_BYTES = 18  # a tab, a sign and the digits of 2^48, with one to spare


def literal(text: bytes) -> Bytes:
    return np.frombuffer(text, np.uint8)


def name_bytes(records: ReadRecords, reads: Ints) -> int:
    return int((records["name_end"] - records["start"])[reads].sum())


@inline
def put_byte(out: Bytes, at: int, byte: int) -> int:
    out[np.uint64(at)] = byte
    return at + 1


@inline
def put_text(out: Bytes, at: int, text: Bytes) -> int:
    return copy_bytes(out, at, text, 0, len(text))


@inline
def _eight_digits(number: int) -> int:
    """A digit in each byte, the first lowest. The number is halved three times, all its parts at once."""
    high = number // 10_000
    fours = high | (number - 10_000 * high) << 32
    high = ((fours * 10_486) >> 20) & 0x0000007F0000007F  # each part // 100
    twos = high | (fours - 100 * high) << 16
    high = ((twos * 103) >> 10) & 0x000F000F000F000F  # each part // 10
    return high | (twos - 10 * high) << 8


@inline
def put_number(out: Bytes, at: int, number: int) -> int:
    """May spoil the seven bytes that follow the number. A loop over its digits would be mispredicted every time."""
    if number < 0:
        at, number = put_byte(out, at, MINUS), -number
    is_long = number >= 10**8
    digits = _eight_digits(number // 10**8 if is_long else number)
    zeros = min(trailing_zeros(digits) >> 3, 7)
    store_word(out, at, (digits | EIGHT_ZEROS) >> (8 * zeros))
    if is_long:
        store_word(out, at + 8 - zeros, _eight_digits(number % 10**8) | EIGHT_ZEROS)
    return at + 8 - zeros + 8 * is_long


@inline
def put_column(out: Bytes, at: int, number: int) -> int:
    return put_number(out, put_byte(out, at, TAB), number)


@inline
def put_name(out: Bytes, at: int, data: Bytes, records: ReadRecords, read: int) -> int:
    return copy_bytes(out, at, data, records[read].start + 1, records[read].name_end)
