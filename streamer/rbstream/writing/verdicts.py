"""What `filter` writes of its verdicts: a table of them, and masked stretches as N in the records and as BED."""

import re

import numpy as np

import rbstream.reading.records.bam as bam
from rbindex.arrays import Bytes, Ints
from rbindex.catalog import Names, each_name, pack_names
from rbindex.jit import inline, kernel
from rbindex.machine.words import copy_bytes, find_byte, peek
from rbindex.search.queries import Spans, lengths_of
from rbindex.verdict.judge import Verdict
from rbstream.reading.records.framing import line_at
from rbstream.reading.records.parse import ReadRecords, Reads
from rbstream.writing.records import Renaming, put_new_name
from rbstream.writing.tally import ReadGenomes
from rbstream.writing.text import NEWLINE, NUMBER_BYTES, TAB, name_bytes, put_byte, put_column, put_name

WORDS = pack_names(verdict.name.lower().encode() for verdict in Verdict)
COMMA, NONE = b",*"
BYTES_BESIDE_NAMES = NUMBER_BYTES + len(b"\ttoo_short\t*\n")
NO_GENOMES = ReadGenomes(np.empty(0, np.int64), np.empty(0, np.int64), pack_names([]))
_NEEDS_ESCAPE = re.compile(rb"[\x00-\x1f\x7f,]|%(?=[0-9A-Fa-f]{2})|\A\*\Z")
LETTER_N = ord("N")
HIGH_N, LOW_N = 0xF0, 0x0F  # BAM has two bases in a byte
NO_MATES = np.empty(0, np.int64)


def escaped_names(genomes: Names) -> Names:
    """What would pass for a separator, an escape or no genome becomes %XX, as in a URL."""
    return pack_names(_NEEDS_ESCAPE.sub(lambda found: b"%%%02X" % found[0][0], name) for name in each_name(genomes))


def calls_header(by_genome: bool) -> bytes:
    return b"read\tlength\tverdict%s\n" % (b"\tgenomes" if by_genome else b"")


@inline
def _put_one_of(out: Bytes, at: int, separator: int, names: Names, number: int) -> int:
    return copy_bytes(out, put_byte(out, at, separator), names.text, names.bounds[number], names.bounds[number + 1])


@kernel
def _write_calls(
    data: Bytes, records: ReadRecords, lengths: Ints, verdicts: Bytes, words: Names, held: ReadGenomes, out: Bytes
) -> int:
    at = pair = 0
    for read in range(len(records)):
        at = put_column(out, put_name(out, at, data, records, read), lengths[read])
        at = _put_one_of(out, at, TAB, words, peek(verdicts, read))
        first = pair
        while pair < len(held.read) and held.read[pair] == read:
            at = _put_one_of(out, at, TAB if pair == first else COMMA, held.names, held.genome[pair])
            pair += 1
        if pair == first and len(held.names.bounds) > 1:
            at = put_byte(out, put_byte(out, at, TAB), NONE)
        at = put_byte(out, at, NEWLINE)
    return at


def call_lines(reads: Reads, verdicts: Bytes, held: ReadGenomes | None) -> Bytes:
    read, genome, names = held or NO_GENOMES
    genome = genome[np.lexsort((genome, read))]
    held = ReadGenomes(read, genome, names)
    count, genome_bytes = len(verdicts), int((np.diff(names.bounds)[genome] + 1).sum())
    out = np.empty(name_bytes(reads.records, np.arange(count)) + count * BYTES_BESIDE_NAMES + genome_bytes, np.uint8)
    return out[: _write_calls(reads.data, reads.records, lengths_of(reads.queries), verdicts, WORDS, held, out)]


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
