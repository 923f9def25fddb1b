"""What searches take and give: queries, the spans of them that match, and the gaps that those leave.

Every record that a search gives has a query, and a start and an end within it, so each is also a span.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.jit import kernel

MARGIN = 48  # a window of 32 bases is read with one load, in either direction, and may overhang

SPAN = record_type("query start end")
Span: TypeAlias = Record
Spans: TypeAlias = Records

# An SMEM's copies lie `shift` after the positions of `count` rows from `row`; if `reverse`, on the other strand.
# A negative row is ~(the bit at which a tunnel has those positions).
SMEM = record_type("query start end count row", narrow="shift reverse")
SmemRecord: TypeAlias = Record
Smems: TypeAlias = Records

AlignedSpan: TypeAlias = Record  # `align/alignments.py` has the fields
AlignedSpans: TypeAlias = Records


class Queries(NamedTuple):
    """Query `i` is `text[starts[i] : starts[i + 1] - 1]`. An N follows each, so that no search needs an end test."""

    text: Bytes
    starts: Ints


def lengths_of(queries: Queries) -> Ints:
    return np.diff(queries.starts) - 1


def make_spans(query: Any, start: Any, end: Any) -> Spans:
    spans = np.empty(len(query), SPAN)
    spans["query"], spans["start"], spans["end"] = query, start, end
    return spans


def spans_of(*matches: Spans) -> Spans:
    """The query, start and end of some matches, in order. Each argument is in order already."""
    spans = [make_spans(part["query"], part["start"], part["end"]) for part in matches]
    if len(spans) == 1:
        return spans[0]
    joined = np.concatenate(spans)
    return joined[np.lexsort((joined["start"], joined["query"]))]


@kernel
def _find_gaps(spans: Spans, lengths: Ints, gaps: Spans) -> int:
    count = number = 0
    for query in range(len(lengths)):
        covered_to = 0
        while covered_to < lengths[query]:
            start = end = lengths[query]
            if number < len(spans) and spans[number].query == query:
                start, end, number = spans[number].start, spans[number].end, number + 1
            if start > covered_to:
                gaps[count].query, gaps[count].start, gaps[count].end = query, covered_to, start
                count += 1
            covered_to = max(covered_to, end)
        while number < len(spans) and spans[number].query == query:
            number += 1
    return count


def find_gaps(spans: Spans, lengths: Ints) -> Spans:
    """Every region that none of the ordered `spans` covers."""
    gaps = np.empty(len(spans) + len(lengths), SPAN)
    return gaps[: _find_gaps(spans, lengths, gaps)]


def sizes_of(spans: Spans) -> Ints:
    return spans["end"] - spans["start"]


def covered_bases(gaps: Spans, lengths: Ints) -> Ints:
    return lengths - np.bincount(gaps["query"], sizes_of(gaps), len(lengths)).astype(np.int64)
