"""Cuts DNA into its LMS substrings (see sais.py), and names them in sorted order.

Those of DNA are short and few differ. So where SA-IS sorts them by induction, a hash table names them in one scan, with
no wait for memory.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes, Ints
from rbindex.construction.sorting.sais import look_up
from rbindex.jit import kernel
from rbindex.machine.elements import get, put, wrapping_product
from rbindex.machine.words import peek, shift_down
from rbindex.samples import SCATTER

KEY_BITS = 3
KEY_MASK = (1 << KEY_BITS) - 1
WINDOW = 21  # sort keys in a word, the first highest
CODE_KEYS = WINDOW - 1
CODE_MASK = (1 << (KEY_BITS * CODE_KEYS)) - 1
# A substring sorts after the longer ones that start with it, so it is padded with a key above all others.
PADDING = bytes([KEY_MASK])
SLOT_BITS = 19
SLOTS_TRIED = 8
UNLISTED = -1
SYMBOLS_AT_ONCE = 1 << 19  # symbols scanned at once: their substrings stay in the cache


class LmsSubstrings(NamedTuple):
    """From right to left. Substring i runs from `bounds[i + 1]` to `bounds[i]`, and includes both."""

    bounds: Ints  # LMS positions
    windows: Ints  # the text from one symbol before each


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


def each_portion(text: Bytes) -> Iterator[LmsSubstrings]:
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


def name_lms_substrings(text: Bytes, strings: int, workspace: Array) -> tuple[Array, int]:
    """The reduced text, at the end of `workspace`, and the number of names. Sentinels sort by their place."""
    codes = np.zeros((1 << SLOT_BITS) + SLOTS_TRIED, np.int64)
    unlisted: dict[bytes, int] = {}  # too long for a code, or crowded out of the table
    first, string, first_unlisted = len(workspace), strings, len(codes) + strings
    for substrings in each_portion(text):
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
