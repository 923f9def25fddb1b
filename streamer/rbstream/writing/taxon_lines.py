"""A line for each fragment's call: in our table, or as Kraken 2 writes it."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints, offsets
from rbindex.classification.classifier import Calls
from rbindex.classification.taxonomy import UNCLASSIFIED, Taxonomy
from rbindex.fragments import Fragments
from rbindex.jit import inline, kernel
from rbindex.machine.words import copy_bytes, peek
from rbindex.search.queries import Spans
from rbstream.reading.records.names import DOT, FOUR, ONE, SLASH, UNDERSCORE
from rbstream.reading.records.parse import Reads
from rbstream.writing.text import (
    COLON,
    NEWLINE,
    NUMBER_BYTES,
    TAB,
    ZERO,
    literal,
    name_bytes,
    put_byte,
    put_column,
    put_number,
    put_text,
)

IS_CLASSIFIED, IS_NOT, SPACE, BAR, TWO = b"CU |2"
NO_IDENTITY, BETWEEN_MATES = literal(b"NA"), literal(b"|:| ")


class Labels(NamedTuple):
    """By node, and last for UNCLASSIFIED."""

    taxids: Ints
    text: Bytes  # the three columns of each taxon
    starts: Ints
    ends: Ints


def labels_of(taxonomy: Taxonomy) -> Labels:
    columns = [f"\t{taxid}\t{name}\t{rank}\t".encode() for taxid, name, rank in taxonomy.taxa]
    bounds, taxids = offsets(np.array(list(map(len, columns)))), np.array([taxon.taxid for taxon in taxonomy.taxa])
    return Labels(taxids, np.frombuffer(bytearray().join(columns), np.uint8), bounds[:-1], bounds[1:])


@inline
def _put_fragment_name(out: Bytes, at: int, reads: Reads, first: int, end: int) -> int:
    """A pair's is its first read's, without the mate's number."""
    data, start, stop = reads.data, reads.records[first].start + 1, reads.records[first].name_end
    if end - first > 1 and stop - start > 2 and ONE <= peek(data, stop - 1) <= FOUR:
        mark, differs = peek(data, stop - 2), peek(data, stop - 1) != peek(data, reads.records[first + 1].name_end - 1)
        if mark == SLASH or (differs and mark in (DOT, UNDERSCORE)):
            stop -= 2
    return copy_bytes(out, at, data, start, stop)


@inline
def _put_krakens_name(out: Bytes, at: int, reads: Reads, first: int, end: int) -> int:
    """Kraken 2 strips only a pair's /1 or /2, and KrakenTools looks for the reads by what is left."""
    data, start, stop = reads.data, reads.records[first].start + 1, reads.records[first].name_end
    if end - first > 1 and stop - start > 2 and peek(data, stop - 2) == SLASH and ONE <= peek(data, stop - 1) <= TWO:
        stop -= 2
    return copy_bytes(out, at, data, start, stop)


@inline
def _put_thousandths(out: Bytes, at: int, thousandths: int) -> int:
    at = put_byte(out, put_byte(out, at, ZERO + thousandths // 1000), DOT)
    for unit in 100, 10, 1:
        at = put_byte(out, at, ZERO + thousandths // unit % 10)
    return at


@kernel
def _write_table(
    reads: Reads, firsts: Ints, lengths: Ints, clades: Ints, identities: Ints, labels: Labels, out: Bytes
) -> int:
    at = 0
    for fragment in range(len(clades)):
        at = _put_fragment_name(out, at, reads, firsts[fragment], firsts[fragment + 1])
        at, clade = put_column(out, at, lengths[fragment]), clades[fragment]
        at = copy_bytes(out, at, labels.text, labels.starts[clade], labels.ends[clade])
        at = (
            put_text(out, at, NO_IDENTITY) if clade == UNCLASSIFIED else _put_thousandths(out, at, identities[fragment])
        )
        at = put_byte(out, at, NEWLINE)
    return at


def table_lines(reads: Reads, fragments: Fragments, calls: Calls, labels: Labels) -> Bytes:
    firsts, thousandths = offsets(np.bincount(fragments.of_read)), np.nan_to_num(1000 * calls.identities).round()
    size = name_bytes(reads.records, firsts[:-1]) + (labels.ends - labels.starts + 2 * NUMBER_BYTES)[calls.clades].sum()
    out = np.empty(size, np.uint8)
    return out[
        : _write_table(reads, firsts, fragments.lengths, calls.clades, thousandths.astype(np.int64), labels, out)
    ]


@inline
def _put_run(out: Bytes, at: int, taxid: int, bases: int) -> int:
    return put_byte(out, put_number(out, put_byte(out, put_number(out, at, taxid), COLON), bases), SPACE)


@inline
def _put_runs(out: Bytes, at: int, smems: Spans, taxids: Ints, length: int) -> int:
    """A base that two SMEMs cover goes to the first."""
    taxid = start = end = 0
    for number in range(len(smems)):
        if smems[number].start > end or taxids[number] != taxid:
            if end > start:
                at = _put_run(out, at, taxid, end - start)
            if smems[number].start > end:
                at = _put_run(out, at, 0, smems[number].start - end)
            taxid, start = taxids[number], max(end, smems[number].start)
        end = smems[number].end
    if end > start:
        at = _put_run(out, at, taxid, end - start)
    return _put_run(out, at, 0, length - end) if length > end or not length else at


@kernel
def _write_kraken(
    reads: Reads, firsts: Ints, taxids: Ints, smems: Spans, first_smems: Ints, smem_taxids: Ints, out: Bytes
) -> int:
    at, starts = 0, reads.queries.starts
    for fragment in range(len(taxids)):
        first, end = firsts[fragment], firsts[fragment + 1]
        at = put_byte(out, put_byte(out, at, IS_CLASSIFIED if taxids[fragment] else IS_NOT), TAB)
        at = put_column(out, _put_krakens_name(out, at, reads, first, end), taxids[fragment])
        for read in range(first, end):
            at = put_number(out, put_byte(out, at, BAR if read > first else TAB), starts[read + 1] - 1 - starts[read])
        for read in range(first, end):
            at = put_text(out, at, BETWEEN_MATES) if read > first else put_byte(out, at, TAB)
            lo, hi = first_smems[read], first_smems[read + 1]
            at = _put_runs(out, at, smems[lo:hi], smem_taxids[lo:hi], starts[read + 1] - 1 - starts[read])
        put_byte(out, at - 1, NEWLINE)
    return at


def kraken_lines(reads: Reads, fragments: Fragments, calls: Calls, labels: Labels) -> Bytes:
    firsts, count = offsets(np.bincount(fragments.of_read)), len(fragments.of_read)
    first_smems = offsets(np.bincount(calls.smems["query"], minlength=count))
    out = np.empty(name_bytes(reads.records, firsts[:-1]) + NUMBER_BYTES * (5 * count + 4 * len(calls.smems)), np.uint8)
    taxids, smem_taxids = labels.taxids[calls.clades], labels.taxids[calls.smem_clades]
    return out[: _write_kraken(reads, firsts, taxids, calls.smems, first_smems, smem_taxids, out)]
