"""Turns a chunk of whole records into reads, checking every byte."""

from typing import NamedTuple, TypeAlias

import numpy as np

import rbstream.reading.framing as framing
from rbindex.alphabet import FROM_LETTER, INVALID, N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.catalog import shown
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.machine.words import find_byte, load_word, peek
from rbindex.search.queries import MARGIN, Queries
from rbstream.reading.framing import FASTQ, RETURN, WHOLE, Frame, frame_record, is_blank, line_at

RECORD = record_type("start name_end end")
ReadRecords: TypeAlias = Records
EACH_BYTE = 0x0101010101010101


class Part(NamedTuple):
    """One input's share of a chunk."""

    name: str
    marker: int
    size: int
    records_before: int
    lines_before: int


class Chunk(NamedTuple):
    """Whole records, the same number from each input, one input's after the other's."""

    data: Bytes
    parts: tuple[Part, ...]
    records_each: int


class Reads(NamedTuple):
    """Reads from two inputs alternate."""

    data: Bytes
    records: ReadRecords
    queries: Queries


@inline
def _name_end(data: Bytes, at: int) -> int:
    while not is_blank(peek(data, at)):
        at += 1
    return at


@inline
def _first_bad_quality(data: Bytes, at: int, end: int) -> int:
    while at + 8 <= end:  # eight at a time: each sum sets a byte's top bit unless the byte is below 33 or above 126
        word = load_word(data, at)
        if (~(word + 95 * EACH_BYTE) | (word + EACH_BYTE) | word) & (EACH_BYTE << 7):
            break
        at += 8
    while at < end and 33 <= peek(data, at) <= 126:
        at += 1
    return at


@inline
def _is_named_again(data: Bytes, frame: Frame, name_end: int) -> bool:
    """Whether what follows '+' is nothing, the name or the whole header."""
    first, end, _ = line_at(data, frame.plus)
    if end - first == 1:
        return True
    if end - first not in (name_end - frame.start, line_at(data, frame.start)[1] - frame.start):
        return False
    for offset in range(1, end - first):  # noqa: SIM110
        if data[first + offset] != data[frame.start + offset]:
            return False
    return True


@inline
def _encode(data: Bytes, frame: Frame, text: Bytes, out: int) -> tuple[int, int]:
    """Write the record's symbols at `out`. Return where they end, and the first bad byte's place or -1."""
    at = frame.sequence
    while at < frame.plus:
        first, end, newline = line_at(data, at)
        seen = 0
        for offset in range(end - first):
            symbol = peek(FROM_LETTER, peek(data, first + offset))
            text[np.uint64(out + offset)], seen = symbol, seen | symbol
        if seen == INVALID:
            return out, first + find_byte(text, out, out + end - first, INVALID) - out
        out, at = out + end - first, newline + 1
    return out, -1


@inline
def _check(data: Bytes, frame: Frame, record: Record, marker: int) -> tuple[int, int]:
    """The fault in a whole record's header or qualities, and its place."""
    header_end = line_at(data, frame.start)[1] if record.name_end + 1 < frame.sequence else record.name_end
    if header_end > record.name_end and find_byte(data, record.name_end, header_end, RETURN) < header_end:
        return framing.STRAY_RETURN, frame.start
    if marker == FASTQ and frame.quality - frame.plus > 2 and not _is_named_again(data, frame, record.name_end):
        return framing.OTHER_NAME, frame.plus
    at = frame.quality
    while at < frame.end:
        first, end, newline = line_at(data, at)
        bad = _first_bad_quality(data, first, end)
        if bad < end:
            return framing.BAD_QUALITY, bad
        at = newline + 1
    return WHOLE, 0


