"""Takes many intervals leftward: on while their rows hold one base, and apart where they do not."""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS, N
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, extend_any, fetch, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.search.tunnels.triggers import is_trigger
from rbindex.tunnels import SITE_SHIFT, SITES_PER_WORD, Triggers

# `width` rows from `first_row` that have gone `length` steps together, to those from `last_row`.
BUNDLE = record_type("first_row last_row width", narrow="length most_steps")
WALKS = lane_columns("row block width steps most_steps planes bundle")
AHEAD = 16  # intervals between a prefetch and its use


class Walking(NamedTuple):
    bwt: Bwt
    triggers: Triggers
    bundles: Records
    words: Ints  # [word, bundle]: the bases that it has passed, as a tunnel keeps them


def new_bundles(rows: Ints, widths: Ints, most_steps: Ints | int) -> Records:
    bundles = np.zeros(len(rows), BUNDLE)
    bundles["first_row"], bundles["width"], bundles["most_steps"] = rows, widths, most_steps
    return bundles


@inline
def _planes_of(symbol: Vector, steps: Vector) -> Vector:
    base = symbol ^ 3
    return ((base & 1) | (base & 2) << (SITES_PER_WORD - 1)) << (steps & (SITES_PER_WORD - 1))


@inline
def _fills_word(steps: Vector) -> Vector:
    return (steps & (SITES_PER_WORD - 1)) == SITES_PER_WORD - 1


@inline
def _begin(work: Walking, walks: Record, lane: int, number: int) -> None:
    bundle = work.bundles[number]
    walks.row[lane], walks.width[lane], walks.most_steps[lane] = bundle.first_row, bundle.width, bundle.most_steps
    walks.bundle[lane], walks.steps[lane], walks.planes[lane] = number, 0, 0
    aim(work.bwt, bundle.first_row)


@inline
def _glide(work: Walking, walks: Record, group: int, is_busy: Vector) -> Vector:
    lo, width = load_vector(walks.row, group), load_vector(walks.width, group)
    block, steps = load_vector(walks.block, group), load_vector(walks.steps, group)
    symbol = symbol_eight(work.bwt, lo, block)
    next_lo, next_hi, reaches = extend_eight(work.bwt, symbol & 3, lo, lo + width, block)
    halts = _fills_word(steps) | is_trigger(work.triggers, next_lo) | (steps >= load_vector(walks.most_steps, group))
    moves = is_busy & (halts ^ -1) & reaches & (symbol < N) & (next_hi - next_lo == width)
    store_where(moves, walks.row, group, next_lo)
    store_where(moves, walks.steps, group, steps + 1)
    store_where(moves, walks.planes, group, load_vector(walks.planes, group) | _planes_of(symbol, steps))
    aim(work.bwt, next_lo)
    return moves


@inline
def _step(work: Walking, walks: Record, lane: int) -> bool:
    lo, width, steps, number = walks.row[lane], walks.width[lane], walks.steps[lane], walks.bundle[lane]
    symbol = symbol_at(work.bwt, lo)
    next_lo, next_hi = extend(work.bwt, symbol & 3, lo, lo + width)
    moves = steps < walks.most_steps[lane] and symbol < N and next_hi - next_lo == width
    planes = work.words[steps >> SITE_SHIFT, number] = walks.planes[lane] | (_planes_of(symbol, steps) if moves else 0)
    if moves:
        walks.row[lane], walks.steps[lane], walks.planes[lane] = next_lo, steps + 1, 0 if _fills_word(steps) else planes
        if not is_trigger(work.triggers, next_lo):
            return True
    work.bundles[number].last_row, work.bundles[number].length = walks.row[lane], walks.steps[lane]
    return False


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _walk(work: Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.bundles))


def walk_together(bwt: Bwt, bundles: Records, triggers: Triggers) -> Ints:
    """Take each bundle on until it would split, or has come to a trigger. Return the bases, as `Walking.words`."""
    words = np.empty((1 + (bundles["most_steps"].max(initial=0) >> SITE_SHIFT), len(bundles)), np.int64)
    _walk(Walking(bwt, triggers, bundles, words), new_lanes(WALKS))
    return words


@kernel
def _split(bwt: Bwt, rows: Ints, widths: Ints, next_rows: Ints, next_widths: Ints) -> None:
    for number in range(len(rows)):
        aim(bwt, rows[min(number + 2 * AHEAD, len(rows) - 1)])
        fetch(bwt, rows[min(number + AHEAD, len(rows) - 1)])
        left = widths[number]
        for symbol in range(SENTINEL + 1):
            if left:
                lo, hi = extend_any(bwt, symbol, rows[number], rows[number] + widths[number])
                next_rows[number, symbol], next_widths[number, symbol], left = lo, hi - lo, left - (hi - lo)


def split(bwt: Bwt, rows: Ints, widths: Ints) -> tuple[Ints, Ints]:
    """The first row and the width of each interval's extension by each symbol."""
    next_rows, next_widths = np.zeros((2, len(rows), SYMBOLS), np.int64)
    _split(bwt, np.array(rows), np.array(widths), next_rows, next_widths)
    return next_rows, next_widths


def word_rows(bwt: Bwt, words: Ints) -> tuple[Ints, Ints]:
    """The first and end rows of some words, each a row of bases. A k-mer table would lack the counts of short ones."""
    rows, widths = np.zeros(len(words), np.int64), np.full(len(words), bwt.rows)
    for bases in words.T[::-1]:
        rows, widths = (part[np.arange(len(words)), bases] for part in split(bwt, rows, widths))
    return rows, rows + widths
