"""What a set of matches covers of each query, and what it leaves."""

from typing import Any

import numpy as np

from rbindex.arrays import Array, Bytes, Ints
from rbindex.jit import kernel
from rbindex.matches import SPAN, Spans
from rbindex.search.complexity import WORD, WORDS, is_varied, note_words, words_from
from rbindex.search.queries import Queries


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


@kernel
def _mark_varied(text: Bytes, starts: Ints, spans: Spans, needed: int, last_ends: Ints, varied: Array) -> None:
    """A tandem repeat has a long SMEM at each period. So what long spans share is read once, into `last_ends`."""
    read_from = read_to = 0
    for number in range(len(spans)):
        begin = starts[spans[number].query]
        start, end = begin + spans[number].start, begin + spans[number].end
        varied[number] = is_varied(text, start, min(end, start + WORDS), needed)
        if varied[number] or end - start <= WORDS:
            continue
        if not read_from <= start <= read_to <= end:
            last_ends[:] = 0
            read_from = read_to = start
        note_words(text, max(start, read_to - WORD + 1), end, last_ends)
        read_to, varied[number] = end, words_from(last_ends, start) >= needed


def varied_spans(queries: Queries, spans: Spans, needed: int) -> Array:
    """For each span, whether it has `needed` distinct 4-mers."""
    varied = np.ones(len(spans), np.bool_)
    if needed:
        _mark_varied(*queries, spans, needed, np.zeros(WORDS, np.int64), varied)
    return varied
