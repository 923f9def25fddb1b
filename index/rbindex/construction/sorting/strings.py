"""The BWT of some strings, base by base. It is SA-IS (see sais.py), with a first level that is made for DNA.

1. The LMS substrings of DNA are short and few differ. So where SA-IS sorts them by induction, a hash table names them
   in one scan, with no wait for memory.
2. A sorter gives the suffix array of the reduced text, and so the order of the LMS suffixes.
3. The two passes of induced sorting give the BWT, but with no suffix array. A row's entry holds the few symbols before
   its suffix, the nearest lowest, back to the previous LMS position and one more. That is all that the passes need, so
   they read and write in sequence. Where an LMS substring is too long for that, or holds an anchor, its entries are
   ~position instead.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import FROM_SORT_KEY, SENTINEL, SORT_KEY, SYMBOLS, N
from rbindex.arrays import Array, Bytes, Ints, offsets
from rbindex.bwt.dense import bwt_of_symbols
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.sorting.sais import Sorter, look_up
from rbindex.jit import inline, kernel
from rbindex.machine.words import either, get, peek, prefetch, put, shift_down, wrapping_product
from rbindex.samples import SCATTER, Anchors

KEY_BITS = 3
KEY_MASK = (1 << KEY_BITS) - 1
WINDOW = 21  # sort keys in a word, the first highest
CODE_KEYS = WINDOW - 1
CODE_MASK = (1 << (KEY_BITS * CODE_KEYS)) - 1
# A substring sorts after the longer ones that start with it, so it is padded with a key above all others.
PADDING = bytes([KEY_MASK])
SLOT_BITS = 19  # of the hash table
SLOTS_TRIED = 8
UNLISTED = -1
SYMBOLS_AT_ONCE = 1 << 19  # in a scan, so that their substrings stay in the cache

ENTRY_KEYS = 10  # the most that a row's entry holds
AHEAD = 64  # rows between a prefetch and its use

NARROW = (1 << 31) - 2  # the longest text that is sorted in 32-bit numbers
ANCHOR_SHIFT = 10
NAMING_SHARE, SORTING_SHARE, INDUCING_SHARE = 0.1, 0.6, 0.3  # of the time


class LmsSubstrings(NamedTuple):
    """From right to left. Substring i runs from `bounds[i + 1]` to `bounds[i]`, and includes both."""

    bounds: Ints  # LMS positions
    windows: Ints  # the text from one symbol before each


@kernel
def _lay_out(bases: Bytes, bounds: Ints, first: int, end: int, text: Bytes) -> None:
    """Write strings `first` to `end` as sort keys, each followed by its sentinel. A base's key is one more than it."""
    at = 0
    for string in range(first, end):
        start, stop = bounds[string >> 1], bounds[(string >> 1) + 1]
        if string & 1:
            for offset in range(stop - start):
                symbol = peek(bases, stop - 1 - offset)
                put(text, at + offset, 1 + (symbol ^ 3 if symbol < N else N))
        else:
            for offset in range(stop - start):
                put(text, at + offset, 1 + peek(bases, start + offset))
        text[at + stop - start] = SORT_KEY[SENTINEL]
        at += stop - start + 1


@kernel
def _scan(text: Bytes, first: int, end: int, state: Ints, found: LmsSubstrings) -> int:
    window, is_s_type, count = state[0], state[1], 0
    key = window >> (KEY_BITS * (WINDOW - 1))
    for at in range(end - 1, first - 1, -1):
        before = peek(text, at)
        window = window >> KEY_BITS | before << (KEY_BITS * (WINDOW - 1))
        before_is_s_type = int(before < key + is_s_type)
        put(found.bounds, count + 1, at + 1)
        put(found.windows, count, window)
        count, key, is_s_type = count + (is_s_type > before_is_s_type), before, before_is_s_type
    state[0], state[1] = window, is_s_type
    return count


def _each_portion(text: Bytes) -> Iterator[LmsSubstrings]:
    """The LMS substrings of a text of sort keys that ends in a sentinel, which is the first of them on its own."""
    most = min(len(text), SYMBOLS_AT_ONCE) // 2 + 3
    found, state = LmsSubstrings(np.empty(most, np.int64), np.empty(most, np.int64)), np.array([0, 1])
    found.bounds[0] = len(text) - 1
    for end in range(len(text) - 1, 0, -SYMBOLS_AT_ONCE):
        count = _scan(text, max(0, end - SYMBOLS_AT_ONCE), end, state, found)
        yield LmsSubstrings(found.bounds[: count + 1], found.windows[:count])
        found.bounds[0] = found.bounds[count]


