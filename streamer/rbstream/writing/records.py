"""Sequences out: records as they came in, and regions of reads as FASTA."""

import numpy as np

from rbindex.alphabet import LETTERS
from rbindex.arrays import Array, Bytes
from rbindex.jit import kernel
from rbindex.machine.words import copy_bytes, peek
from rbindex.matches import Spans
from rbindex.search.cover import sizes_of
from rbstream.reading.parse import ReadRecords, Reads
from rbstream.writing.text import MINUS, NEWLINE, NUMBER_BYTES, name_bytes, put_byte, put_name, put_number

GREATER, COLON = b">:"


@kernel
def _copy_records(data: Bytes, records: ReadRecords, chosen: Array, out: Bytes) -> int:
    at = 0
    for read in range(len(records)):
        if chosen[read]:
            at = copy_bytes(out, at, data, records[read].start, records[read].end)
    return at


def chosen_records(reads: Reads, chosen: Array) -> Bytes:
    out = np.empty(len(reads.data), np.uint8)
    return out[: _copy_records(reads.data, reads.records, chosen, out)]


@kernel
def _write_regions(reads: Reads, spans: Spans, out: Bytes) -> int:
    at = 0
    for number in range(len(spans)):
        span = spans[number]
        at = put_name(out, put_byte(out, at, GREATER), reads.data, reads.records, span.query)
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
