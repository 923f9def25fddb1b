"""X-drop extension of a seed's flank along the text that follows each of its copies, for masking and classification.

That text is read out of the BWT. Copies walk as one interval for as long as they agree, so the work goes by the
haplotypes and not by the genomes. A long flank is read in portions, since most extensions end early. None of this needs
samples.

Each haplotype is aligned by furthest-reaching diagonals (Ukkonen 1985; Myers 1986). Each round allows one more edit. On
diagonal d, the target has given d bases more than the flank.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.align.scoring import USUAL
from rbindex.alphabet import SENTINEL, SYMBOLS
from rbindex.arrays import Bytes, Ints, Records, record_type
from rbindex.bwt.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import symbol_at
from rbindex.bwt.walks import BRANCH, WALK_FIELDS, Branches, Walks, fork, glide_together, set_out
from rbindex.jit import inline, kernel, rare
from rbindex.machine.emitter import WIDTH
from rbindex.machine.vectors import Vector, in_lane, load_vector
from rbindex.machine.words import load_word, peek, trailing_zeros
from rbindex.search.queries import Queries, lengths_of

EDIT_COST = USUAL.match + USUAL.mismatch  # each base of the flank scores 1, even if it differs
DIAGONALS = 32  # a power of two that holds any width, and two more on each side
_UNREACHED = -(1 << 32)

SHORT_FLANK = 150  # is read whole
FIRST_PORTION = 64  # of a longer one
EXTRA_BASES = 6  # of the target, for a deletion
HAPLOTYPE = record_type("flank row count score reach")  # its rows are those at which its walk ended
Haplotypes: TypeAlias = Records
# A walk has read `steps` bases of the `wanted`. The rows that parted from it wait on a stack.
WALKS = lane_columns(f"{WALK_FIELDS} wanted flank waiting")


class XDrop(NamedTuple):
    drop: int
    half_width: int  # diagonals on each side of the leading one
    end_bonus: int  # for going all the way

    def longest_target(self, flank_length: int) -> int:
        """The X-drop lets it run only a quarter ahead of the flank."""
        return 2 * (flank_length + self.drop)


class Facing(NamedTuple):
    """A word may be read past the end of either. An N is another symbol in each, so that it matches nothing."""

    read: Bytes
    flank_start: int
    flank_length: int
    target: Bytes
    target_start: int
    target_length: int


class Extension(NamedTuple):
    score: int  # the best of any start of the flank. The bonus is no part of it
    reach: int  # the bases of the flank that belong with the seed
    lacks_target: bool  # a longer one might change these


class Walking(NamedTuple):
    bwt: Bwt
    rows: Ints
    counts: Ints
    flanks: Queries
    limits: XDrop
    spelled: Bytes  # each lane has `room` of them
    room: int
    stacks: Branches  # [lane, number]
    fronts: Ints
    haplotypes: Haplotypes
    size: Ints  # [haplotypes found]


@inline
def _slide(pair: Facing, at: int, diagonal: int) -> int:
    end = min(pair.flank_length, pair.target_length - diagonal)
    while at < end:
        in_target = load_word(pair.target, pair.target_start + at + diagonal)
        differences = load_word(pair.read, pair.flank_start + at) ^ in_target
        at += trailing_zeros(differences) >> 3
        if differences:
            break
    return min(at, end)


@inline
def _extend_flank(pair: Facing, limits: XDrop, fronts: Ints) -> Extension:
    """`fronts` is room for DIAGONALS numbers: how much of the flank is aligned on each."""
    edits = low = high = leader = 0
    lead = reach = best = fronts[0] = _slide(pair, 0, 0)
    length, lacks_target = pair.flank_length, lead == pair.target_length < pair.flank_length
    while lead < length and lead - EDIT_COST * edits >= best - limits.drop:
        edits += 1
        if length + limits.end_bonus - EDIT_COST * edits <= best:
            break
        first, last = max(low - 1, leader - limits.half_width), min(high + 1, leader + limits.half_width)
        for outside in low - 2, low - 1, high + 1, high + 2:
            fronts[np.uint64(outside & (DIAGONALS - 1))] = _UNREACHED
        deleted = peek(fronts, (first - 1) & (DIAGONALS - 1))
        for diagonal in range(first, last + 1):
            own, inserted = peek(fronts, diagonal & (DIAGONALS - 1)), peek(fronts, (diagonal + 1) & (DIAGONALS - 1))
            at = _slide(pair, max(own + 1, inserted + 1, deleted), diagonal)
            deleted, fronts[np.uint64(diagonal & (DIAGONALS - 1))] = own, at
            lacks_target |= (at + diagonal == pair.target_length) & (at < length)
            if at > lead:
                lead, leader = at, diagonal
        low, high, score = first, last, lead - EDIT_COST * edits
        if score + limits.end_bonus * (lead == length) > best:
            reach, best = lead, max(best, score)
    return Extension(best, reach, lacks_target)


@inline
def _length_of(flanks: Queries, flank: int) -> int:
    return peek(flanks.starts, flank + 1) - 1 - peek(flanks.starts, flank)


@inline
def _begin(work: Walking, walks: Walks, lane: int, flank: int) -> None:
    set_out(work.bwt, walks, lane, work.rows[flank], work.rows[flank] + work.counts[flank], 0)
    walks.flank[lane], walks.waiting[lane], length = flank, 0, _length_of(work.flanks, flank)
    walks.wanted[lane] = length + min(length // 2, EXTRA_BASES) if length <= SHORT_FLANK else FIRST_PORTION


@inline
def _glide(work: Walking, walks: Walks, group: int, is_busy: Vector) -> Vector:
    steps = load_vector(walks.steps, group)
    moves, symbol = glide_together(work.bwt, walks, group, is_busy & (steps < load_vector(walks.wanted, group)))
    for lane in range(WIDTH):  # a lane that did not move will write here again
        work.spelled[np.uint64((group + lane) * work.room + in_lane(steps, lane))] = in_lane(symbol, lane) ^ 3
    return moves


@rare
def _extend(work: Walking, walks: Walks, lane: int) -> Extension:
    flank, (text, starts) = walks.flank[lane], work.flanks
    length, steps = _length_of(work.flanks, flank), walks.steps[lane]
    pair = Facing(text, starts[flank], length, work.spelled, lane * work.room, steps)
    return _extend_flank(pair, work.limits, work.fronts)


@inline
def _report(work: Walking, flank: int, row: int, count: int, extension: Extension) -> None:
    found = work.haplotypes[work.size[0]]
    found.flank, found.row, found.count, found.score, found.reach = flank, row, count, extension.score, extension.reach
    work.size[0] += 1


@rare
def _fork(work: Walking, walks: Walks, lane: int) -> None:
    """Put the rows on the stack by their next symbol. Those at the end of their sequence are done."""
    lo, hi, stack = walks.row[lane], walks.hi[lane], work.stacks[lane]
    count = fork(work.bwt, lo, hi, walks.steps[lane], stack[walks.waiting[lane] :])
    walks.waiting[lane] += count
    if count and stack[walks.waiting[lane] - 1].symbol == SENTINEL:
        walks.waiting[lane] -= 1
        for row in range(lo, hi):
            if symbol_at(work.bwt, row) == SENTINEL:
                _report(work, walks.flank[lane], row, 1, _extend(work, walks, lane))


@inline
def _attend(work: Walking, walks: Walks, lane: int) -> bool:
    flank, steps = walks.flank[lane], walks.steps[lane]
    if steps < walks.wanted[lane]:
        _fork(work, walks, lane)
    else:
        extension, length = _extend(work, walks, lane), _length_of(work.flanks, flank)
        if extension.lacks_target:
            walks.wanted[lane] = min(2 * steps, max(length, steps) + EXTRA_BASES)
            return True
        _report(work, flank, walks.row[lane], walks.hi[lane] - walks.row[lane], extension)
    if not walks.waiting[lane]:
        return False
    walks.waiting[lane] -= 1
    waiting = work.stacks[lane, walks.waiting[lane]]
    set_out(work.bwt, walks, lane, waiting.row, waiting.hi, waiting.steps)
    work.spelled[lane * work.room + waiting.steps - 1] = waiting.symbol ^ 3  # so N is no longer N
    return True


_run_walks = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _walk(work: Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.rows))


def find_haplotypes(bwt: Bwt, rows: Ints, counts: Ints, flanks: Queries, limits: XDrop) -> Haplotypes:
    """For seeds with these intervals, the haplotypes that follow them, ordered by flank."""
    deepest = limits.longest_target(int(lengths_of(flanks).max(initial=0))) + EXTRA_BASES + 8  # and a word
    work = Walking(
        bwt=bwt,
        rows=rows,
        counts=counts,
        flanks=flanks,
        limits=limits,
        spelled=np.empty(LANES * deepest, np.uint8),
        room=deepest,
        stacks=np.empty((LANES, min(counts.max(initial=1), SYMBOLS * deepest)), BRANCH),
        fronts=np.empty(DIAGONALS, np.int64),
        haplotypes=np.empty(counts.sum(), HAPLOTYPE),
        size=np.zeros(1, np.int64),
    )
    _walk(work, new_lanes(WALKS))
    found = work.haplotypes[: work.size[0]]
    return found[np.argsort(found["flank"], kind="stable")]
