"""Text, written by compiled code. Each `put` takes the place to write at, and returns the place after."""

from typing import Any

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline
from rbindex.machine.words import copy_bytes
from rbstream.reading.parse import ReadRecords

TAB, NEWLINE, ZERO, MINUS, COLON = b"\t\n0-:"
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
def put_number(out: Bytes, at: int, number: int) -> int:
    if number < 0:
        at, number = put_byte(out, at, MINUS), -number
    end, power = at + 1, 10
    while power <= number:
        end, power = end + 1, power * 10
    for place in range(end - 1, at - 1, -1):
        tens: Any = np.int64(np.uint64(number) // np.uint64(10))
        out[np.uint64(place)], number = ZERO + number - 10 * tens, tens
    return end


@inline
def put_column(out: Bytes, at: int, number: int) -> int:
    return put_number(out, put_byte(out, at, TAB), number)


@inline
def put_name(out: Bytes, at: int, data: Bytes, records: ReadRecords, read: int) -> int:
    return copy_bytes(out, at, data, records[read].start + 1, records[read].name_end)
