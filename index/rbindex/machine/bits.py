"""Numbers of any width up to 64 bits, packed into words with the low bits first."""

from rbindex.arrays import Ints
from rbindex.jit import inline
from rbindex.machine.words import atomic_or, peek, shift_down


@inline
def bits_at(words: Ints, bit: int, width: int) -> int:
    low, high = shift_down(peek(words, bit >> 6), bit & 63), peek(words, (bit >> 6) + 1) << 1 << (63 - (bit & 63))
    return (low | high) & shift_down(-1, 64 - width)


@inline
def set_bits(words: Ints, bit: int, number: int) -> None:
    """Where there were zeros. Other threads may set its neighbours."""
    atomic_or(words, bit >> 6, number << (bit & 63))
    carried = shift_down(shift_down(number, 1), 63 - (bit & 63))
    if carried:
        atomic_or(words, (bit >> 6) + 1, carried)
