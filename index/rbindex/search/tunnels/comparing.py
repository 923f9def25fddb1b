"""Compares a query with a tunnel's bases, 32 at a time."""

from typing import NamedTuple

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record
from rbindex.jit import inline
from rbindex.machine.text import STRIDE, plane
from rbindex.machine.words import LOW_HALF, bit_length, peek, prefetch, reverse_bits, shift_down, trailing_zeros
from rbindex.search.tunnels.headers import first_site_of, has_flag, length_of
from rbindex.tunnels import IS_REVERSED, SITE_SHIFT, SITES_PER_WORD, Tunnels


class Diagonal(NamedTuple):
    """From `first` to `end`, the query's base `at` faces the site `zero + strand * at`, complemented on strand -1."""

    words: Ints
    zero: int
    strand: int
    first: int
    end: int


@inline
def diagonal_of(tunnels: Tunnels, tunnel: Record, shift: int) -> Diagonal:
    """Of a lane's tunnel, if that started `shift` bases later in the query."""
    address, start_at, heading = tunnel.address, tunnel.start_at + shift, tunnel.heading
    strand, length = -heading if has_flag(tunnels, address, IS_REVERSED) else heading, length_of(tunnels, address)
    zero = first_site_of(tunnels, address) - strand * start_at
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
