"""Alignments as PAF, or as lists of haplotypes. As in minimap2, CIGAR and cs run along the target's forward strand."""

from typing import NamedTuple

import numpy as np

from rbindex.align.alignments import DELETION, INSERTION, KIND_SHIFT, MATCH, MISMATCH, SYMBOL_MASK, Alignments
from rbindex.align.diversity import Haplotypes
from rbindex.alphabet import COMPLEMENT, LETTERS
from rbindex.arrays import Bytes
from rbindex.catalog import Catalog
from rbindex.jit import inline, kernel
from rbindex.search.queries import AlignedSpan, Queries
from rbindex.searcher import Hits
from rbstream.reading.records.parse import Reads
from rbstream.writing.paf import COUNT_TAG, STRANDS, Paf, new_paf, put_paf_columns
from rbstream.writing.text import (
    NEWLINE,
    NUMBER_BYTES,
    TAB,
    literal,
    name_bytes,
    put_byte,
    put_column,
    put_name,
    put_number,
    put_text,
)

EDITS_TAG, SCORE_TAG, CIGAR_TAG, CS_TAG, TARGET_TAG = (
    literal(b"\t%s:" % tag) for tag in (b"NM:i", b"AS:i", b"cg:Z", b"cs:Z", b"rs:Z")
)
CIGAR_LETTERS, CS_SIGNS = literal(b"=XID"), literal(b":*+-")
LOWER_CASE = 32
BYTES_PER_OP = 6  # at most 2 of CIGAR, 3 of cs and 1 of rs
BYTES_FOR_TAGS = 64  # their names and numbers
QUERY, HAPLOTYPE, END = literal(b"QS\t"), literal(b"QH"), literal(b"//\n")
HAPLOTYPE_BYTES = 5 * NUMBER_BYTES  # of a line, without a name or cs


class Oriented(NamedTuple):
    """An alignment's ops and query bases, in the order and on the strand in which they are written."""

    ops: Bytes
    bases: Bytes
    reverse: int


@inline
def _kind(view: Oriented, place: int) -> int:
    return view.ops[-1 - place if view.reverse else place] >> KIND_SHIFT


@inline
def _letter(symbols: Bytes, place: int, reverse: int) -> int:
    return LETTERS[COMPLEMENT[symbols[-1 - place] & SYMBOL_MASK] if reverse else symbols[place] & SYMBOL_MASK]


@inline
def _end_of_kind(view: Oriented, place: int) -> int:
    end = place + 1
    while end < len(view.ops) and _kind(view, end) == _kind(view, place):
        end += 1
    return end


@inline
def _put_cigar(out: Bytes, at: int, view: Oriented) -> int:
    place = 0
    while place < len(view.ops):
        end = _end_of_kind(view, place)
        at, place = put_byte(out, put_number(out, at, end - place), CIGAR_LETTERS[_kind(view, place)]), end
    return at


@inline
def _put_cs(out: Bytes, at: int, view: Oriented, query_first: bool) -> int:
    """`query_first` swaps the two bases of a mismatch, as ropebwt3 has them."""
    first = base = 0
    while first < len(view.ops):
        kind, end = _kind(view, first), _end_of_kind(view, first)
        if kind == MATCH:
            at, base = put_number(out, put_byte(out, at, CS_SIGNS[kind]), end - first), base + end - first
        else:
            for place in range(first, end):
                if place == first or kind == MISMATCH:
                    at = put_byte(out, at, CS_SIGNS[kind])
                if kind != INSERTION:
                    at = put_byte(out, at, _letter(view.ops, place, view.reverse) | LOWER_CASE)
                if kind != DELETION:
                    at, base = put_byte(out, at, _letter(view.bases, base, view.reverse) | LOWER_CASE), base + 1
                if kind == MISMATCH and query_first:
                    out[at - 2], out[at - 1] = out[at - 1], out[at - 2]
        first = end
    return at


@inline
def _put_tags(out: Bytes, at: int, found: AlignedSpan, view: Oriented, with_target: bool) -> int:
    at = put_number(out, put_text(out, at, EDITS_TAG), len(view.ops) - found.matches)
    at = put_number(out, put_text(out, at, SCORE_TAG), found.score)
    at = put_number(out, put_text(out, at, COUNT_TAG), found.count)
    at = _put_cigar(out, put_text(out, at, CIGAR_TAG), view)
    at = _put_cs(out, put_text(out, at, CS_TAG), view, False)
    if with_target:
        at = put_text(out, at, TARGET_TAG)
        for op in view.ops:
            if op >> KIND_SHIFT != INSERTION:
                at = put_byte(out, at, LETTERS[op & SYMBOL_MASK])
    return at


@inline
def _orient(queries: Queries, alignments: Alignments, number: int, reverse: int) -> Oriented:
    found = alignments.records[number]
    bases = queries.text[queries.starts[found.query] :][found.start : found.end]
    return Oriented(alignments.ops[found.first_op : found.end_op], bases, reverse)


@kernel
def _write_cigar_and_cs(
    queries: Queries, alignments: Alignments, number: int, reverse: int, query_first: bool, out: Bytes
) -> int:
    view = _orient(queries, alignments, number, reverse)
    return _put_cs(out, put_byte(out, _put_cigar(out, 0, view), NEWLINE), view, query_first)


def cigar_and_cs(
    queries: Queries, alignments: Alignments, number: int, reverse: bool, query_first: bool = False
) -> list[str]:
    out = np.empty(BYTES_PER_OP * len(alignments.ops) + NUMBER_BYTES, np.uint8)
    size = _write_cigar_and_cs(queries, alignments, number, int(reverse), query_first, out)
    return out[:size].tobytes().decode().split()


@kernel
def _write_alignments(paf: Paf, alignments: Alignments, with_target: bool) -> int:
    at = 0
    for hit in range(len(paf.hits.match)):
        found = alignments.records[paf.hits.match[hit]]
        view = _orient(paf.reads.queries, alignments, paf.hits.match[hit], paf.hits.places.reverse[hit])
        at = put_paf_columns(paf, at, hit, found, found.target_length, found.matches, len(view.ops))
        at = put_byte(paf.out, _put_tags(paf.out, at, found, view, with_target), NEWLINE)
    return at


def alignment_lines(reads: Reads, catalog: Catalog, alignments: Alignments, hits: Hits, with_target: bool) -> Bytes:
    records = alignments.records
    ops = int((records["end_op"] - records["first_op"])[hits.match].sum())
    paf = new_paf(reads, catalog, records, hits, BYTES_PER_OP * ops + BYTES_FOR_TAGS * len(hits.match))
    return paf.out[: _write_alignments(paf, alignments, with_target)]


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
            found, view = alignments.records[number], _orient(strands, alignments, number, 0)
            at = put_text(out, at, HAPLOTYPE)
            for column in found.count, found.score, len(view.ops) - found.matches:
                at = put_column(out, at, column)
            at, number = put_byte(out, _put_cs(out, put_byte(out, at, TAB), view, True), NEWLINE), number + 1
        at = put_text(out, at, END)
    return at


def haplotype_lines(reads: Reads, haplotypes: Haplotypes) -> Bytes:
    """Those of `ropebwt3 sw --all-e2e`, which rb3tools.js reads."""
    records, strands = haplotypes.found.records, len(haplotypes.totals)
    size = 2 * name_bytes(reads.records, np.arange(len(reads.records))) + HAPLOTYPE_BYTES * (strands + len(records))
    out = np.empty(size + BYTES_PER_OP * int((records["end_op"] - records["first_op"]).sum()), np.uint8)
    return out[: _write_haplotypes(reads, haplotypes, out)]
