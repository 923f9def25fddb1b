"""Takes many intervals leftward: on while their rows hold one base, and apart where they do not."""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS, N
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, extend_any, fetch, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.search.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.search.tunnels.triggers import is_trigger
from rbindex.tunnels import Triggers

# `width` rows from `first_row` that have gone `length` steps together, to those from `last_row`.
BUNDLE = record_type("first_row last_row width", narrow="length most_steps")
WALKS = lane_columns("row block width steps_left bundle")
AHEAD = 16  # intervals between a prefetch and its use


class Walking(NamedTuple):
    bwt: Bwt
    triggers: Triggers
    bundles: Records


def new_bundles(rows: Ints, widths: Ints, most_steps: Ints | int) -> Records:
    bundles = np.zeros(len(rows), BUNDLE)
    bundles["first_row"], bundles["width"], bundles["most_steps"] = rows, widths, most_steps
    return bundles


@inline
def _begin(work: Walking, walks: Record, lane: int, number: int) -> None:
    bundle = work.bundles[number]
    walks.row[lane], walks.width[lane], walks.steps_left[lane] = bundle.first_row, bundle.width, bundle.most_steps
    walks.bundle[lane] = number
    aim(work.bwt, bundle.first_row)


@inline
def _glide(work: Walking, walks: Record, group: int, is_busy: Vector) -> Vector:
    lo, width = load_vector(walks.row, group), load_vector(walks.width, group)
    block, steps_left = load_vector(walks.block, group), load_vector(walks.steps_left, group)
    symbol = symbol_eight(work.bwt, lo, block)
    next_lo, next_hi, reaches = extend_eight(work.bwt, symbol & 3, lo, lo + width, block)
    goes_on = (steps_left >= 1) & (is_trigger(work.triggers, next_lo) ^ -1)
    moves = is_busy & goes_on & reaches & (symbol < N) & (next_hi - next_lo == width)
    store_where(moves, walks.row, group, next_lo)
    store_where(moves, walks.steps_left, group, steps_left - 1)
    aim(work.bwt, next_lo)
    return moves


@inline
def _step(work: Walking, walks: Record, lane: int) -> bool:
    lo, width = walks.row[lane], walks.width[lane]
    symbol = symbol_at(work.bwt, lo)
    next_lo, next_hi = extend(work.bwt, symbol & 3, lo, lo + width)
    if walks.steps_left[lane] > 0 and symbol < N and next_hi - next_lo == width:
        walks.row[lane], walks.steps_left[lane] = next_lo, walks.steps_left[lane] - 1
        if not is_trigger(work.triggers, next_lo):
            return True
    bundle = work.bundles[walks.bundle[lane]]
    bundle.last_row, bundle.length = walks.row[lane], bundle.most_steps - walks.steps_left[lane]
    return False


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _walk(work: Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.bundles))


def walk_together(bwt: Bwt, bundles: Records, triggers: Triggers) -> Records:
    """Take each bundle on until it would split, or has come to a trigger."""
    _walk(Walking(bwt, triggers, bundles), new_lanes(WALKS))
    return bundles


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
