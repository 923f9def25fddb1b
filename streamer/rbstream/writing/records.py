"""Reads out: as they came in or renamed, BAM also as FASTQ or FASTA, and regions of reads as FASTA."""

from typing import NamedTuple

import numpy as np

import rbstream.reading.records.bam as bam
from rbindex.alphabet import LETTERS
from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline, kernel
from rbindex.machine.words import copy_bytes, peek
from rbindex.search.queries import Spans, sizes_of
from rbstream.reading.records.framing import FASTA, FASTQ, HIGHEST_QUALITY, LOWEST_QUALITY, PLUS, RETURN, frame_record
from rbstream.reading.records.parse import ReadRecords, Reads
from rbstream.writing.text import (
    COLON,
    MINUS,
    NEWLINE,
    NUMBER_BYTES,
    name_bytes,
    put_byte,
    put_name,
    put_number,
    put_text,
)

NO_QUALITY, STAND_IN_QUALITY = 0xFF, ord("B")  # as samtools fills in
_COMPLEMENTS = np.frombuffer(b"=TGKCYSBAWRDMHVN", np.uint8)


class Renaming(NamedTuple):
    prefix: Bytes  # empty if reads keep their names
    numbers: Ints  # for each read

    def most_bytes(self, count: int) -> int:
        return count * (len(self.prefix) + NUMBER_BYTES) if len(self.prefix) else 0


OWN_NAMES = Renaming(np.empty(0, np.uint8), np.empty(0, np.int64))


@inline
def put_new_name(out: Bytes, at: int, renaming: Renaming, read: int) -> int:
    return put_number(out, put_text(out, at, renaming.prefix), renaming.numbers[read])


@kernel
def _copy_records(data: Bytes, records: ReadRecords, chosen: Ints, out: Bytes) -> int:
    at = 0
    for read in chosen:
        at = copy_bytes(out, at, data, records[read].start, records[read].end)
    return at


@inline
def _line_end(data: Bytes, next_line: int) -> int:
    """Where the newline before `next_line` begins, be it CRLF."""
    return next_line - 1 - (peek(data, next_line - 2) == RETURN)


@kernel
def _rename_records(data: Bytes, records: ReadRecords, chosen: Ints, renaming: Renaming, out: Bytes) -> int:
    at = 0
    for read in chosen:
        start, end = records[read].start, records[read].end
        file_format = peek(data, start)
        frame = frame_record(data[:end], start, file_format, True)
        at = put_new_name(out, put_byte(out, at, file_format), renaming, read)
        at = copy_bytes(out, at, data, _line_end(data, frame.sequence), frame.plus)
        if file_format == FASTQ:  # the old name may stand after '+' too
            at = copy_bytes(out, put_byte(out, at, PLUS), data, _line_end(data, frame.quality), end)
    return at


def text_records(reads: Reads, chosen: Ints, renaming: Renaming) -> Bytes:
    out = np.empty(len(reads.data) + renaming.most_bytes(len(chosen)), np.uint8)
    if len(renaming.prefix):
        return out[: _rename_records(reads.data, reads.records, chosen, renaming, out)]
    return out[: _copy_records(reads.data, reads.records, chosen, out)]


@kernel
def _write_bam(data: Bytes, records: ReadRecords, chosen: Ints, renaming: Renaming, out: Bytes) -> int:
    at = 0
    for read in chosen:
        begin, end = bam.begin_of(records, read), records[read].end
        if not len(renaming.prefix):
            at = copy_bytes(out, at, data, begin, end)
            continue
        name = copy_bytes(out, at, data, begin, begin + bam.NAME)
        name_end = put_new_name(out, name, renaming, read)
        new_end = copy_bytes(out, name_end, data, bam.name_end_at(data, begin), end)
        for byte in range(bam.SIZE_BYTES):
            put_byte(out, at + byte, (new_end - at - bam.SIZE_BYTES) >> (8 * byte))
        put_byte(out, at + bam.NAME_SIZE, name_end + 1 - name)
        at = new_end
    return at


def in_file_order(reads: Reads, chosen: Ints) -> Ints:
    """Parsing puts a first mate first, wherever it stood."""
    return chosen[np.argsort(reads.records["start"][chosen], kind="stable")]


def bam_records(reads: Reads, chosen: Ints, renaming: Renaming) -> Bytes:
    out = np.empty(len(reads.data) + renaming.most_bytes(len(chosen)), np.uint8)
    return out[: _write_bam(reads.data, reads.records, chosen, renaming, out)]


@inline
def _put_bases(out: Bytes, at: int, data: Bytes, bases: int, length: int, is_reverse: bool) -> int:
    for number in range(length):
        code = bam.base_code(data, bases, number)
        if is_reverse:
            put_byte(out, at + length - 1 - number, peek(_COMPLEMENTS, code))
        else:
            put_byte(out, at + number, peek(bam.LETTERS, code))
    return at + length


@inline
def _put_qualities(out: Bytes, at: int, data: Bytes, qualities: int, length: int, is_reverse: bool) -> int:
    if length and peek(data, qualities) == NO_QUALITY:
        for number in range(length):
            put_byte(out, at + number, STAND_IN_QUALITY)
    else:
        for number in range(length):
            quality = peek(data, qualities + (length - 1 - number if is_reverse else number))
            put_byte(out, at + number, min(quality + LOWEST_QUALITY, HIGHEST_QUALITY))
    return at + length


@kernel
def _write_bam_as_text(
    data: Bytes, records: ReadRecords, chosen: Ints, renaming: Renaming, file_format: int, out: Bytes
) -> int:
    at = 0
    for read in chosen:
        begin, at = bam.begin_of(records, read), put_byte(out, at, file_format)
        bases, qualities, length = bam.sequence_at(data, begin)
        is_reverse = bool(bam.flags_at(data, begin) & bam.REVERSE)
        at = put_new_name(out, at, renaming, read) if len(renaming.prefix) else put_name(out, at, data, records, read)
        at = _put_bases(out, put_byte(out, at, NEWLINE), data, bases, length, is_reverse)
        if file_format != FASTA:
            at = put_byte(out, put_byte(out, put_byte(out, at, NEWLINE), PLUS), NEWLINE)
            at = _put_qualities(out, at, data, qualities, length, is_reverse)
        at = put_byte(out, at, NEWLINE)
    return at


def bam_as_text(reads: Reads, chosen: Ints, renaming: Renaming, file_format: int = FASTQ) -> Bytes:
    out = np.empty(2 * len(reads.data) + renaming.most_bytes(len(chosen)), np.uint8)
    return out[: _write_bam_as_text(reads.data, reads.records, chosen, renaming, file_format, out)]


@kernel
def _write_regions(reads: Reads, spans: Spans, out: Bytes) -> int:
    at = 0
    for number in range(len(spans)):
        span = spans[number]
        at = put_name(out, put_byte(out, at, FASTA), reads.data, reads.records, span.query)
        at = put_number(out, put_byte(out, at, COLON), span.start + 1)
        at = put_byte(out, put_number(out, put_byte(out, at, MINUS), span.end), NEWLINE)
        begin = reads.queries.starts[span.query]
        for place in range(begin + span.start, begin + span.end):
            at = put_byte(out, at, peek(LETTERS, peek(reads.queries.text, place)))
        at = put_byte(out, at, NEWLINE)
    return at


def region_records(reads: Reads, spans: Spans) -> Bytes:
    size = name_bytes(reads.records, spans["query"]) + 3 * NUMBER_BYTES * len(spans) + sizes_of(spans).sum()
    out = np.empty(size, np.uint8)
    return out[: _write_regions(reads, spans, out)]
