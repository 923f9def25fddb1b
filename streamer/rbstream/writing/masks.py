"""Masked stretches out: as N in the records' own bytes, and as BED."""

import numpy as np

import rbstream.reading.records.bam as bam
from rbindex.arrays import Bytes, Ints
from rbindex.jit import kernel
from rbindex.machine.words import find_byte
from rbindex.matches import Spans
from rbstream.reading.records.framing import line_at
from rbstream.reading.records.parse import ReadRecords, Reads
from rbstream.writing.records import Renaming, put_new_name
from rbstream.writing.text import NEWLINE, NUMBER_BYTES, name_bytes, put_byte, put_column, put_name

LETTER_N = ord("N")
HIGH_N, LOW_N = 0xF0, 0x0F  # BAM has two bases in a byte
NO_MATES = np.empty(0, np.int64)


@kernel
def _mask_text(data: Bytes, records: ReadRecords, spans: Spans) -> None:
    read = -1
    first = end = newline = passed = 0  # a line of the sequence, and the bases before it
    for number in range(len(spans)):
        span = spans[number]
        if span.query != read:
            read, first, end, passed = span.query, 0, 0, 0
            newline = find_byte(data, records[read].name_end, len(data), NEWLINE)
        while True:
            for at in range(first + max(0, span.start - passed), min(end, first + span.end - passed)):
                put_byte(data, at, LETTER_N)
            if span.end - passed <= end - first:
                break
            passed += end - first
            first, end, newline = line_at(data, newline + 1)


@kernel
def _mask_bam(data: Bytes, records: ReadRecords, spans: Spans) -> None:
    for number in range(len(spans)):
        span = spans[number]
        begin = bam.begin_of(records, span.query)
        bases, _, length = bam.sequence_at(data, begin)
        start = length - span.end if bam.flags_at(data, begin) & bam.REVERSE else span.start
        for base in range(start, start + span.end - span.start):
            data[bases + (base >> 1)] |= LOW_N if base & 1 else HIGH_N


def with_masks(reads: Reads, spans: Spans, is_bam: bool) -> Reads:
    """The same records, with N for the bases of some ordered spans."""
    data = reads.data.copy()
    (_mask_bam if is_bam else _mask_text)(data, reads.records, spans)
    return reads._replace(data=data)


@kernel
def _write_bed(data: Bytes, records: ReadRecords, spans: Spans, renaming: Renaming, mates: Ints, out: Bytes) -> int:
    at = 0
    for number in range(len(spans)):
        span, read = spans[number], spans[number].query
        at = put_new_name(out, at, renaming, read) if len(renaming.prefix) else put_name(out, at, data, records, read)
        at = put_column(out, put_column(out, at, span.start), span.end)
        if len(mates):
            at = put_column(out, at, mates[read])
        at = put_byte(out, at, NEWLINE)
    return at


def bed_lines(reads: Reads, spans: Spans, renaming: Renaming, mates: Ints = NO_MATES) -> Bytes:
    """Under the names that the reads go out with. `mates` gives a fourth column, as two mates may have one name."""
    size = name_bytes(reads.records, spans["query"]) + renaming.most_bytes(len(spans)) + 4 * NUMBER_BYTES * len(spans)
    out = np.empty(size, np.uint8)
    return out[: _write_bed(reads.data, reads.records, spans, renaming, mates, out)]
