"""Prefetches that go out back to back.

In an index of gigabytes most addresses miss the TLB, and a prefetch cannot retire until its page is found. Among other
work the CPU looks for only one or two pages at a time, and a line takes four times as long as in a burst.
"""

from rbindex.arrays import Array, Ints
from rbindex.jit import inline
from rbindex.machine.words import peek, prefetch

BURST = 64  # with many more, the first pages leave the TLB before they are read


@inline
def fetch_ahead(array: Array, places: Ints, turn: int, count: int, shift: int) -> None:
    """Call this at each turn of a loop that reads `array[places[turn] >> shift]`."""
    if turn & (BURST - 1) == 0:
        for ahead in range(turn + BURST if turn else 0, min(count, turn + 2 * BURST)):
            prefetch(array, peek(places, ahead) >> shift)
