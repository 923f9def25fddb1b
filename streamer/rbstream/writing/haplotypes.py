"""Each query's haplotypes in the lines of `ropebwt3 sw --all-e2e`, which rb3tools.js reads."""

import numpy as np

from rbindex.align.diversity import Haplotypes
from rbindex.arrays import Bytes
from rbindex.jit import kernel
from rbstream.reading.records.parse import Reads
from rbstream.writing.paf import STRANDS
from rbstream.writing.paf_cigar import BYTES_PER_OP, orient, put_cs
from rbstream.writing.text import (
    NEWLINE,
    NUMBER_BYTES,
    TAB,
    literal,
    name_bytes,
    put_byte,
    put_column,
    put_name,
    put_text,
)

HEADER = (
    b"CC\tQS  query  length  haplotypes  strand  copies_listed  copies_found\nCC\tQH  copies  score  edits  cs\nCC\n"
)
QUERY, HAPLOTYPE, END = literal(b"QS\t"), literal(b"QH"), literal(b"//\n")
LINE_BYTES = 5 * NUMBER_BYTES  # without a name or cs


@kernel
def _write_haplotypes(reads: Reads, haplotypes: Haplotypes, out: Bytes) -> int:
    strands, alignments, totals = haplotypes
    at = number = 0
    for strand in range(len(totals)):
        read, is_reverse = divmod(strand, len(totals) // len(reads.records))
        at = put_name(out, put_text(out, at, QUERY), reads.data, reads.records, read)
        at = put_column(out, at, strands.starts[strand + 1] - strands.starts[strand] - 1)
        at = put_byte(out, put_byte(out, put_column(out, at, totals[strand, 0]), TAB), STRANDS[is_reverse])
        at = put_byte(out, put_column(out, put_column(out, at, totals[strand, 1]), totals[strand, 2]), NEWLINE)
        while number < len(alignments.records) and alignments.records[number].query == strand:
            found, view = alignments.records[number], orient(strands, alignments, number, 0)
            at = put_text(out, at, HAPLOTYPE)
            for column in found.count, found.score, len(view.ops) - found.matches:
                at = put_column(out, at, column)
            at, number = put_byte(out, put_cs(out, put_byte(out, at, TAB), view, True), NEWLINE), number + 1
        at = put_text(out, at, END)
    return at


def haplotype_lines(reads: Reads, haplotypes: Haplotypes) -> Bytes:
    records, strands = haplotypes.found.records, len(haplotypes.totals)
    size = 2 * name_bytes(reads.records, np.arange(len(reads.records))) + LINE_BYTES * (strands + len(records))
    out = np.empty(size + BYTES_PER_OP * int((records["end_op"] - records["first_op"]).sum()), np.uint8)
    return out[: _write_haplotypes(reads, haplotypes, out)]
