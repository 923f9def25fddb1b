"""Tab-separated lines of a read's name or a k-mer, and some numbers."""

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.jit import kernel
from rbstream.reading.records.parse import ReadRecords, Reads
from rbstream.writing.text import NEWLINE, NUMBER_BYTES, name_bytes, put_byte, put_column, put_name, put_text


@kernel
def _write_table(data: Bytes, records: ReadRecords, table: Ints, out: Bytes) -> int:
    at = 0
    for line in range(table.shape[1]):
        at = put_name(out, at, data, records, table[0, line])
        for column in range(1, len(table)):
            at = put_column(out, at, table[column, line])
        at = put_byte(out, at, NEWLINE)
    return at


def table_lines(reads: Reads, read_numbers: Ints, *columns: Ints) -> Bytes:
    out = np.empty(name_bytes(reads.records, read_numbers) + len(read_numbers) * len(columns) * NUMBER_BYTES, np.uint8)
    return out[: _write_table(reads.data, reads.records, np.array([read_numbers, *columns]), out)]


@kernel
def _write_kmers(letters: Bytes, counts: Ints, out: Bytes) -> int:
    at = 0
    for line in range(len(letters)):
        at = put_text(out, at, letters[line])
        for count in counts[line]:
            at = put_column(out, at, count)
        at = put_byte(out, at, NEWLINE)
    return at


def kmer_lines(letters: Bytes, counts: Ints) -> Bytes:
    out = np.empty(letters.size + counts.size * NUMBER_BYTES, np.uint8)
    return out[: _write_kmers(letters, counts, out)]
