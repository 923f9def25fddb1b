"""SMEMs with their places: as PAF, whose twelve columns alignments share, or as `ropebwt3 mem -p` lists them."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.catalog import Catalog
from rbindex.jit import inline, kernel
from rbindex.machine.words import copy_bytes, prefetch
from rbindex.search.queries import Smems, Span, Spans
from rbindex.searcher import Hits
from rbstream.reading.records.parse import Reads
from rbstream.writing.text import (
    COLON,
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

AHEAD = 4
STRANDS = literal(b"+-")
NO_MAPQ = literal(b"\t255")
COUNT_TAG = literal(b"\trh:i:")


class Paf(NamedTuple):
    reads: Reads
    catalog: Catalog
    hits: Hits
    out: Bytes


def new_paf(reads: Reads, catalog: Catalog, matches: Spans, hits: Hits, more: int = 0) -> Paf:
    targets, bounds = hits.places.sequence, catalog.names.bounds
    names = name_bytes(reads.records, matches["query"][hits.match]) + (bounds[targets + 1] - bounds[targets]).sum()
    return Paf(reads, catalog, hits, np.empty(names + 14 * NUMBER_BYTES * len(targets) + more, np.uint8))


@inline
def put_paf_columns(paf: Paf, at: int, hit: int, match: Span, target_span: int, matches: int, block: int) -> int:
    out, starts, names, places = paf.out, paf.reads.queries.starts, paf.catalog.names, paf.hits.places
    target, bounds = places.sequence[hit], paf.catalog.string_bounds
    at = put_name(out, at, paf.reads.data, paf.reads.records, match.query)
    for number in starts[match.query + 1] - starts[match.query] - 1, match.start, match.end:
        at = put_column(out, at, number)
    at = put_byte(out, put_byte(out, put_byte(out, at, TAB), STRANDS[places.reverse[hit]]), TAB)
    at = copy_bytes(out, at, names.text, names.bounds[target], names.bounds[target + 1])
    length, start = bounds[2 * target + 1] - bounds[2 * target] - 1, places.start[hit]
    for number in length, start, start + target_span, matches, block:
        at = put_column(out, at, number)
    return put_text(out, at, NO_MAPQ)


@inline
def _fetch_names(paf: Paf, hit: int) -> None:
    """Those of the hits to come. Draft genomes have too many contigs for the cache."""
    targets, names = paf.hits.places.sequence, paf.catalog.names
    later, sooner = targets[min(hit + 2 * AHEAD, len(targets) - 1)], targets[min(hit + AHEAD, len(targets) - 1)]
    prefetch(names.bounds, later)
    prefetch(paf.catalog.string_bounds, 2 * later)
    prefetch(names.text, names.bounds[sooner])


@kernel
def _write_smems(paf: Paf, smems: Smems) -> int:
    at = 0
    for hit in range(len(paf.hits.match)):
        _fetch_names(paf, hit)
        smem = smems[paf.hits.match[hit]]
        size = smem.end - smem.start
        at = put_text(paf.out, put_paf_columns(paf, at, hit, smem, size, size, size), COUNT_TAG)
        at = put_byte(paf.out, put_number(paf.out, at, smem.count), NEWLINE)
    return at


def smem_lines(reads: Reads, catalog: Catalog, smems: Smems, hits: Hits) -> Bytes:
    paf = new_paf(reads, catalog, smems, hits)
    return paf.out[: _write_smems(paf, smems)]


@kernel
def _write_positions(paf: Paf, smems: Smems, listed: Ints) -> int:
    out, names, places = paf.out, paf.catalog.names, paf.hits.places
    at = first_hit = 0
    for number in range(len(smems)):
        smem = smems[number]
        at = put_name(out, at, paf.reads.data, paf.reads.records, smem.query)
        for column in smem.start, smem.end, smem.count, listed[number]:
            at = put_column(out, at, column)
        for hit in range(first_hit, first_hit + listed[number]):
            target = places.sequence[hit]
            at = copy_bytes(out, put_byte(out, at, TAB), names.text, names.bounds[target], names.bounds[target + 1])
            at = put_byte(out, put_byte(out, put_byte(out, at, COLON), STRANDS[places.reverse[hit]]), COLON)
            at = put_number(out, at, places.start[hit])
        at, first_hit = put_byte(out, at, NEWLINE), first_hit + listed[number]
    return at


def position_lines(reads: Reads, catalog: Catalog, smems: Smems, hits: Hits) -> Bytes:
    """A line for each SMEM, with all its positions."""
    paf = new_paf(reads, catalog, smems, hits)  # which takes more
    return paf.out[: _write_positions(paf, smems, np.bincount(hits.match, minlength=len(smems)))]
