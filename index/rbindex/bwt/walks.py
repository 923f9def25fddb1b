"""The walk of an interval: its rows go left together while they hold one base, and fork where they do not.

LF keeps such rows adjacent, so one step serves all the copies of a substring. Locating, reading haplotypes and tracing
tunnels are this walk in lanes. They differ in where they halt, and in what they do with the parts of a fork.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS, N
from rbindex.arrays import Ints, Record, Records, record_type
from rbindex.bwt.eight import extend_eight, symbol_eight
from rbindex.bwt.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, extend_any, fetch, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where

# The columns that every kind of walk has: the rows `row` to `hi` have come `steps` from where they set out.
WALK_FIELDS = "row hi block steps"
Walks: TypeAlias = Record
# Such rows while they wait for a lane, with the symbol of their last step.
BRANCH = record_type("row hi steps symbol")
Branches: TypeAlias = Records
AHEAD = 16  # intervals between a prefetch and its use
_WALKS = lane_columns(f"{WALK_FIELDS} most_steps interval")


class _Walking(NamedTuple):
    bwt: Bwt
    rows: Ints  # where each interval sets out, and then where it has come to
    widths: Ints
    steps: Ints  # the most that it may take, and then those that it took


@inline
def set_out(bwt: Bwt, walks: Walks, lane: int, lo: int, hi: int, steps: int) -> None:
    walks.row[lane], walks.hi[lane], walks.steps[lane] = lo, hi, steps
    aim(bwt, lo)


@inline
def glide_together(bwt: Bwt, walks: Walks, group: int, may_move: Vector) -> tuple[Vector, Vector]:
    """Move those of eight walks whose rows lie in one block and hold one base. Return which, and their bases."""
    lo, hi, block = load_vector(walks.row, group), load_vector(walks.hi, group), load_vector(walks.block, group)
    symbol = symbol_eight(bwt, lo, block)
    next_lo, next_hi, reaches = extend_eight(bwt, symbol & 3, lo, hi, block)
    agree = (hi - lo == 1) | (reaches & (next_hi - next_lo == hi - lo))
    moves = may_move & agree & (symbol < N)
    store_where(moves, walks.row, group, next_lo)
    store_where(moves, walks.hi, group, next_lo + hi - lo)
    store_where(moves, walks.steps, group, load_vector(walks.steps, group) + 1)
    aim(bwt, next_lo)
    return moves, symbol


@inline
def step_together(bwt: Bwt, walks: Walks, lane: int) -> int:
    """Move one walk, across any number of blocks, if its rows hold one base. Return that base, or else N."""
    lo, hi = walks.row[lane], walks.hi[lane]
    symbol = symbol_at(bwt, lo)
    next_lo, next_hi = extend(bwt, symbol & 3, lo, hi)
    if symbol >= N or next_hi - next_lo != hi - lo:
        return N
    set_out(bwt, walks, lane, next_lo, next_hi, walks.steps[lane] + 1)
    return symbol


@inline
def fork(bwt: Bwt, lo: int, hi: int, steps: int, branches: Branches) -> int:
    """Take one step, with a branch for each symbol that the rows hold. Return the number of branches.

    The first row's symbol is tried first, since it mostly takes all. A branch of sentinels, if any, is the last.
    """
    left, count, first_symbol = hi - lo, 0, symbol_at(bwt, lo) % SENTINEL
    for turn in range(SYMBOLS):
        if not left:
            break
        symbol = (first_symbol + turn) % SENTINEL if turn < SENTINEL else SENTINEL
        next_lo, next_hi = extend_any(bwt, symbol, lo, hi)
        if next_lo < next_hi:
            branch = branches[np.uint64(count)]
            branch.row, branch.hi, branch.steps, branch.symbol = next_lo, next_hi, steps + 1, symbol
            left, count = left - (next_hi - next_lo), count + 1
    return count


@inline
def _begin(work: _Walking, walks: Walks, lane: int, interval: int) -> None:
    walks.interval[lane], walks.most_steps[lane] = interval, work.steps[interval]
    set_out(work.bwt, walks, lane, work.rows[interval], work.rows[interval] + work.widths[interval], 0)


@inline
def _glide(work: _Walking, walks: Walks, group: int, is_busy: Vector) -> Vector:
    has_steps_left = load_vector(walks.steps, group) < load_vector(walks.most_steps, group)
    return glide_together(work.bwt, walks, group, is_busy & has_steps_left)[0]


@inline
def _attend(work: _Walking, walks: Walks, lane: int) -> bool:
    if walks.steps[lane] < walks.most_steps[lane] and step_together(work.bwt, walks, lane) < N:
        return True
    work.rows[walks.interval[lane]], work.steps[walks.interval[lane]] = walks.row[lane], walks.steps[lane]
    return False


_run_walks = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _walk(work: _Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.rows))


def walk_to_forks(bwt: Bwt, rows: Ints, widths: Ints, most_steps: Ints) -> tuple[Ints, Ints]:
    """Take each interval on until it would fork. Return its first row there, and its steps."""
    work = _Walking(bwt, np.array(rows), np.array(widths), np.array(most_steps))
    _walk(work, new_lanes(_WALKS))
    return work.rows, work.steps


@kernel
def _fork_each(bwt: Bwt, rows: Ints, widths: Ints, branches: Branches, next_rows: Ints, next_widths: Ints) -> None:
    for number in range(len(rows)):
        aim(bwt, rows[min(number + 2 * AHEAD, len(rows) - 1)])
        fetch(bwt, rows[min(number + AHEAD, len(rows) - 1)])
        for branch in branches[: fork(bwt, rows[number], rows[number] + widths[number], 0, branches)]:
            next_rows[number, branch.symbol], next_widths[number, branch.symbol] = branch.row, branch.hi - branch.row


def fork_each(bwt: Bwt, rows: Ints, widths: Ints) -> tuple[Ints, Ints]:
    """The first row and the width of each interval's branch for each symbol. Both are 0 where it has none."""
    next_rows, next_widths = np.zeros((2, len(rows), SYMBOLS), np.int64)
    _fork_each(bwt, np.array(rows), np.array(widths), np.empty(SYMBOLS, BRANCH), next_rows, next_widths)
    return next_rows, next_widths


@kernel
def _search_each(bwt: Bwt, patterns: Ints, lo: Ints, hi: Ints) -> None:
    for number in range(len(patterns)):
        lo[number], hi[number] = 0, bwt.rows
        for base in patterns[number, ::-1]:
            lo[number], hi[number] = extend_any(bwt, base, lo[number], hi[number])


def rows_of(bwt: Bwt, patterns: Ints) -> tuple[Ints, Ints]:
    """The first and end rows of patterns of one length. For an absent one, both are the row where it would sort.

    A k-mer table would not tell that, and would lack the counts of short patterns.
    """
    lo, hi = np.empty((2, len(patterns)), np.int64)
    _search_each(bwt, np.array(patterns, order="C"), lo, hi)
    return lo, hi
