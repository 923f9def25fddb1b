"""X-drop extension of exact matches, to find where the stretch around them ends.

The target is read out of the BWT as it is needed, along one copy of the seed, so no samples are used. It is aligned
by furthest-reaching diagonals (Ukkonen; Myers): each round allows one more edit. Going right, the copy is that of the
seed's reverse complement, so a read's two strands take the very same steps.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import lf_any, symbol_at
from rbindex.jit import inline, kernel, rare
from rbindex.machine.words import peek
from rbindex.matches import Span, Spans
from rbindex.search.queries import Queries, lengths_of
from rbindex.verdict.bridging import LEFT, RIGHT, Course, Tip, follow

EDIT_COST = 4  # each base of the read scores 1, so an extension pays while under a quarter of them differ
X_DROP = 28
END_BONUS = 5  # for going all the way, so that an error in a read's last bases does not leave them over
BAND = 12  # diagonals on each side of the leading one
CONTEXT = 36  # bases of the seed that choose its copy
OVERLAP = 14  # bases of the next seed, which pay for crossing to it. No seed is shorter
LOOK_BACK = 400  # bases, a little more than an Alu
DIAGONALS = 32  # a power of two that holds the band
UNREACHED = -2

COPY = record_type("row length")  # how far the target has been read


class Extending(NamedTuple):
    bwt: Bwt
    text: Bytes
    target: Bytes
    copy: Records
    fronts: Ints  # [edits % 2, diagonal % DIAGONALS]: the read's bases aligned. On diagonal d the target has d more


@inline
def _target_base(work: Extending, copy: Record, place: int) -> int:
    while copy.length <= place:
        symbol = symbol_at(work.bwt, copy.row)
        if symbol != SENTINEL:
            copy.row = lf_any(work.bwt, symbol, copy.row)
        work.target[copy.length] = symbol
        copy.length += 1
    return peek(work.target, place)


@inline
def _slide(work: Extending, origin: int, step: int, diagonal: int, aligned: int, most: int) -> int:
    complement = 3 if step == RIGHT else 0
    while aligned < most:
        symbol = peek(work.text, origin + step * aligned)
        if symbol >= N or symbol ^ complement != _target_base(work, work.copy[0], aligned + diagonal):
            break
        aligned += 1
    return min(aligned, most)


@inline
def _front(fronts: Ints, low: int, high: int, diagonal: int) -> int:
    return fronts[diagonal & (DIAGONALS - 1)] if low <= diagonal <= high else UNREACHED


@rare
def _extend(work: Extending, origin: int, step: int, seed_length: int, most: int) -> int:
    """How many bases from `origin` on, up to `most`, belong with the exact match that ends before it."""
    context = min(seed_length, CONTEXT)
    rows = follow(work.bwt, work.text, Tip(0, work.bwt.rows, origin - step * context), Course(0, step, origin), context)
    work.copy[0].row, work.copy[0].length = rows.lo, 0
    edits = low = high = leader = 0
    lead = best = best_score = work.fronts[0, 0] = _slide(work, origin, step, 0, 0, most)
    while lead < most and lead - EDIT_COST * edits >= best_score - X_DROP:
        old, new, edits = work.fronts[edits & 1], work.fronts[~edits & 1], edits + 1
        first, last = max(low - 1, leader - BAND), min(high + 1, leader + BAND)
        for diagonal in range(first, last + 1):
            substituted, inserted = _front(old, low, high, diagonal) + 1, _front(old, low, high, diagonal + 1) + 1
            aligned = max(substituted, inserted, _front(old, low, high, diagonal - 1))
            aligned = new[diagonal & (DIAGONALS - 1)] = _slide(work, origin, step, diagonal, aligned, most)
            if aligned > lead:
                lead, leader = aligned, diagonal
        low, high, score = first, last, lead - EDIT_COST * edits + END_BONUS * (lead == most)
        if score > best_score:
            best, best_score = lead, score
    return best


@inline
def _edge(seed: Span, step: int) -> int:
    """The first base beyond it."""
    return seed.end if step == RIGHT else seed.start - 1


@inline
def _longest_behind(seeds: Spans, number: int, step: int) -> int:
    seed, longest, other = seeds[number], number, number - step
    while 0 <= other < len(seeds) and seeds[other].query == seed.query:
        if abs(_edge(seed, step) - _edge(seeds[other], step)) > LOOK_BACK:
            break
        if seeds[other].end - seeds[other].start > seeds[longest].end - seeds[longest].start:
            longest = other
        other -= step
    return longest


@rare
def _reach(work: Extending, begin: int, seeds: Spans, number: int, step: int, enough: int, most: int) -> int:
    """How far a seed goes on. In a repeat it may be of the wrong copy, so a longer one behind it gets a try too."""
    seed, edge = seeds[number], _edge(seeds[number], step)
    gained = _extend(work, begin + edge, step, seed.end - seed.start, most) if most else 0
    if gained >= enough:
        return gained
    other = seeds[_longest_behind(seeds, number, step)]
    behind = abs(edge - _edge(other, step))
    if behind:
        origin = begin + _edge(other, step)
        gained = max(gained, _extend(work, origin, step, other.end - other.start, most + behind) - behind)
    return gained


@kernel
def _extend_seeds(work: Extending, starts: Ints, seeds: Spans, slack: int, out: Spans) -> None:
    for number in range(len(seeds)):
        seed, begin = seeds[number], starts[seeds[number].query]
        if number == 0 or seeds[number - 1].query != seed.query:
            out[number].start -= _reach(work, begin, seeds, number, LEFT, seed.start, seed.start)
        elif seed.start - out[number - 1].end > slack:
            gap = seed.start - seeds[number - 1].end
            out[number].start -= _reach(work, begin, seeds, number, LEFT, gap - slack, gap + OVERLAP)
        if number + 1 == len(seeds) or seeds[number + 1].query != seed.query:
            rest = starts[seed.query + 1] - 1 - begin - seed.end
            out[number].end += _reach(work, begin, seeds, number, RIGHT, rest, rest)
        elif seeds[number + 1].start - seed.end > slack:
            gap = seeds[number + 1].start - seed.end
            out[number].end += _reach(work, begin, seeds, number, RIGHT, gap - slack, gap + OVERLAP)


def extended(bwt: Bwt, queries: Queries, seeds: Spans, slack: int) -> Spans:
    """Ordered exact matches, each carried on both ways. Gaps of up to `slack` are left as they are."""
    longest = int(lengths_of(queries).max(initial=0))
    target = np.empty(2 * (longest + X_DROP), np.uint8)  # the X-drop lets it run only a quarter ahead of the read
    work = Extending(bwt, queries.text, target, np.empty(1, COPY), np.empty((2, DIAGONALS), np.int64))
    out = seeds.copy()
    _extend_seeds(work, queries.starts, seeds, slack, out)
    return out
