"""BWTs from text and back, and the rank operations made callable from Python."""

import numpy as np

from rbindex.alphabet import LETTERS, spell
from rbindex.bwt.eight import extend_narrow, extend_wide, lf_eight, step_eight, symbol_narrow, symbol_wide
from rbindex.bwt.rank import extend_any, fetch, lf_any, symbol_at
from rbindex.bwt.runs import encode, runs_between, symbols_of
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import load_vector, store_vector, where
from rbindex.threads import Threads

_SYMBOLS = bytes.maketrans(LETTERS.tobytes(), bytes(range(6)))


def symbols(letters):
    return np.frombuffer(bytearray(letters.translate(_SYMBOLS)), np.uint8)


def bwt_from_runs(kinds, lengths, **options):
    bounds = np.concatenate([[0], np.cumsum(lengths)])

    def runs_in(lo, hi):
        sizes = np.diff(bounds.clip(lo, hi))
        return (sizes << 3 | kinds)[sizes > 0].astype(np.uint32)

    return encode(int(bounds[-1]), runs_in, Threads(2), **options)


def bwt_from_text(letters, **options):
    codes = symbols(letters)
    starts = np.flatnonzero(np.diff(codes, prepend=9))
    return bwt_from_runs(codes[starts], np.diff(starts, append=len(codes)), **options)


def text_of(bwt):
    return spell(symbols_of(runs_between(bwt, 0, bwt.rows)))


@inline
def _store_step(bwt, table, first, row, extended, symbol):
    """An end that the block does not reach is asked for again."""
    base, high = load_vector(table[0], first) & 3, load_vector(table[2], first)
    next_low, next_high, reaches = extended
    store_vector(table[row], first, next_low)
    store_vector(table[row + 1], first, where(reaches, next_high, lf_eight(bwt, base, high, fetch(bwt, high))))
    store_vector(table[row + 2], first, symbol)


@kernel
def _ask(bwt, table):
    for column in range(table.shape[1]):
        symbol, lo, hi = table[0, column], table[1, column], table[2, column]
        table[3, column], table[4, column] = extend_any(bwt, symbol, lo, hi)
        table[5, column], table[6, column] = lf_any(bwt, symbol, hi), symbol_at(bwt, lo)
    for first in range(0, table.shape[1], 8):
        base, low, high = load_vector(table[0], first) & 3, load_vector(table[1], first), load_vector(table[2], first)
        block = fetch(bwt, low)
        _store_step(bwt, table, first, 7, extend_wide(bwt, base, low, high, block), symbol_wide(bwt, low, block))
        _store_step(bwt, table, first, 10, extend_narrow(bwt, base, low, high, block), symbol_narrow(bwt, low, block))
        store_vector(table[13], first, step_eight(bwt, low, block)[0])


def ask(bwt, symbol, lo, hi):
    """For each interval: extend's ends, lf of `hi`, the symbol at `lo`; the ends and the symbol by the wide vector
    functions, and by the narrow; and the symbol by those of this CPU.
    """
    table = np.zeros((14, len(lo)), np.int64)
    table[:3] = symbol, lo, hi
    _ask(bwt, table)
    return table[3:]
