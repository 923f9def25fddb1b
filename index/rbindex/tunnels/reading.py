"""Reads a tunnel: its header, the list of its copies, and its bases, which a query is compared with 32 at a time."""

from typing import NamedTuple

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record
from rbindex.jit import inline
from rbindex.machine.text import STRIDE, plane
from rbindex.machine.words import (
    LOW_HALF,
    bit_length,
    bits_at,
    peek,
    prefetch,
    reverse_bits,
    shift_down,
    trailing_zeros,
)
from rbindex.tunnels.layout import (
    FIRST,
    FLAG_BITS,
    HAS_GENOMES,
    HAS_POSITIONS,
    IS_REVERSED,
    LAST,
    SITE_SHIFT,
    SITES_PER_WORD,
    SIZE_BITS,
    TEXT,
    Tunnels,
)

SIZE_MASK = (1 << SIZE_BITS) - 1


class Diagonal(NamedTuple):
    """From `first` to `end`, the query's base `at` faces the site `zero + strand * at`, complemented on strand -1."""

    words: Ints
    zero: int
    strand: int
    first: int
    end: int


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
def _first_site_of(tunnels: Tunnels, tunnel: int) -> int:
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


@inline
def diagonal_of(tunnels: Tunnels, tunnel: Record, shift: int) -> Diagonal:
    """Of a lane's tunnel, if that started `shift` bases later in the query."""
    address, start_at, heading = tunnel.address, tunnel.start_at + shift, tunnel.heading
    strand, length = -heading if has_flag(tunnels, address, IS_REVERSED) else heading, length_of(tunnels, address)
    zero = _first_site_of(tunnels, address) - strand * start_at
    first = start_at if heading > 0 else start_at + 1 - length
    return Diagonal(tunnels.words, zero, strand, first, first + length)


@inline
def fetch_bases(diagonal: Diagonal, at: int) -> None:
    site = diagonal.zero + diagonal.strand * max(diagonal.first, min(diagonal.end, at))
    prefetch(diagonal.words, site >> SITE_SHIFT)


@inline
def _differences(diagonal: Diagonal, query: Bytes, at: int) -> int:
    """A bit for each of the 32 bases from `at` on."""
    site = diagonal.zero + at if diagonal.strand > 0 else diagonal.zero - at - (STRIDE - 1)
    first, second = peek(diagonal.words, site >> SITE_SHIFT), peek(diagonal.words, (site >> SITE_SHIFT) + 1)
    skipped = site & (SITES_PER_WORD - 1)
    low = shift_down((first & LOW_HALF) | (second << STRIDE), skipped) & LOW_HALF
    high = shift_down(shift_down(first, STRIDE) | (second & ~LOW_HALF), skipped) & LOW_HALF
    if diagonal.strand < 0:
        revcomp = ~reverse_bits(low << STRIDE | high)
        low, high = revcomp & LOW_HALF, shift_down(revcomp, STRIDE)
    return (low ^ plane(query, at, 1)) | (high ^ plane(query, at, 2)) | plane(query, at, N)


@inline
def agreeing_end(diagonal: Diagonal, query: Bytes, start: int, stop: int) -> int:
    """Where the query, read from `start` to `stop` at most, first differs or leaves the tunnel."""
    stop = min(stop, diagonal.end)
    while start < stop:
        differences = _differences(diagonal, query, start)
        if differences:
            return min(stop, start + trailing_zeros(differences))
        start += STRIDE
    return stop


@inline
def agreeing_start(diagonal: Diagonal, query: Bytes, end: int) -> int:
    """Where an agreement that reaches `end` begins."""
    while end > diagonal.first:
        end -= STRIDE
        differences = _differences(diagonal, query, end)
        if differences:
            return max(diagonal.first, end + bit_length(differences))
    return diagonal.first
