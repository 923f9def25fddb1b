"""The suffix array of a text of integers, by induced sorting (SA-IS: Nong, Zhang and Chan, 2009).

A suffix is S if it is smaller than the next one, and L if larger. A valley is an S after an L (the paper's LMS). From
the valleys in order, a pass upward places every L, and a pass downward every S. From the valleys in any order, the
same passes sort the phrases between valleys; the phrases' names are a shorter text, whose suffixes order the valleys.

An entry of `order` is p if the suffix before p is L, ~p if it is S, and 0 if there is nothing to induce from it.
"""

from collections.abc import Callable

import numpy as np

from rbindex.arrays import Array
from rbindex.jit import inline, kernel
from rbindex.machine.cells import either, get, put
from rbindex.machine.words import prefetch

AHEAD = 24  # entries between the steps of a chain of prefetches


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
def _find_valleys(text: Array, valleys: Array) -> int:
    """Fill `valleys` from its end, and return where they start."""
    first, is_small = len(valleys), 0
    for at in range(len(text) - 1, 0, -1):
        before_is_small = int(get(text, at - 1) < get(text, at) + is_small)
        put(valleys, first - 1, at)
        first, is_small = first - (is_small > before_is_small), before_is_small
    return first


@kernel
def _seed(text: Array, valleys: Array, tails: Array, order: Array) -> None:
    """Put the valleys at the ends of their buckets, keeping their order."""
    for number in range(len(valleys) - 1, -1, -1):
        prefetch(text, _behind(valleys, number - 3 * AHEAD))
        prefetch(tails, get(text, _behind(valleys, number - 2 * AHEAD)))
        prefetch(order, get(tails, get(text, _behind(valleys, number - AHEAD))) - 1)
        symbol = get(text, get(valleys, number))
        put(tails, symbol, get(tails, symbol) - 1)
        put(order, get(tails, symbol), get(valleys, number))


@inline
def _place_large(text: Array, at: int, heads: Array, order: Array) -> None:
    symbol = get(text, at)
    row = get(heads, symbol)
    put(heads, symbol, row + 1)
    put(order, row, either(_behind(text, at - 1) < symbol, ~at, at))


@kernel
def _induce_large(text: Array, heads: Array, order: Array, keep: bool) -> None:
    _place_large(text, len(text) - 1, heads, order)
    for row in range(len(order)):
        prefetch(text, max(_ahead(order, row + 3 * AHEAD) - 2, 0))
        prefetch(heads, _behind(text, _ahead(order, row + 2 * AHEAD) - 1))
        prefetch(order, get(heads, _behind(text, _ahead(order, row + AHEAD) - 1)))
        entry = get(order, row)
        if entry > 0:
            _place_large(text, entry - 1, heads, order)
            put(order, row, entry * keep)


@kernel
def _induce_small(text: Array, tails: Array, order: Array, keep: bool) -> None:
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
def _name_phrases(text: Array, valleys: Array, order: Array) -> int:
    """From an `order` that holds only the valleys, leave their phrases' names at its end. Return how many differ."""
    count = 0
    for row in range(len(order)):
        entry = get(order, row)
        put(order, count, entry)
        count += entry > 0
    ranked, notes = order[:count], order[count:]  # valleys are never neighbours, so each has a note at half its place
    for number in range(count - 1):
        put(notes, get(valleys, number) >> 1, get(valleys, number + 1) - get(valleys, number) + 1)
    put(notes, get(valleys, count - 1) >> 1, 0)  # the last phrase is like no other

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
        put(order, len(order) - count + number, get(notes, get(valleys, number) >> 1))
    return names


@kernel
def look_up(table: Array, keys: Array) -> None:
    """Replace each key with `table[key]`."""
    for at in range(len(keys)):
        prefetch(table, _ahead(keys, at + 2 * AHEAD))
        put(keys, at, get(table, get(keys, at)))


def sort_suffixes(text: Array, symbols: int, order: Array, report: Callable[[float], None], share: float = 1) -> None:
    """Fill `order` for a text of numbers below `symbols`. `report` is told of progress, which adds up to `share`."""
    bounds, valleys = np.zeros(symbols + 1, order.dtype), np.empty(len(text) // 2 + 1, order.dtype)
    _find_buckets(text, bounds)
    valleys = valleys[_find_valleys(text, valleys) :]
    count = len(valleys)

    def induce(seeds: Array, keep: bool) -> None:
        order.fill(0)
        _seed(text, seeds, bounds[1:].copy(), order)
        _induce_large(text, bounds[:-1].copy(), order, keep)
        report(share / 8)
        _induce_small(text, bounds[1:].copy(), order, keep)
        report(share / 8)

    if count > 1:
        induce(valleys, keep=False)
        names = _name_phrases(text, valleys, order)
        shorter, ranked = order[-count:], order[:count]
        if names < count:
            sort_suffixes(shorter, names, ranked, report, share / 2)
        else:
            ranked[shorter] = np.arange(count, dtype=order.dtype)
            report(share / 2)
        look_up(valleys, ranked)
        valleys[:] = ranked
    else:
        report(share * 3 / 4)
    induce(valleys, keep=True)
