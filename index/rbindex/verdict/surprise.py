"""How unlikely some bases of a read are to turn up by chance, in bits.

A base is worth two bits, unless the read itself foretells it: if the word that it ends stood just before as well, it is
worth nothing. So a plain repeat is worth its first few bases however long it is, and a satellite gains by each variant.
"""

from rbindex.arrays import Bytes
from rbindex.jit import inline
from rbindex.machine.words import planes_rightward, popcount

BITS_PER_BASE = 2
# A word of 8 bases is looked for at each distance up to 24. Runs of one or two letters are far commoner than other
# repeats, so at those distances a word of 4 is enough. By chance, one base in 120 is foretold.
FARTHEST = 24
NEAREST = 2
WINDOW = 32  # bases weighed at once. With as many before them, each has a bit in a word
PLANE = 16  # bases that one load gives
PLANE_MASK = (1 << PLANE) - 1


@inline
def _planes(text: Bytes, first: int) -> tuple[int, int, int]:
    """Bits 0, 1 and 2 of the 64 symbols from `first` on."""
    low = high = unknown = 0
    for shift in range(0, 2 * WINDOW, PLANE):
        planes = planes_rightward(text, first + shift)
        low |= (planes & PLANE_MASK) << shift
        high |= (planes >> PLANE & PLANE_MASK) << shift
        unknown |= (planes >> 2 * PLANE) << shift
    return low, high, unknown


@inline
def _fours_that_differ(low: int, high: int, unknown: int, distance: int) -> int:
    """A bit for each base that ends a word of 4 other than the one `distance` before it."""
    ones = (low ^ (low << distance)) | (high ^ (high << distance)) | unknown | (unknown << distance)
    twos = ones | (ones << 1)
    return twos | (twos << 2)


@inline
def _news(text: Bytes, read_start: int, start: int) -> int:
    """A bit for each of the `WINDOW` bases from `start`, set unless it is foretold."""
    low, high, unknown = _planes(text, start - WINDOW)
    unknown |= (1 << max(0, read_start - (start - WINDOW))) - 1
    news = -1
    for distance in range(1, NEAREST + 1):
        news &= _fours_that_differ(low, high, unknown, distance)
    for distance in range(1, FARTHEST + 1):
        fours = _fours_that_differ(low, high, unknown, distance)
        news &= fours | (fours << 4)
    return news >> WINDOW


@inline
def surprise(text: Bytes, read_start: int, start: int, end: int) -> int:
    """The bits of `text[start:end]`, which is part of the read that begins at `read_start`."""
    new_bases = 0
    while start < end:
        wanted = (1 << min(WINDOW, end - start)) - 1
        new_bases += popcount(_news(text, read_start, start) & wanted)
        start += WINDOW
    return BITS_PER_BASE * new_bases
