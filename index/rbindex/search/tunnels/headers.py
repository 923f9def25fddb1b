"""Reading a tunnel's header."""

from rbindex.jit import inline
from rbindex.machine.words import peek
from rbindex.tunnels import FIRST, LAST, SIZE_BITS, TEXT, Tunnels

SIZE_MASK = (1 << SIZE_BITS) - 1


@inline
def first_row_of(tunnels: Tunnels, tunnel: int) -> int:
    return peek(tunnels.words, tunnel + FIRST) >> SIZE_BITS


@inline
def last_row_of(tunnels: Tunnels, tunnel: int) -> int:
    """0 if it is not known."""
    return peek(tunnels.words, tunnel + LAST) >> SIZE_BITS


@inline
def width_of(tunnels: Tunnels, tunnel: int) -> int:
    return peek(tunnels.words, tunnel + FIRST) & SIZE_MASK


@inline
def length_of(tunnels: Tunnels, tunnel: int) -> int:
    return peek(tunnels.words, tunnel + LAST) & SIZE_MASK


@inline
def has_flag(tunnels: Tunnels, tunnel: int, flag: int) -> bool:
    return (peek(tunnels.words, tunnel + TEXT) & flag) != 0


@inline
def position_bit(tunnels: Tunnels, tunnel: int, copy: int) -> int:
    """Where a copy's position at the tunnel's start lies among the words."""
    return 64 * tunnel - (width_of(tunnels, tunnel) - copy) * tunnels.position_bits
