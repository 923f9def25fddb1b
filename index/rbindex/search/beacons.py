"""Reading the beacons, and seeing in a query where a search will meet them."""

from rbindex.arrays import Bytes
from rbindex.jit import inline
from rbindex.machine.planes import WINDOW, places_of
from rbindex.machine.vectors import Vector
from rbindex.machine.words import peek, popcount, prefetch, shift_down, trailing_zeros
from rbindex.samples import ENTRY_ROWS_SHIFT, Beacons
from rbindex.search.grid import packed_number


@inline
def is_beacon(beacons: Beacons, row: Vector) -> Vector:
    return (row >= beacons.first_row) & (row < beacons.end_row)


@inline
def entry_of(beacons: Beacons, row: int) -> int:
    return 2 * ((row - beacons.first_row) >> ENTRY_ROWS_SHIFT)


@inline
def slot_from(beacons: Beacons, row: int) -> int:
    """Where the position of this beacon lies, or of the next that has one."""
    if not len(beacons.directory):
        return row - beacons.first_row
    entry, below = entry_of(beacons, row), (1 << ((row - beacons.first_row) & 63)) - 1
    return (peek(beacons.directory, entry + 1) >> 32) + popcount(peek(beacons.directory, entry) & below)


@inline
def with_positions(beacons: Beacons, row: int) -> int:
    """A bit for this beacon and each of the 63 rows after it, set if it has a position."""
    if not len(beacons.directory):
        return shift_down(-1, max(0, row + 64 - beacons.end_row))
    entry, offset = entry_of(beacons, row), (row - beacons.first_row) & 63
    return shift_down(peek(beacons.directory, entry), offset) | peek(beacons.directory, entry + 2) << 1 << (63 - offset)


@inline
def fetch_beacon(beacons: Beacons, row: int) -> None:
    prefetch(beacons.packed, (slot_from(beacons, row) * beacons.width) >> 3)


@inline
def beacon_position(beacons: Beacons, row: int) -> int:
    return packed_number(beacons.packed, beacons.width, slot_from(beacons, row))


@inline
def _from(first: int, window: int) -> int:
    """The bits of a window that stand for `first` and what follows."""
    return -1 << min(max(first - window, 0), WINDOW)


@inline
def next_word(beacons: Beacons, text: Bytes, first_as_is: int, first_turned: int, end: int) -> tuple[int, int]:
    """The start of the first beacon word from `first_as_is` on, or of its reverse complement from `first_turned` on.

    With it comes the direction of the search that meets a beacon there: -1 or 1. If there is none, the start is `end`.
    """
    for window in range(min(first_as_is, first_turned), end - beacons.length + 1, WINDOW):
        as_is, turned = _from(first_as_is, window), _from(first_turned, window)
        for offset in range(beacons.length):
            base = (beacons.word >> (2 * offset)) & 3
            as_is &= places_of(text, window + offset, base)
            turned &= places_of(text, window + beacons.length - 1 - offset, base ^ 3)
        if as_is | turned:
            first = trailing_zeros(as_is | turned)
            return min(end, window + first), 2 * ((turned >> first) & 1) - 1
    return end, 1
