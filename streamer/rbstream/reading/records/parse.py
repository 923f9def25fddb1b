"""Turns a chunk of whole records into reads, checking every byte."""

from typing import NamedTuple

import numpy as np

import rbstream.reading.records.bam as bam
import rbstream.reading.records.framing as framing
from rbindex.alphabet import FROM_LETTER, INVALID, N
from rbindex.arrays import Bytes, Ints, Record
from rbindex.catalog import shown
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.machine.text import STRIDE, encode_letters
from rbindex.machine.words import find_byte, peek, trailing_zeros
from rbindex.search.queries import MARGIN, Queries
from rbstream.reading.records.framing import FASTQ, RETURN, WHOLE, Frame, frame_plain, frame_record, line_at, skip_range
from rbstream.reading.records.names import RECORD, end_of_name
from rbstream.reading.records.names import ReadRecords as ReadRecords


class Origin(NamedTuple):
    """Where some neighbouring records come from."""

    name: str
    size: int
    reads: int
    reads_before: int = 0
    lines_before: int = 0
    is_sorted: bool = False  # whether the file is BAM that was sorted by position
    is_lines: bool = False  # whether the file has a sequence on each line, which became FASTA


class Part(NamedTuple):
    """One input's share of a chunk. It may hold many files, of one format."""

    format: int  # FASTQ, FASTA or BAM
    origins: tuple[Origin, ...]

    @property
    def size(self) -> int:
        return sum(origin.size for origin in self.origins)


class Chunk(NamedTuple):
    """Whole records, the same number of reads from each input, one input's after the other's."""

    data: Bytes
    parts: tuple[Part, ...]
    records_each: int
    number: int | None = None  # its place in a stream
    first_format: int = framing.FASTA  # the format that the stream began with


class Reads(NamedTuple):
    """Reads from two inputs alternate."""

    data: Bytes
    records: ReadRecords
    queries: Queries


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
def _encode_line(data: Bytes, first: int, end: int, text: Bytes, out: int) -> int:
    """Write the symbols of `data[first:end]` at `out`, and maybe a stride more. Return a bad byte's place, or -1."""
    for at in range(first, end, STRIDE):
        if at + STRIDE <= len(data):
            others = encode_letters(data, at, text, out + at - first)
            if not others or at + trailing_zeros(others) >= end:
                continue
        for place in range(at, min(at + STRIDE, end)):
            symbol = peek(FROM_LETTER, peek(data, place))
            if symbol == INVALID:
                return place
            text[np.uint64(out + place - first)] = symbol
    return -1


@inline
def _encode(data: Bytes, frame: Frame, is_plain: bool, text: Bytes, out: int) -> tuple[int, int]:
    """Write the record's symbols at `out`. Return where they end, and the first bad byte's place or -1."""
    at = frame.sequence
    while at < frame.plus:
        first, end, newline = (at, frame.plus - 1, frame.plus - 1) if is_plain else line_at(data, at)
        bad = _encode_line(data, first, end, text, out)
        if bad >= 0:
            return out, bad
        out, at = out + end - first, newline + 1
    return out, -1


@inline
def _check(data: Bytes, frame: Frame, record: Record, file_format: int) -> tuple[int, int]:
    """The fault in a whole record's header or qualities, and its place."""
    header_end = line_at(data, frame.start)[1] if record.name_end + 1 < frame.sequence else record.name_end
    if header_end > record.name_end and find_byte(data, record.name_end, header_end, RETURN) < header_end:
        return framing.STRAY_RETURN, frame.start
    if file_format == FASTQ and frame.quality - frame.plus > 2 and not _is_named_again(data, frame, record.name_end):
        return framing.OTHER_NAME, frame.plus
    at = frame.quality
    while at < frame.end:
        first, end, newline = line_at(data, at)
        bad = skip_range(data, first, framing.LOWEST_QUALITY, framing.HIGHEST_QUALITY)
        if bad < end:
            return framing.BAD_QUALITY, bad
        at = newline + 1
    return WHOLE, 0


