"""Carries a match on across differences, greedily, for as long as its bits pay for them.

That takes one seed at a time, and would wait for memory at each step. So scouts walk the same rows beforehand, side by
side, to bring their blocks into the cache. They change no answer.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import block_of, extend, lf, symbol_at
from rbindex.jit import inline, rare
from rbindex.machine.words import fetch_ahead, peek, prefetch
from rbindex.search.bitmap import UNKNOWN, bitmap_length, longest_match, place_of
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows, start_match
from rbindex.search.probes import Prober
from rbindex.verdict.chance import BITS_PER_BASE, LONGEST_WORD, WINDOW, surprise

RIGHT, LEFT = 1, -1
# In bits, what it takes to say where a difference is and what it is, if one base in 25 or so has one.
SUBSTITUTION_COST = 7
GAP_COST = 9
# A flaw in a repeat makes the rest of a word look new. If the index lacks the flaw, they are no evidence.
BROKEN_REPEAT_COST = (LONGEST_WORD - 1) * BITS_PER_BASE
DEEPEST_DROP = 16  # a match is given up rather than fall this far below its best
LOOKAHEAD = 8  # bases by which the ways across a difference are compared

# The ways across: the index has one of four bases in place of the read's, or one of four before it, or lacks it.
FIRST_DELETION, INSERTION = 4, 8

# A scout takes the read's bases from `at` up to `stop`, and then the index's own. Until it has a row, it has a k-mer.
SCOUT = record_type("row kmer at step stop")
SCOUTED_STEPS = 16  # about as far as a chance seed, or a host read with an error, is carried on


class Tip(NamedTuple):
    """The growing end of a match. Going right, the rows are those of its reverse complement."""

    lo: int
    hi: int
    at: int  # the next base


class Course(NamedTuple):
    read_start: int
    step: int  # RIGHT or LEFT
    stop: int  # the first base that the match may not take


@rare
def _follow(bwt: Bwt, text: Bytes, tip: Tip, course: Course, most: int) -> Tip:
    """Grow a match by up to `most` bases, while it is exact."""
    lo, hi, at = tip
    complement = 3 if course.step == RIGHT else 0
    for _ in range(min(most, abs(course.stop - at))):
        if peek(text, at) >= N:
            break
        next_lo, next_hi = extend(bwt, peek(text, at) ^ complement, lo, hi)
        if next_lo == next_hi:
            break
        lo, hi, at = next_lo, next_hi, at + course.step
    return Tip(lo, hi, at)


@rare
def begin_match(bwt: Bwt, kmers: Ints, text: Bytes, at: int, course: Course, most: int) -> Tip:
    """As `_follow`, from nothing. Each step would wait for memory, and the table spares the first."""
    k = kmer_length(kmers)
    key = kmer_key(text, at, course.step, k) if k <= min(most, abs(course.stop - at)) else NO_KMER
    lo, hi, taken = start_match(bwt, kmers, key)
    return _follow(bwt, text, Tip(lo, hi, at + taken * course.step), course, most - taken)


@inline
def _cross(bwt: Bwt, text: Bytes, tip: Tip, course: Course) -> tuple[Tip, int]:
    """The first of the ways across a difference after which most bases match, and its cost."""
    best, longest, cost = tip, -1, 0
    for way in range(INSERTION + 1):
        lo, hi = (tip.lo, tip.hi) if way == INSERTION else extend(bwt, way & 3, tip.lo, tip.hi)
        if lo < hi:
            across = Tip(lo, hi, tip.at if FIRST_DELETION <= way < INSERTION else tip.at + course.step)
            length = abs(_follow(bwt, text, across, course, LOOKAHEAD).at - across.at)
            if length > longest:
                best, longest, cost = across, length, SUBSTITUTION_COST if way < FIRST_DELETION else GAP_COST
    return best, cost


@rare
def carry_on(bwt: Bwt, text: Bytes, tip: Tip, course: Course, enough: int) -> tuple[int, int]:
    """The most bits that a match gains by going on, and the `at` that it then has. It may stop at `enough`."""
    bits, best_bits, best_at = 0, 0, tip.at
    while best_bits < enough:
        most = min(WINDOW, (enough - bits) // BITS_PER_BASE + 1)
        before, tip = tip.at, _follow(bwt, text, tip, course, most)
        length = abs(tip.at - before)
        first = before if course.step == RIGHT else tip.at + 1
        bits += surprise(text, course.read_start, first, first + length)
        if bits >= best_bits:
            best_bits, best_at = bits, tip.at
        if tip.at == course.stop:
            break
        if length < most:
            if bits - SUBSTITUTION_COST < best_bits - DEEPEST_DROP:
                break
            is_in_repeat = surprise(text, course.read_start, tip.at - 1, tip.at) == 0
            tip, cost = _cross(bwt, text, tip, course)
            bits -= cost + BROKEN_REPEAT_COST * is_in_repeat
    return best_bits, best_at


@rare
def has_stretch(prober: Prober, tip: Tip, course: Course, first: int, last: int, bits: int) -> bool:
    """Whether an exact match that starts from `first` to `last` has so many bits. `tip` began at `last`."""
    bwt, kmers, bitmap, text = prober.bwt, prober.kmers, prober.bitmap, prober.text
    start, end = last, _follow(bwt, text, tip, course, course.stop - last).at
    while True:
        lacking = bits - surprise(text, course.read_start, start, end)
        start -= (lacking + BITS_PER_BASE - 1) // BITS_PER_BASE  # one that starts earlier ends no later
        if lacking <= 0 or start < first:
            return lacking <= 0
        most = longest_match(bitmap, place_of(bitmap, text, start, 1)) if len(bitmap) else UNKNOWN
        if most < bitmap_length(bitmap):
            end = start + most  # or sooner, and so it is no lone stretch
        else:
            end = begin_match(bwt, kmers, text, start, course, course.stop - start).at


@inline
def scout_on(scout: Record, row: int) -> None:
    """From the end of a match."""
    scout.row, scout.kmer, scout.at, scout.step, scout.stop = row, NO_KMER, 0, 0, 0


@inline
def scout_from(scout: Record, kmers: Ints, text: Bytes, at: int, step: int, length: int) -> None:
    """From the start of a new match, of about this length."""
    k = kmer_length(kmers)
    scout.row, scout.kmer, scout.step = 0, kmer_key(text, at, step, k), step
    scout.at, scout.stop = at + step * min(k, length), at + step * length
    prefetch(kmers, scout.kmer)


@rare
def run_scouts(bwt: Bwt, kmers: Ints, text: Bytes, scouts: Records, places: Ints) -> None:
    for number in range(len(scouts)):
        scout = scouts[number]
        if scout.kmer != NO_KMER:
            scout.row = kmer_rows(bwt, kmers, scout.kmer)[0]
        places[number] = block_of(bwt, scout.row)
    for _ in range(SCOUTED_STEPS):
        for number in range(len(scouts)):
            fetch_ahead(bwt.blocks, places, number, len(scouts), 0)
            scout = scouts[number]
            is_led = scout.at != scout.stop
            symbol = peek(text, scout.at) ^ (3 * (scout.step > 0)) if is_led else symbol_at(bwt, scout.row)
            scout.row, scout.at = (
                min(lf(bwt, symbol & (N - 1), scout.row), bwt.rows - 1),
                scout.at + scout.step * is_led,
            )
            places[np.uint64(number)] = block_of(bwt, scout.row)
