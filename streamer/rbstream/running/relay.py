"""A counter that the workers share, and advance in the order of their chunks."""

import time

from rbstream.running.slots import Slot

TURN_BITS = 16  # more than enough to tell apart the chunks in flight
WAIT_SECONDS = 0.0005  # a chunk takes forty times as long


class Relay:
    """One shared word holds the count and whose turn it is, so that both change at once without a lock."""

    def __init__(self) -> None:
        self._slot = Slot()
        self._slot.word()

    def add(self, chunk: int, amount: int) -> int:
        """Wait for the earlier chunks, and return the sum of their amounts. Every chunk must come by once."""
        word, turns = self._slot.word(), 1 << TURN_BITS
        while word[0] % turns != chunk % turns:
            time.sleep(WAIT_SECONDS)
        before = word[0] // turns
        word[0] = (before + amount) * turns + (chunk + 1) % turns
        return before