@kernel
def _parse(reads: Reads, cursors: Ints, ends: Ints, formats: Ints) -> tuple[int, int, int]:
    """Fill `reads`. Return the fault, if any, with the number of its read and its place."""
    (text, starts), out, side = reads.queries, MARGIN, 0
    for number in range(len(reads.records)):
        data, record = reads.data[: ends[side]], reads.records[number]
        frame = frame_plain(data, cursors[side])
        is_plain = frame.status == WHOLE and formats[side] == FASTQ
        if not is_plain:
            frame = frame_record(data, cursors[side], formats[side], True)
        record.start, starts[number] = frame.start, out
        out, bad = _encode(data, frame, is_plain, text, out)
        if bad >= 0:
            return framing.BAD_BASE, number, bad
        if frame.status != WHOLE:
            return frame.status, number, frame.end
        record.name_end, record.end = end_of_name(data, frame.start), frame.end
        if not is_plain or frame.quality - frame.plus > 2:
            fault, place = _check(data, frame, record, formats[side])
            if fault != WHOLE:
                return fault, number, place
        text[out], out, cursors[side] = N, out + 1, frame.end
        side = side + 1 if side + 1 < len(cursors) else 0
    starts[len(reads.records)] = out
    return WHOLE, 0, 0


def _explain(fault: int, data: Bytes, start: int, place: int, file_format: int) -> str:
    found, due = repr(data[place : place + 1].tobytes())[1:], chr(file_format)
    if fault == framing.STRAY_RETURN or b"\r" in data[start : start + 4096].tobytes().partition(b"\n")[0].strip():
        return r"a line ends in a lone carriage return, and others do not. Pipe it through `perl -pe 's/\r\n?/\n/g'`"
    return {
        framing.UNFINISHED: "the input ends within a record, or its quality line is too short. Was it truncated?",
        framing.NO_HEADER: f"a record should start here with '{due}', not {found}. Is the one before whole?",
        framing.HEADER_TOO_LONG: f"the header is longer than the limit of {framing.LONGEST_HEADER >> 20} MiB",
        framing.NO_PLUS: "the next record starts before this one has its '+' line and qualities",
        framing.QUALITY_LENGTH: "the quality line and the sequence differ in length",
        framing.BAD_BASE: f"the sequence holds {found}, which is no base",
        framing.BAD_QUALITY: f"the quality line holds {found}, which lies outside '!' to '~'",
        framing.OTHER_NAME: "the name after '+' differs from the header",
    }[fault]


def origin_of_read(chunk: Chunk, read: int) -> tuple[Origin, int, int]:
    """The read's origin, where that begins in the chunk, and how many of its reads come before this one."""
    number, side = divmod(read, len(chunk.parts))
    begin = sum(part.size for part in chunk.parts[:side])
    for origin in chunk.parts[side].origins:
        if number < origin.reads:
            break
        number, begin = number - origin.reads, begin + origin.size
    return origin, begin, number


def place_of_read(chunk: Chunk, read: int, offset: int) -> str:
    """The file, line and record of a byte of a read, for a message."""
    origin, begin, number = origin_of_read(chunk, read)
    if origin.is_lines:
        return f"{origin.name}, line {origin.reads_before + number + 1:,}"
    before = chunk.data[begin:offset].tobytes()
    if is_bam(chunk):
        return f"{origin.name}, record {origin.lines_before + bam.records_begun(before):,}"
    line = origin.lines_before + (before.rstrip() if offset == begin + origin.size else before).count(b"\n") + 1
    return f"{origin.name}, line {line:,}, record {origin.reads_before + number + 1:,}"


def is_bam(chunk: Chunk) -> bool:
    return chunk.parts[0].format == bam.BAM


def parse(chunk: Chunk) -> Reads:
    count = chunk.records_each * len(chunk.parts)
    sizes, formats = np.array([part.size for part in chunk.parts]), np.array([part.format for part in chunk.parts])
    text, starts = np.empty(len(chunk.data) + 2 * MARGIN, np.uint8), np.empty(count + 1, np.int64)
    reads, ends = Reads(chunk.data, np.empty(count, RECORD), Queries(text, starts)), sizes.cumsum()
    if is_bam(chunk):
        fault, read = bam.parse_records(reads.data, ends - sizes, reads.records, reads.queries)
        if fault != WHOLE:
            raise InputError(f"{place_of_read(chunk, read, reads.records['start'][read])}: {bam.FAULTS[fault]}")
    else:
        fault, read, place = _parse(reads, ends - sizes, ends, formats)
        if fault != WHOLE:
            cause = _explain(fault, chunk.data, reads.records["start"][read], place, formats[read % len(formats)])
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
    count = fasta.count(b"\n>") + 1
    part = Part(framing.FASTA, (Origin(name, len(fasta), count),))
    return Chunk(np.frombuffer(bytearray(fasta), np.uint8), (part,), count)
