"""Reading a tunnel's header."""

from rbindex.arrays import Ints
from rbindex.jit import inline
from rbindex.machine.words import bits_at, peek
from rbindex.tunnels import FIRST, FLAG_BITS, HAS_GENOMES, HAS_POSITIONS, LAST, SIZE_BITS, TEXT, Tunnels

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
def first_site_of(tunnels: Tunnels, tunnel: int) -> int:
    return (peek(tunnels.words, tunnel + TEXT) & (HAS_GENOMES - 1)) >> FLAG_BITS


@inline
def has_flag(tunnels: Tunnels, tunnel: int, flag: int) -> bool:
    return (peek(tunnels.words, tunnel + TEXT) & flag) != 0


@inline
def position_bit(tunnels: Tunnels, tunnel: int, copy: int) -> int:
    """Where a copy's position at the tunnel's start lies among the words."""
    return 64 * tunnel - (width_of(tunnels, tunnel) - copy) * tunnels.position_bits


@inline
def genome_bit(tunnels: Tunnels, tunnel: int, copy: int) -> int:
    return 64 * tunnel - (width_of(tunnels, tunnel) - copy) * tunnels.genome_bits


@inline
def copy_listed(tunnels: Tunnels, tunnel: int, copy: int, shift: int, out: Ints) -> None:
    """From `copy` on, what a tunnel lists: positions, moved by `shift`, or else ~genomes."""
    if has_flag(tunnels, tunnel, HAS_POSITIONS):
        bit, width = position_bit(tunnels, tunnel, copy), tunnels.position_bits
        for number in range(len(out)):
            out[number] = bits_at(tunnels.words, bit + number * width, width) + shift
    else:
        bit, width = genome_bit(tunnels, tunnel, copy), tunnels.genome_bits
        for number in range(len(out)):
            out[number] = ~bits_at(tunnels.words, bit + number * width, width)
