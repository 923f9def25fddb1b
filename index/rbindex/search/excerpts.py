"""Regions of queries as queries of their own, and as their other strand."""

import numpy as np

from rbindex.alphabet import COMPLEMENT, N
from rbindex.arrays import Array, Bytes, Ints, offsets
from rbindex.jit import inline, kernel
from rbindex.machine.text import STRIDE, store_window
from rbindex.machine.words import copy_bytes, peek
from rbindex.search.queries import MARGIN, Queries, Spans, lengths_of, make_spans, sizes_of


@inline
def _complement(symbol: int) -> int:
    return symbol ^ 3 if symbol < N else symbol


@kernel
def _copy_regions(queries: Queries, regions: Spans, is_revcomp: Array, excerpts: Queries) -> None:
    for number in range(len(regions)):
        span, begin, at = regions[number], queries.starts[regions[number].query], excerpts.starts[number]
        if not is_revcomp[number]:
            copy_bytes(excerpts.text, at, queries.text, begin + span.start, begin + span.end)
            continue
        for offset in range(span.end - span.start):
            symbol = peek(queries.text, begin + span.end - 1 - offset)
            excerpts.text[np.uint64(at + offset)] = _complement(symbol)


def excerpts_of(queries: Queries, regions: Spans, is_revcomp: Array | bool = False) -> Queries:
    starts = offsets(sizes_of(regions) + 1) + MARGIN
    excerpts = Queries(np.full(starts[-1] + MARGIN, N, np.uint8), starts)
    _copy_regions(queries, regions, np.full(len(regions), is_revcomp), excerpts)
    return excerpts


@inline
def copy_lesser_strand(text: Bytes, start: int, end: int, out: Bytes) -> bool:
    """Copy the strand of a query that sorts first, and maybe a window more. Return whether it is the other strand."""
    at, mirror = start, start + end - 1
    while at < end and peek(text, at) == _complement(peek(text, mirror - at)):
        at += 1
    is_reversed = at < end and peek(text, at) > _complement(peek(text, mirror - at))
    for at in range(start, end, STRIDE):
        store_window(out, at, text, mirror + 1 - at - STRIDE if is_reversed else at, is_reversed)
    out[np.uint64(end)] = N
    return is_reversed


def whole(queries: Queries) -> Spans:
    lengths = lengths_of(queries)
    return make_spans(np.arange(len(lengths)), 0, lengths)


def put_back(spans: Spans, regions: Spans) -> None:
    """Turn spans of excerpts into spans of the queries that they came from."""
    around = regions[spans["query"]]
    spans["query"] = around["query"]
    spans["start"] += around["start"]
    spans["end"] += around["start"]


def revcomp(queries: Queries) -> Queries:
    """The reverse complement of the whole text, so the last query comes first."""
    return Queries(COMPLEMENT[queries.text[::-1]], len(queries.text) + 1 - queries.starts[::-1])


def revcomp_spans(spans: Spans, lengths: Ints) -> Spans:
    """Where spans of queries with these lengths lie in their `revcomp`."""
    length = lengths[spans["query"]]
    return make_spans(len(lengths) - 1 - spans["query"], length - spans["end"], length - spans["start"])