@kernel
def _parse(reads: Reads, cursors: Ints, ends: Ints, markers: Ints) -> tuple[int, int, int]:
    """Fill `reads`. Return the fault, if any, with the number of its read and its place."""
    (text, starts), out, side = reads.queries, MARGIN, 0
    for number in range(len(reads.records)):
        data, record = reads.data[: ends[side]], reads.records[number]
        frame = frame_record(data, cursors[side], markers[side], True)
        record.start, starts[number] = frame.start, out
        out, bad = _encode(data, frame, text, out)
        if bad >= 0:
            return framing.BAD_BASE, number, bad
        if frame.status != WHOLE:
            return frame.status, number, frame.end
        record.name_end, record.end = _name_end(data, frame.start), frame.end
        fault, place = _check(data, frame, record, markers[side])
        if fault != WHOLE:
            return fault, number, place
        text[out], out, cursors[side] = N, out + 1, frame.end
        side = side + 1 if side + 1 < len(cursors) else 0
    starts[len(reads.records)] = out
    return WHOLE, 0, 0


def _explain(fault: int, data: Bytes, start: int, place: int, marker: int) -> str:
    found = repr(data[place : place + 1].tobytes())[1:]
    if fault == framing.STRAY_RETURN or b"\r" in data[start : start + 4096].tobytes().partition(b"\n")[0].strip():
        return "a line ends in a lone carriage return. Convert the file with `tr '\\r' '\\n'`"
    return {
        framing.UNFINISHED: "the input ends within a record, or its quality line is too short. Was it truncated?",
        framing.NO_MARKER: f"a record should start here with '{chr(marker)}', not {found}. Is the one before whole?",
        framing.HEADER_TOO_LONG: f"the header is longer than the limit of {framing.LONGEST_HEADER >> 20} MiB",
        framing.NO_PLUS: "the next record starts before this one has its '+' line and qualities",
        framing.QUALITY_LENGTH: "the quality line and the sequence differ in length",
        framing.BAD_BASE: f"the sequence holds {found}, which is no base",
        framing.BAD_QUALITY: f"the quality line holds {found}, which lies outside '!' to '~'",
        framing.OTHER_NAME: "the name after '+' differs from the header",
    }[fault]


def place_of_read(chunk: Chunk, read: int, offset: int) -> str:
    """The file, line and record of a byte of a read, for a message."""
    number, side = divmod(read, len(chunk.parts))
    part, begin = chunk.parts[side], sum(part.size for part in chunk.parts[:side])
    before = chunk.data[begin:offset].tobytes()
    line = part.lines_before + (before.rstrip() if offset == begin + part.size else before).count(b"\n") + 1
    return f"{part.name}, line {line:,}, record {part.records_before + number + 1:,}"


def parse(chunk: Chunk) -> Reads:
    count = chunk.records_each * len(chunk.parts)
    sizes, markers = np.array([part.size for part in chunk.parts]), np.array([part.marker for part in chunk.parts])
    text, starts = np.empty(len(chunk.data) + 2 * MARGIN, np.uint8), np.empty(count + 1, np.int64)
    reads = Reads(chunk.data, np.empty(count, RECORD), Queries(text, starts))
    fault, read, place = _parse(reads, sizes.cumsum() - sizes, sizes.cumsum(), markers)
    if fault != WHOLE:
        cause = _explain(fault, chunk.data, reads.records["start"][read], place, markers[read % len(markers)])
        raise InputError(f"{place_of_read(chunk, read, place)}: {cause}")
    text[:MARGIN] = text[starts[-1] : starts[-1] + MARGIN] = N
    return reads._replace(queries=Queries(text[: starts[-1] + MARGIN], starts))


def read_name(reads: Reads, read: int) -> bytes:
    start, name_end, _ = reads.records[read].tolist()
    return reads.data[start + 1 : name_end].tobytes()


def shown_name(reads: Reads, read: int) -> str:
    name = shown(read_name(reads, read))
    return name if len(name) <= 200 else name[:200] + "..."


def chunk_of(fasta: bytes, name: str = "query") -> Chunk:
    """A chunk of FASTA text that is at hand."""
    part = Part(name, framing.FASTA, len(fasta), 0, 0)
    return Chunk(np.frombuffer(bytearray(fasta), np.uint8), (part,), fasta.count(b"\n>") + 1)
