"""The BWT of some strings, through their suffix array."""

import numpy as np

from rbindex.alphabet import COMPLEMENT, FROM_SORT_KEY, SENTINEL, SORT_KEY, SYMBOLS
from rbindex.arrays import Array, Bytes, Ints
from rbindex.bwt.encode import encode
from rbindex.bwt.layout import Bwt
from rbindex.bwt.runs import Runs, append_run, room_for_runs
from rbindex.construction.sorters import NARROW, Sorter
from rbindex.jit import kernel
from rbindex.machine.words import peek, prefetch
from rbindex.threads import Threads

DIGITS = 256 - SYMBOLS
PREFETCH_DISTANCE = 48


@kernel
def _lay_out(bases: Bytes, bounds: Ints, first: int, end: int, digits: int, text: Bytes) -> None:
    """Write strings `first` to `end` as sort keys, each followed by its sentinel and its number in `digits` bytes.

    The numbers order the sentinels for a sorter that holds them equal. Their own suffixes sort last, out of the way.
    """
    at = 0
    for string in range(first, end):
        start, stop = bounds[string >> 1], bounds[(string >> 1) + 1]
        for offset in range(stop - start):
            symbol = peek(COMPLEMENT, peek(bases, stop - 1 - offset)) if string & 1 else peek(bases, start + offset)
            text[at + offset] = peek(SORT_KEY, symbol)
        at += stop - start
        text[at], number = SORT_KEY[SENTINEL], string - first
        for digit in range(digits, 0, -1):
            text[at + digit], number = SYMBOLS + number % DIGITS, number // DIGITS
        at += digits + 1


@kernel
def _preceding_symbols(text: Bytes, order: Array, runs: Runs) -> int:
    count = 0
    for row in range(len(order)):
        prefetch(text, peek(order, min(row + PREFETCH_DISTANCE, len(order) - 1)) - 1)
        key = peek(text, peek(order, row) - 1) if order[row] else SYMBOLS
        count = append_run(runs, count, peek(FROM_SORT_KEY, key) if key < SYMBOLS else SENTINEL, 1)
    return count


def sort_strings(bases: Bytes, bounds: Ints, first: int, end: int, sorter: Sorter, narrow: int = NARROW) -> Bwt:
    """The BWT of strings `first` to `end`, where sequence i is `bases[bounds[i] : bounds[i + 1]]`."""
    rows = int(np.repeat(np.diff(bounds) + 1, 2)[first:end].sum())
    digits = 0
    while not sorter.orders_sentinels and DIGITS**digits < end - first:
        digits += 1
    text = np.empty(rows + digits * (end - first), np.uint8)
    _lay_out(bases, bounds, first, end, digits, text)
    order = sorter.suffix_array(text, wide=len(text) > narrow)

    def runs_in(lo: int, hi: int) -> Runs:
        runs = room_for_runs(hi - lo)
        return runs[: _preceding_symbols(text, order[lo:hi], runs)]

    return encode(rows, runs_in, Threads())
