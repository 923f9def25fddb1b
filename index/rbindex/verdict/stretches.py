"""Stretches of reads: joining matches into them, cutting reads into windows, and reading them as N."""

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, offsets
from rbindex.jit import kernel
from rbindex.search.queries import Queries, Spans, make_spans

LONGEST_JOIN = 30  # bases between two matches that are taken for differences: so few could hardly be shown to match


def joined(spans: Spans, longest_gap: int = LONGEST_JOIN) -> Spans:
    """Ordered spans, with those that overlap or lie at most `longest_gap` apart made one."""
    if not len(spans):
        return spans
    query, start = spans["query"], spans["start"]
    shift = query * (int(spans["end"].max()) + longest_gap + 1)  # so that one running maximum serves all queries
    reach = np.maximum.accumulate(spans["end"] + shift)
    firsts = np.flatnonzero(np.append(True, (start + shift)[1:] > reach[:-1] + longest_gap))
    return make_spans(query[firsts], start[firsts], np.maximum.reduceat(spans["end"], firsts))


def windows(reads: Ints, lengths: Ints, longest: int, overlap: int) -> Spans:
    """Even parts of these reads. They are the same from either end, so both strands are cut alike."""
    shared = lengths - overlap
    counts = np.maximum(1, -(-shared // (longest - 1 - overlap)))
    number = np.arange(counts.sum()) - np.repeat(offsets(counts)[:-1], counts)
    read, shared, count = (np.repeat(column, counts) for column in (reads, shared, counts))
    return make_spans(read, number * shared // count, overlap - (-(number + 1) * shared // count))


@kernel
def _blank(text: Bytes, starts: Ints, spans: Spans) -> None:
    for number in range(len(spans)):
        span, begin = spans[number], starts[spans[number].query]
        for at in range(begin + span.start, begin + span.end):
            text[np.uint64(at)] = N


def blanked(queries: Queries, spans: Spans) -> Queries:
    text = queries.text.copy()
    _blank(text, queries.starts, spans)
    return Queries(text, queries.starts)
