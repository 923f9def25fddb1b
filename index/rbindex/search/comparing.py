"""Compares a query with the packed text, along a diagonal: the query's base `at` faces position `at + diagonal`."""

from rbindex.alphabet import N
from rbindex.arrays import Bytes
from rbindex.bwt.rank import count_below
from rbindex.jit import inline
from rbindex.machine.planes import WINDOW, plane, reverse_bits
from rbindex.machine.words import LOW_HALF, bit_length, peek, prefetch, shift_down, trailing_zeros
from rbindex.text import COLUMNS, END, SITE_SHIFT, SITES_PER_WORD, TWIN, ZERO, PackedText


@inline
def _column(text: PackedText, stretch: int, column: int) -> int:
    return peek(text.stretches, COLUMNS * stretch + column)


@inline
def stretch_at(text: PackedText, position: int) -> int:
    return count_below(text.firsts, position + 1) - 1


@inline
def other_strand(text: PackedText, stretch: int, position: int) -> tuple[int, int]:
    """The stretch and position of a base's complement."""
    twin = _column(text, stretch, TWIN)
    return twin, _column(text, twin, END) - 1 - (position - peek(text.firsts, stretch))


@inline
def _site(text: PackedText, stretch: int, position: int) -> int:
    return _column(text, stretch, ZERO) + (position if stretch < _column(text, stretch, TWIN) else -position)


@inline
def fetch_text(text: PackedText, stretch: int, position: int) -> None:
    prefetch(text.words, _site(text, stretch, position) >> SITE_SHIFT)


@inline
def _planes(text: PackedText, stretch: int, position: int) -> tuple[int, int]:
    """Bits 0 and 1 of the 32 bases from `position` on."""
    site = min(_site(text, stretch, position), _site(text, stretch, position + WINDOW - 1))
    first, second = peek(text.words, site >> SITE_SHIFT), peek(text.words, (site >> SITE_SHIFT) + 1)
    skipped = site & (SITES_PER_WORD - 1)
    low = shift_down((first & LOW_HALF) | (second << WINDOW), skipped) & LOW_HALF
    high = shift_down(shift_down(first, WINDOW) | (second & ~LOW_HALF), skipped) & LOW_HALF
    is_forward, turned = stretch < _column(text, stretch, TWIN), ~reverse_bits(low << WINDOW | high)
    return low if is_forward else turned & LOW_HALF, high if is_forward else shift_down(turned, WINDOW)


@inline
def _differences(text: PackedText, stretch: int, diagonal: int, query: Bytes, at: int) -> int:
    """A bit for each of the 32 bases from `at` on."""
    low, high = _planes(text, stretch, at + diagonal)
    return (low ^ plane(query, at, 1)) | (high ^ plane(query, at, 2)) | plane(query, at, N)


@inline
def agreeing_end(text: PackedText, stretch: int, diagonal: int, query: Bytes, start: int, stop: int) -> int:
    """Where the query, read from `start` to `stop` at most, first differs from the stretch."""
    if start + diagonal < peek(text.firsts, stretch):
        return start
    stop = max(start, min(stop, _column(text, stretch, END) - diagonal))
    for at in range(start, stop, WINDOW):
        differences = _differences(text, stretch, diagonal, query, at)
        if differences:
            return min(stop, at + trailing_zeros(differences))
    return stop


@inline
def agreeing_start(text: PackedText, stretch: int, diagonal: int, query: Bytes, end: int) -> int:
    """Where an agreement that reaches `end` begins."""
    first = peek(text.firsts, stretch) - diagonal
    for at in range(end, first, -WINDOW):
        differences = _differences(text, stretch, diagonal, query, at - WINDOW)
        if differences:
            return max(first, at - WINDOW + bit_length(differences))
    return first
