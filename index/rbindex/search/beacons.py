"""Reading the beacons, and seeing in a query where a search will meet them."""

from rbindex.arrays import Bytes
from rbindex.jit import inline
from rbindex.machine.planes import WINDOW, places_of
from rbindex.machine.vectors import Vector
from rbindex.machine.words import prefetch, trailing_zeros
from rbindex.samples import Beacons
from rbindex.search.grid import packed_number


@inline
def is_beacon(beacons: Beacons, row: Vector) -> Vector:
    return (row >= beacons.first_row) & (row < beacons.end_row)


@inline
def fetch_beacon(beacons: Beacons, row: int) -> None:
    prefetch(beacons.packed, (row - beacons.first_row) * beacons.width >> 3)


@inline
def beacon_position(beacons: Beacons, row: int) -> int:
    return packed_number(beacons.packed, beacons.width, row - beacons.first_row)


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
            base = beacons.word >> 2 * offset & 3
            as_is &= places_of(text, window + offset, base)
            turned &= places_of(text, window + beacons.length - 1 - offset, base ^ 3)
        if as_is | turned:
            first = trailing_zeros(as_is | turned)
            return min(end, window + first), 2 * (turned >> first & 1) - 1
    return end, 1
