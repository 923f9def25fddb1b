"""Triggers, the ways into tunnels: the rows whose suffixes start with one short k-mer.

A build chooses the k-mer. A search or a walk that meets a trigger looks up its entry, which names its tunnel. A query's
own bases show where its search will meet one.
"""

import itertools

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Record
from rbindex.bwt.layout import Bwt
from rbindex.bwt.walks import rows_of
from rbindex.jit import inline
from rbindex.machine.text import STRIDE, places_of
from rbindex.machine.vectors import Vector
from rbindex.machine.words import bits_at, prefetch, shift_down, trailing_zeros
from rbindex.tunnels.layout import HEADER_WORDS, IS_POSITION, NO_TRIGGERS, NO_TUNNEL, Triggers, Tunnels, trigger_count

KMER_LENGTHS = range(2, 8)


def _spreads_evenly(kmer: tuple[int, ...]) -> bool:
    """Copies that overlap come in clusters, and a palindrome has both strands' triggers in the same places."""
    overlaps = any(kmer[:size] == kmer[-size:] for size in range(1, len(kmer)))
    is_palindrome = kmer == tuple(base ^ 3 for base in reversed(kmer))
    return len(set(kmer)) >= min(3, len(kmer)) and not overlaps and not is_palindrome


def choose_triggers(bwt: Bwt, most: int) -> Triggers:
    """The commonest fitting k-mer. A short one is preferred, as a long k-mer is common only in repeats."""
    best = NO_TRIGGERS
    for length in KMER_LENGTHS:
        kmers = np.array(list(filter(_spreads_evenly, itertools.product(range(N), repeat=length))))
        lo, hi = rows_of(bwt, kmers)
        counts = np.where(hi - lo <= most, hi - lo, 0)
        if counts[chosen := counts.argmax()] > trigger_count(best):
            best = Triggers(int(kmers[chosen] @ 4 ** np.arange(length)), length, int(lo[chosen]), int(hi[chosen]))
        if trigger_count(best) >= most * 3 // 4 or (counts > 0).all():
            break
    return best


def triggers_in(bwt: Bwt, like: Triggers) -> Triggers:
    """Those of the same k-mer in another BWT. If it has none, their empty range still lies where they would sort."""
    lo, hi = rows_of(bwt, like.kmer >> 2 * np.arange(like.length)[None, :] & 3)
    return like._replace(first_row=int(lo[0]), end_row=int(hi[0])) if like.length else NO_TRIGGERS


@inline
def is_trigger(triggers: Triggers, row: Vector) -> Vector:
    return (row >= triggers.first_row) & (row < triggers.end_row)


@inline
def fetch_entry(tunnels: Tunnels, row: int) -> None:
    bit = ((row - tunnels.triggers.first_row) >> tunnels.entry_shift) * tunnels.entry_bits
    prefetch(tunnels.entries, bit >> 6)
    prefetch(tunnels.entries, (bit + 2 * tunnels.entry_bits) >> 6)


@inline
def entry_bits_at(tunnels: Tunnels, number: int) -> int:
    return bits_at(tunnels.entries, number * tunnels.entry_bits, tunnels.entry_bits)


@inline
def _entry(tunnels: Tunnels, number: int, trigger: int) -> tuple[int, int, int]:
    entry = entry_bits_at(tunnels, number)
    entry = 0 if entry & IS_POSITION else shift_down(entry, 1)
    above_offset = entry >> tunnels.offset_bits
    copy = (above_offset & ((1 << tunnels.copy_bits) - 1)) + trigger - (number << tunnels.entry_shift)
    return above_offset >> tunnels.copy_bits, copy, entry & ((1 << tunnels.offset_bits) - 1)


@inline
def entry_of(tunnels: Tunnels, row: int) -> tuple[int, int, int]:
    """The only tunnel that a trigger is known to be in, its copy and its offset. It is not, if that is too narrow."""
    trigger = row - tunnels.triggers.first_row
    number = trigger >> tunnels.entry_shift
    if own_entry(tunnels, row) < 0:
        tunnel, copy, offset = _entry(tunnels, number + 1, trigger)
        if copy >= 0:
            return tunnel, copy, offset
    return _entry(tunnels, number, trigger)


@inline
def own_entry(tunnels: Tunnels, row: int) -> int:
    """The number of a trigger's entry, or -1 if it has none."""
    trigger = row - tunnels.triggers.first_row
    return -1 if trigger & ((1 << tunnels.entry_shift) - 1) else trigger >> tunnels.entry_shift


@inline
def has_fetched_tunnel(tunnels: Tunnels, lanes: Record, lane: int) -> bool:
    """For a lane whose `row` is a trigger. Its entry takes a turn, and the header another unless those are few."""
    turns_left = 1 + (tunnels.copy_bits > 0) - lanes.fetched[lane]
    if lanes.fetched[lane] == 0:
        fetch_entry(tunnels, lanes.row[lane])
    elif turns_left:
        header = entry_of(tunnels, lanes.row[lane])[0]
        turns_left -= header == NO_TUNNEL
        prefetch(tunnels.words, header - 1)
        prefetch(tunnels.words, header + HEADER_WORDS - 1)
    lanes.fetched[lane] += 1
    return turns_left == 0


@inline
def _from(first: int, window: int) -> int:
    """The bits of a window that stand for `first` and what follows."""
    return -1 << min(max(first - window, 0), STRIDE)


@inline
def next_trigger(triggers: Triggers, text: Bytes, first_as_is: int, first_revcomp: int, end: int) -> tuple[int, int]:
    """The start of the first trigger k-mer from `first_as_is` on, or of its reverse complement from `first_revcomp` on.

    With it comes the direction of the search that meets a trigger there: -1 or 1. If there is none, the start is `end`.
    """
    for window in range(min(first_as_is, first_revcomp), end - triggers.length + 1, STRIDE):
        as_is, revcomp = _from(first_as_is, window), _from(first_revcomp, window)
        for offset in range(triggers.length):
            base = (triggers.kmer >> (2 * offset)) & 3
            as_is &= places_of(text, window + offset, base)
            revcomp &= places_of(text, window + triggers.length - 1 - offset, base ^ 3)
        if as_is | revcomp:
            first = trailing_zeros(as_is | revcomp)
            return min(end, window + first), 2 * ((revcomp >> first) & 1) - 1
    return end, 1
