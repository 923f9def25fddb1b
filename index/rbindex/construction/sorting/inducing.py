"""From the LMS suffixes in order to the BWT, by the two passes of induced sorting, but with no suffix array.

A row's entry holds the few symbols before its suffix, the nearest lowest, back to the previous LMS position and one
more. That is all that the passes need, so they read and write in sequence. Where an LMS substring is too long for that,
or holds an anchor, its entries are ~position instead.
"""

from collections.abc import Callable

import numpy as np

from rbindex.alphabet import FROM_SORT_KEY, SYMBOLS
from rbindex.arrays import Array, Bytes, Ints, offsets
from rbindex.construction.sorting.lms_substrings import KEY_BITS, KEY_MASK, WINDOW, LmsSubstrings, each_portion
from rbindex.construction.sorting.sais import look_up
from rbindex.jit import inline, kernel
from rbindex.machine.elements import either, get, put
from rbindex.machine.words import peek, prefetch

ENTRY_KEYS = 10
AHEAD = 64


@kernel
def _make_entries(text: Bytes, substrings: LmsSubstrings, anchor_shift: int, entries: Array, lms_counts: Ints) -> None:
    """For the LMS position that ends each substring, from left to right."""
    for substring in range(len(entries)):
        start, last = get(substrings.bounds, substring + 1), get(substrings.bounds, substring)
        keys = last - start + 1
        fits = keys <= ENTRY_KEYS and (start - 1) >> anchor_shift == (last - 1) >> anchor_shift
        entry = get(substrings.windows, substring) >> (KEY_BITS * (WINDOW - keys)) if fits else ~last
        put(entries, len(entries) - 1 - substring, entry)
        put(lms_counts, peek(text, start), get(lms_counts, peek(text, start)) + 1)


@kernel
def _count_keys(text: Bytes, counts: Ints) -> None:
    for key in range(SYMBOLS):
        count = 0
        for at in range(len(text)):
            count += peek(text, at) == key
        counts[key] = count


@inline
def _read(text: Bytes, entry: int) -> tuple[int, int]:
    """The key before an entry's suffix, and the entry of the suffix that starts there."""
    if entry >= 0:
        return entry & KEY_MASK, entry >> KEY_BITS
    return (peek(text, ~entry - 1) if ~entry else 0), entry + 1


@inline
def _pass_up(text: Bytes, entries: Array, row: int, key: int, heads: Ints) -> None:
    prefetch(text, max(~get(entries, min(row + AHEAD, len(text))), 0))
    before, entry = _read(text, get(entries, row))
    is_l_type = before >= key
    put(entries, either(is_l_type, get(heads, before), len(text)), entry)
    put(heads, before, get(heads, before) + is_l_type)


@kernel
def _induce_l_type(text: Bytes, entries: Array, bounds: Ints, lms_counts: Ints, heads: Ints) -> None:
    for key in range(SYMBOLS):
        row = bounds[key]
        while row < get(heads, key):
            _pass_up(text, entries, row, key, heads)
            row += 1
        for row in range(bounds[key + 1] - lms_counts[key], bounds[key + 1]):
            _pass_up(text, entries, row, key, heads)


@kernel
def _induce_s_type(
    text: Bytes, entries: Array, bounds: Ints, first_s_type: Ints, tails: Ints, anchor_shift: int, anchor_rows: Ints
) -> None:
    """Leaves the key before each row's suffix lowest in its entry."""
    for key in range(SYMBOLS - 1, -1, -1):
        boundary = first_s_type[key]
        for row in range(bounds[key + 1] - 1, bounds[key] - 1, -1):
            prefetch(text, max(~get(entries, max(row - AHEAD, 0)), 0))
            own = get(entries, row)
            before, entry = _read(text, own)
            if own < 0:
                put(entries, row, before)
                if (~own & ((1 << anchor_shift) - 1)) == 0:
                    put(anchor_rows, ~own >> anchor_shift, row)
            is_s_type = (before > 0) & (before < key + (row >= boundary))  # the sentinels are in place already
            tail = get(tails, before) - is_s_type
            put(entries, either(is_s_type, tail, len(text)), entry)
            put(tails, before, tail)


@kernel
def _move_up(entries: Array, first: int, end: int, distance: int) -> None:
    for at in range(end - 1, first - 1, -1):
        put(entries, at + distance, get(entries, at))


@kernel
def _write_symbols(entries: Array, symbols: Bytes) -> None:
    by_key = 0
    for key in range(SYMBOLS):
        by_key |= peek(FROM_SORT_KEY, key) << (4 * key)
    for row in range(len(symbols)):
        put(symbols, row, (by_key >> (4 * (get(entries, row) & KEY_MASK))) & KEY_MASK)


def _place_lms(text: Bytes, entries: Array, lms_count: int, bounds: Ints, anchor_shift: int) -> Ints:
    """Turn the LMS suffixes' numbers into their entries, at the ends of their buckets. Return each bucket's count."""
    end, counts, leftmost = len(entries), np.zeros(SYMBOLS, np.int64), 0
    skipped = 1  # the first substring is only the last sentinel, whose entry comes from the second
    for substrings in each_portion(text):
        if len(substrings.windows):
            substrings = LmsSubstrings(substrings.bounds[skipped:], substrings.windows[skipped:])
            _make_entries(text, substrings, anchor_shift, entries[end - len(substrings.windows) : end], counts)
            end, leftmost, skipped = end - len(substrings.windows), int(substrings.bounds[-1]), 0
    entries[-lms_count], counts[0] = ~leftmost, counts[0] + 1
    look_up(entries[-lms_count:], entries[:lms_count])
    firsts = offsets(counts)
    for key in reversed(range(SYMBOLS)):
        _move_up(entries, firsts[key], firsts[key + 1], bounds[key + 1] - firsts[key + 1])
    return counts


def induce_bwt(text: Bytes, entries: Array, lms_count: int, anchor_shift: int, report: Callable[[float], None]) -> Ints:
    """Overwrite a text of sort keys with its BWT. Return the row of each multiple of 2^anchor_shift; -1 at a sentinel.

    `entries` is one longer than the text, for what a pass discards. It starts with the reduced text's suffix array.
    """
    counts = np.zeros(SYMBOLS, np.int64)
    _count_keys(text, counts)
    bounds = offsets(counts)
    lms_counts = _place_lms(text, entries, lms_count, bounds, anchor_shift)
    heads, anchor_rows = bounds[:-1].copy(), np.full(((len(text) - 1) >> anchor_shift) + 1, -1, np.int64)
    report(1 / 3)
    _induce_l_type(text, entries, bounds, lms_counts, heads)
    report(1 / 3)
    _induce_s_type(text, entries, bounds, heads, bounds[1:].copy(), anchor_shift, anchor_rows)
    _write_symbols(entries, text)
    report(1 / 3)
    return anchor_rows
