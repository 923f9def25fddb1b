"""Finds where the stretch around each exact match ends, by extending it along one of its copies.

The left flank is taken as the right one of the reverse complement, so a read's two strands take the very same steps.
"""

import numpy as np

from rbindex.align.extension import XDrop
from rbindex.arrays import Ints
from rbindex.jit import inline, kernel
from rbindex.search.excerpts import excerpts_of
from rbindex.search.queries import Queries, Span, Spans, lengths_of, make_spans, sizes_of
from rbindex.searcher import Searcher
from rbindex.verdict.bridging import LEFT, RIGHT

X_DROP = XDrop(drop=28, half_width=12, end_bonus=5)  # with the bonus, an error in a read's last bases leaves none over
CONTEXT = 36  # bases of the seed that choose its copy at the first try
OVERLAP = 14  # bases of the next seed, which pay for crossing to it. No seed is shorter
LOOK_BACK = 400  # bases, a little more than an Alu
LONGEST_FLANK = 1 << 14  # bounds the memory. What aligns for so long has seeds of its own


@inline
def _edge(seed: Span, step: int) -> int:
    return seed.end if step == RIGHT else seed.start


@kernel
def _find_longest_behind(seeds: Spans, step: int, numbers: Ints) -> None:
    for place in range(len(numbers)):
        seed, longest, other = seeds[numbers[place]], numbers[place], numbers[place] - step
        while 0 <= other < len(seeds) and seeds[other].query == seed.query:
            if abs(_edge(seed, step) - _edge(seeds[other], step)) > LOOK_BACK:
                break
            if seeds[other].end - seeds[other].start > seeds[longest].end - seeds[longest].start:
                longest = other
            other -= step
        numbers[place] = longest


def _reach(searcher: Searcher, queries: Queries, seeds: Spans, step: int, context: int, most: Ints) -> Ints:
    """How many bases beyond each seed, up to `most`, belong with it."""
    if not len(seeds):
        return most
    edges = seeds["end" if step == RIGHT else "start"]

    def beside_edges(sizes: Ints) -> Queries:
        spans = make_spans(seeds["query"], edges + sizes.clip(max=0), edges + sizes.clip(min=0))
        return excerpts_of(queries, spans, is_revcomp=step == LEFT)

    rows, _ = searcher.intervals_of(beside_edges(-step * np.minimum(sizes_of(seeds), context)))
    flanks = beside_edges(step * np.minimum(most, LONGEST_FLANK))
    return searcher.extend(rows, np.ones_like(rows), flanks, X_DROP)["reach"]


def _gains(searcher: Searcher, queries: Queries, seeds: Spans, step: int, enough: Ints, most: Ints) -> Ints:
    """How far each seed goes on. In a repeat its end may choose the wrong copy, so more context gets a try too."""
    gains, tried, edges = np.zeros_like(most), np.flatnonzero(enough > 0), seeds["end" if step == RIGHT else "start"]
    gains[tried] = _reach(searcher, queries, seeds[tried], step, CONTEXT, most[tried])
    _find_longest_behind(seeds, step, others := (short := np.flatnonzero(gains < enough)).copy())
    behind = np.abs(edges[short] - edges[others])
    is_new = (behind > 0) | (sizes_of(seeds[others]) > CONTEXT)
    short, others, behind = short[is_new], others[is_new], behind[is_new]
    again = _reach(searcher, queries, seeds[others], step, LOOK_BACK, most[short] + behind)
    gains[short] = np.maximum(gains[short], again - behind)
    return gains


def extended(searcher: Searcher, queries: Queries, seeds: Spans, slack: int) -> Spans:
    """Ordered exact matches, each carried on both ways. Gaps of up to `slack` are left as they are."""
    query, start, end = seeds["query"], seeds["start"], seeds["end"]
    has_next = np.diff(query, append=-1) == 0
    after = np.where(has_next, np.roll(start, -1), lengths_of(queries)[query]) - end
    rightward = _gains(searcher, queries, seeds, RIGHT, after - slack * has_next, after + OVERLAP * has_next)

    has_last = np.roll(has_next, 1)
    before = np.where(has_last, np.roll(after, 1), start)
    is_closed = has_last & (before - np.roll(rightward, 1) <= slack)
    enough = np.where(is_closed, 0, before - slack * has_last)
    leftward = _gains(searcher, queries, seeds, LEFT, enough, before + OVERLAP * has_last)
    return make_spans(query, start - leftward, end + rightward)
