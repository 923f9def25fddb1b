"""The suffix array of a text of integers, by induced sorting (SA-IS: Nong, Zhang and Chan, 2009).

A suffix is S-type if it is smaller than the next one, and L-type if larger. An LMS position is an S after an L, and an
LMS substring runs from one to the next. From the LMS suffixes in order, a pass upward places every L, and a pass
downward every S. From them in any order, the same passes sort the LMS substrings. The substrings' names are the reduced
text, whose suffix array orders the LMS suffixes.

An entry of `order` is p if the suffix before p is L, ~p if it is S, and 0 if there is nothing to induce from it.

Where the system has libsais, `find_sorter` gives that instead.
"""

import contextlib
import ctypes
import ctypes.util
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array
from rbindex.errors import InputError, ResourceError, WayOut
from rbindex.jit import inline, kernel
from rbindex.machine.words import either, get, prefetch, put

AHEAD = 24  # entries between the steps of a chain of prefetches


class Sorter(NamedTuple):
    name: str
    sort: Callable[[Array, int, Array, Callable[[float], None]], None]  # as `sort_suffixes`, but may spoil the text


@inline
def _ahead(array: Array, index: int) -> int:
    return get(array, min(index, len(array) - 1))


@inline
def _behind(array: Array, index: int) -> int:
    return get(array, max(index, 0))


@kernel
def _find_buckets(text: Array, bounds: Array) -> None:
    for at in range(len(text)):
        prefetch(bounds, _ahead(text, at + AHEAD) + 1)
        put(bounds, get(text, at) + 1, get(bounds, get(text, at) + 1) + 1)
    for symbol in range(1, len(bounds)):
        put(bounds, symbol, get(bounds, symbol) + get(bounds, symbol - 1))


@kernel
def _find_lms(text: Array, lms: Array) -> int:
    """Fill `lms` from its end with the LMS positions, and return where they start."""
    first, is_s_type = len(lms), 0
    for at in range(len(text) - 1, 0, -1):
        before_is_s_type = int(get(text, at - 1) < get(text, at) + is_s_type)
        put(lms, first - 1, at)
        first, is_s_type = first - (is_s_type > before_is_s_type), before_is_s_type
    return first


@kernel
def _place_lms(text: Array, lms: Array, tails: Array, order: Array) -> None:
    """Put the LMS suffixes at the ends of their buckets, keeping their order."""
    for number in range(len(lms) - 1, -1, -1):
        prefetch(text, _behind(lms, number - 3 * AHEAD))
        prefetch(tails, get(text, _behind(lms, number - 2 * AHEAD)))
        prefetch(order, get(tails, get(text, _behind(lms, number - AHEAD))) - 1)
        symbol = get(text, get(lms, number))
        put(tails, symbol, get(tails, symbol) - 1)
        put(order, get(tails, symbol), get(lms, number))


@inline
def _place_l_type(text: Array, at: int, heads: Array, order: Array) -> None:
    symbol = get(text, at)
    row = get(heads, symbol)
    put(heads, symbol, row + 1)
    put(order, row, either(_behind(text, at - 1) < symbol, ~at, at))


@kernel
def _induce_l_type(text: Array, heads: Array, order: Array, keep: bool) -> None:
    _place_l_type(text, len(text) - 1, heads, order)
    for row in range(len(order)):
        prefetch(text, max(_ahead(order, row + 3 * AHEAD) - 2, 0))
        prefetch(heads, _behind(text, _ahead(order, row + 2 * AHEAD) - 1))
        prefetch(order, get(heads, _behind(text, _ahead(order, row + AHEAD) - 1)))
        entry = get(order, row)
        if entry > 0:
            _place_l_type(text, entry - 1, heads, order)
            put(order, row, entry * keep)


@kernel
def _induce_s_type(text: Array, tails: Array, order: Array, keep: bool) -> None:
    for row in range(len(order) - 1, -1, -1):
        prefetch(text, max(~_behind(order, row - 3 * AHEAD) - 2, 0))
        prefetch(tails, _behind(text, ~_behind(order, row - 2 * AHEAD) - 1))
        prefetch(order, get(tails, _behind(text, ~_behind(order, row - AHEAD) - 1)) - 1)
        entry = get(order, row)
        if entry < 0:
            at = ~entry - 1
            symbol = get(text, at)
            target = get(tails, symbol) - 1
            put(tails, symbol, target)
            put(order, target, either((at > 0) & (_behind(text, at - 1) <= symbol), ~at, at))
            put(order, row, ~entry * keep)


