"""Tells a match that is evidence of origin from one by chance, and from poly-A, poly-G or a short tandem repeat.

A repeat of period p has p distinct 4-mers however long it is, and each flaw or flanking base adds a few. A random
31-mer has 26 on average.
"""

import math

import numpy as np

from rbindex.arrays import Array, Bytes, Ints
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, popcount
from rbindex.search.queries import Queries, Spans

K = 4
KMERS = 4**K
MOST_NEEDED = 21


def chance_length(places: int) -> float:
    """About how many bases a random query matches somewhere among so many places. Each more is four times as rare."""
    return math.log(places + 1, 4)


def variety_needed(min_length: int) -> int:
    """The distinct 4-mers asked of a match. Shorter matches cannot hold as many."""
    return max(0, min(MOST_NEEDED, 3 * (min_length - K + 1) // 4))


@inline
def is_varied(text: Bytes, start: int, end: int, needed: int) -> bool:
    """Whether `text[start:end]` has at least `needed` distinct 4-mers."""
    kmer = after_a = after_c = after_g = after_t = 0
    for at in range(start, end):
        kmer = (kmer << 2 | (peek(text, at) & 3)) & 255
        if at - start >= K - 1:
            bit, first = 1 << (kmer & 63), kmer >> 6
            after_a, after_c = after_a | (bit * (first == 0)), after_c | (bit * (first == 1))
            after_g, after_t = after_g | (bit * (first == 2)), after_t | (bit * (first == 3))
            if popcount(after_a) + popcount(after_c) + popcount(after_g) + popcount(after_t) >= needed:
                return True
    return needed <= 0


@inline
def _note_kmers(text: Bytes, start: int, end: int, last_ends: Ints) -> None:
    """For each 4-mer in `text[start:end]`, note where it last ends."""
    kmer = 0
    for at in range(start, end):
        kmer = (kmer << 2 | (peek(text, at) & 3)) & (KMERS - 1)
        if at - start >= K - 1:
            last_ends[kmer] = at + 1


@inline
def _kmers_from(last_ends: Ints, start: int) -> int:
    """How many of the noted 4-mers occur at or after `start`."""
    count = 0
    for kmer in range(KMERS):
        count += peek(last_ends, kmer) >= start + K
    return count


@kernel
def _mark_varied(text: Bytes, starts: Ints, spans: Spans, needed: int, last_ends: Ints, varied: Array) -> None:
    """A tandem repeat has a long SMEM at each period. So what long spans share is read once, into `last_ends`."""
    read_from = read_to = 0
    for number in range(len(spans)):
        begin = starts[spans[number].query]
        start, end = begin + spans[number].start, begin + spans[number].end
        varied[number] = is_varied(text, start, min(end, start + KMERS), needed)
        if varied[number] or end - start <= KMERS:
            continue
        if not read_from <= start <= read_to <= end:
            last_ends[:] = 0
            read_from = read_to = start
        _note_kmers(text, max(start, read_to - K + 1), end, last_ends)
        read_to, varied[number] = end, _kmers_from(last_ends, start) >= needed


def varied_spans(queries: Queries, spans: Spans, needed: int) -> Array:
    """For each span, whether it has `needed` distinct 4-mers."""
    varied = np.ones(len(spans), np.bool_)
    if needed:
        _mark_varied(*queries, spans, needed, np.zeros(KMERS, np.int64), varied)
    return varied
