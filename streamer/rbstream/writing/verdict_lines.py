"""The table of each read's verdict."""

import re

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.catalog import Names, each_name, pack_names
from rbindex.jit import inline, kernel
from rbindex.machine.words import copy_bytes, peek
from rbindex.search.queries import lengths_of
from rbindex.verdict.judge import Verdict
from rbstream.reading.records.parse import ReadRecords, Reads
from rbstream.writing.tally import ReadGenomes
from rbstream.writing.text import NEWLINE, NUMBER_BYTES, TAB, name_bytes, put_byte, put_column, put_name

WORDS = pack_names(verdict.name.lower().encode() for verdict in Verdict)
COMMA, NONE = b",*"
BYTES_BESIDE_NAMES = NUMBER_BYTES + len(b"\ttoo_short\t*\n")
NO_GENOMES = ReadGenomes(np.empty(0, np.int64), np.empty(0, np.int64), pack_names([]))
_NEEDS_ESCAPE = re.compile(rb"[\x00-\x1f\x7f,]|%(?=[0-9A-Fa-f]{2})|\A\*\Z")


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