@kernel
def _name_lms_substrings(text: Array, lms: Array, order: Array) -> int:
    """`order` holds only LMS positions. Leave their substrings' names at its end, and return how many differ."""
    count = 0
    for row in range(len(order)):
        entry = get(order, row)
        put(order, count, entry)
        count += entry > 0
    ranked, notes = order[:count], order[count:]  # no two are neighbours, so each has a note at half its position
    for number in range(count - 1):
        put(notes, get(lms, number) >> 1, get(lms, number + 1) - get(lms, number) + 1)
    put(notes, get(lms, count - 1) >> 1, 0)  # the last substring is like no other

    names, previous, previous_length = 0, 0, -1
    for rank in range(count):
        prefetch(text, _ahead(ranked, rank + AHEAD))
        prefetch(notes, _ahead(ranked, rank + AHEAD) >> 1)
        at = get(ranked, rank)
        length, same = get(notes, at >> 1), 0
        if length == previous_length:
            while same < length and get(text, at + same) == get(text, previous + same):
                same += 1
        names += (same < length) | (length == 0)
        put(notes, at >> 1, names - 1)
        previous, previous_length = at, length
    for number in range(count - 1, -1, -1):
        put(order, len(order) - count + number, get(notes, get(lms, number) >> 1))
    return names


@kernel
def look_up(table: Array, keys: Array) -> None:
    """Replace each key with `table[key]`."""
    for at in range(len(keys)):
        prefetch(table, _ahead(keys, at + 2 * AHEAD))
        put(keys, at, get(table, get(keys, at)))


def sort_suffixes(text: Array, symbols: int, order: Array, report: Callable[[float], None], share: float = 1) -> None:
    """Fill `order` for a text of numbers below `symbols`. `report` is told of progress, which adds up to `share`."""
    bounds, lms = np.zeros(symbols + 1, order.dtype), np.empty(len(text) // 2 + 1, order.dtype)
    _find_buckets(text, bounds)
    lms = lms[_find_lms(text, lms) :]
    count = len(lms)

    def induce(placed: Array, keep: bool) -> None:
        order.fill(0)
        _place_lms(text, placed, bounds[1:].copy(), order)
        _induce_l_type(text, bounds[:-1].copy(), order, keep)
        report(share / 8)
        _induce_s_type(text, bounds[1:].copy(), order, keep)
        report(share / 8)

    if count > 1:
        induce(lms, keep=False)
        names = _name_lms_substrings(text, lms, order)
        reduced, ranked = order[-count:], order[:count]
        if names < count:
            sort_suffixes(reduced, names, ranked, report, share / 2)
        else:
            ranked[reduced] = np.arange(count, dtype=order.dtype)
            report(share / 2)
        look_up(lms, ranked)
        lms[:] = ranked
    else:
        report(share * 3 / 4)
    induce(lms, keep=True)


OWN_SORTER = Sorter("rbstream", sort_suffixes)


def libsais(path: str) -> Sorter:
    library = ctypes.CDLL(path)
    narrow, wide = library.libsais_int, library.libsais64_long

    def sort(text: Array, symbols: int, order: Array, report: Callable[[float], None]) -> None:
        function, number = (narrow, ctypes.c_int32) if order.dtype == np.int32 else (wide, ctypes.c_int64)
        pointers = ctypes.c_void_p(text.ctypes.data), ctypes.c_void_p(order.ctypes.data)
        if function(*pointers, number(len(text)), number(symbols), number(0)):
            raise ResourceError(f"libsais ran out of memory. {WayOut.SMALLER_BATCH}")
        report(1)

    return Sorter("libsais", sort)


def find_sorter() -> Sorter:
    if chosen := os.environ.get("RBSTREAM_LIBSAIS"):
        if chosen == "none":
            return OWN_SORTER
        try:
            return libsais(chosen)
        except (OSError, AttributeError) as error:
            raise InputError(
                f"RBSTREAM_LIBSAIS must name a shared libsais 2.9 or later, or be `none`: {error}"
            ) from None
    for name in "sais", "libsais":
        with contextlib.suppress(OSError, AttributeError):
            if path := ctypes.util.find_library(name):
                return libsais(path)
    return OWN_SORTER