@kernel
def _number(substrings: LmsSubstrings, codes: Ints, string: int, numbers: Array) -> int:
    """Give each substring its slot in `codes`, or if it starts with a sentinel, a number of its own after the slots.

    `string` counts the sentinels that are left, and is returned.
    """
    for substring in range(len(numbers)):
        spare_keys = CODE_KEYS - (get(substrings.bounds, substring) - get(substrings.bounds, substring + 1) + 1)
        code, number = get(substrings.windows, substring) & CODE_MASK, UNLISTED
        if code >> (KEY_BITS * (CODE_KEYS - 1)) == 0:
            string -= 1
            number = len(codes) + string
        elif spare_keys > 0:
            code |= (1 << (KEY_BITS * spare_keys)) - 1
            home = shift_down(wrapping_product(code, SCATTER), 64 - SLOT_BITS)
            for slot in range(home, home + SLOTS_TRIED):
                if get(codes, slot) == 0:
                    put(codes, slot, code)
                if get(codes, slot) == code:
                    number = slot
                    break
        put(numbers, len(numbers) - 1 - substring, number)
    return string


def _spelled(codes: Ints) -> list[bytes]:
    keys = (codes[:, None] >> (KEY_BITS * np.arange(CODE_KEYS)[::-1])) & KEY_MASK
    return list(keys.astype(np.uint8).view(f"S{CODE_KEYS}").ravel().tolist())


def _name_lms_substrings(text: Bytes, strings: int, workspace: Array) -> tuple[Array, int]:
    """The reduced text, at the end of `workspace`, and the number of names. Sentinels sort by their place."""
    codes = np.zeros((1 << SLOT_BITS) + SLOTS_TRIED, np.int64)
    unlisted: dict[bytes, int] = {}  # too long for a code, or crowded out of the table
    first, string, first_unlisted = len(workspace), strings, len(codes) + strings
    for substrings in _each_portion(text):
        numbers = workspace[first - len(substrings.windows) : first]
        first, string = first - len(numbers), _number(substrings, codes, string, numbers)
        places, bounds = np.flatnonzero(numbers == UNLISTED), substrings.bounds[::-1]
        spans = zip(bounds[places].tolist(), bounds[places + 1].tolist(), strict=True)
        spellings = (text[start : last + 1].tobytes() + PADDING for start, last in spans)
        numbers[places] = [unlisted.setdefault(keys, first_unlisted + len(unlisted)) for keys in spellings]

    slots = np.flatnonzero(codes)
    spelled = [*_spelled(codes[slots]), *unlisted]
    numbers = np.concatenate([slots, first_unlisted + np.arange(len(unlisted))])
    in_order = numbers[sorted(range(len(spelled)), key=spelled.__getitem__)]
    names = np.zeros(first_unlisted + len(unlisted), workspace.dtype)
    names[len(codes) : first_unlisted] = np.arange(strings)
    names[in_order] = strings + np.arange(len(in_order))
    look_up(names, workspace[first:])
    return workspace[first:], strings + len(in_order)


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
    for substrings in _each_portion(text):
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


def _induce_bwt(
    text: Bytes, entries: Array, lms_count: int, anchor_shift: int, report: Callable[[float], None]
) -> Ints:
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


def sort_strings(
    bases: Bytes,
    bounds: Ints,
    strings: range,
    sorter: Sorter,
    report: Callable[[float], None] = lambda symbols: None,
    narrow: int = NARROW,
    anchor_shift: int = ANCHOR_SHIFT,
) -> AnchoredBwt:
    """The BWT of `strings`, where sequence i is `bases[bounds[i] : bounds[i + 1]]`, and is not empty."""
    string_bounds = offsets(np.repeat(np.diff(bounds) + 1, 2)[strings.start : strings.stop])
    text = np.empty(rows := int(string_bounds[-1]), np.uint8)
    _lay_out(bases, bounds, strings.start, strings.stop, text)
    workspace = np.empty(rows + 1, np.int32 if rows <= narrow else np.int64)
    reduced, names = _name_lms_substrings(text, len(strings), workspace)
    report(NAMING_SHARE * rows)
    lms_count = len(reduced)
    sorter.sort(reduced, names, workspace[:lms_count], lambda share: report(SORTING_SHARE * rows * share))
    anchor_rows = _induce_bwt(
        text, workspace, lms_count, anchor_shift, lambda share: report(INDUCING_SHARE * rows * share)
    )
    del workspace, reduced
    found = np.flatnonzero(anchor_rows >= 0)
    return AnchoredBwt(bwt_of_symbols(text), Anchors(anchor_rows[found], found << anchor_shift), string_bounds)
