"""Takes intervals leftward through the BWT."""

import numpy as np

from rbindex.alphabet import SENTINEL, SYMBOLS
from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend_any, fetch
from rbindex.jit import kernel

AHEAD = 16  # intervals between a prefetch and its use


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


def word_rows(bwt: Bwt, words: Ints) -> tuple[Ints, Ints]:
    """The first and end rows of some words, each a row of bases. A k-mer table would lack the counts of short ones."""
    rows, widths = np.zeros(len(words), np.int64), np.full(len(words), bwt.rows)
    for bases in words.T[::-1]:
        rows, widths = (part[np.arange(len(words)), bases] for part in split(bwt, rows, widths))
    return rows, rows + widths
