"""The bitmap: a bit for every k-mer, set if the index holds it. It answers most failing matches from one cache line.

Its k is odd, and a little more than chance matches. A k-mer is a core between two flanks of two bases, and is kept on
the strand where its middle base is A or C. All k-mers of one core share a cell of 16 by 16 bits, so the cell also tells
whether a k-mer's first k - 1 and k - 2 bases occur. That fails where a core lies near an N or a sequence's end, so such
a cell has all bits set, and says nothing.

A Bloom filter of seeds would take as much room, err for one seed in six, and not tell how far a match goes.
"""

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline, kernel
from rbindex.machine.words import bit_column, bit_length, either, fetch_ahead, load_u16, peek
from rbindex.search.kmers import NO_KMER, kmer_key

FLANK = 2
CELL_BYTES = 32
CELL_SHIFT = 9  # in a place
FULL_ROW = 0xFFFF
UNKNOWN = 1 << 30  # as a bound on a match's length
TRIED_OFFSETS = 0, 12, 6, 3  # a foreign read has all four k-mers about once in thirty


@inline
def bitmap_length(bitmap: Bytes) -> int:
    """Its k."""
    return (bit_length(len(bitmap)) + 3) >> 1


@inline
def cell_at(core_key: int, core_length: int) -> int:
    """The offset of a core's cell. Bit 1 of its middle base is 0, and is left out."""
    below_middle = (1 << (core_length + (core_length >> 1))) - 1
    return CELL_BYTES * ((core_key & below_middle) | ((core_key >> 1) & ~below_middle))


@inline
def place_of(bitmap: Bytes, text: Bytes, at: int, step: int) -> int:
    """Where the k bases from `at` in direction `step` have their bit, or NO_KMER.

    That is their cell's offset, above whether the cell is read by column, above the near flank and the far one.
    """
    k = bitmap_length(bitmap)
    first, core_length = at if step > 0 else at - (k - 1), k - 2 * FLANK
    last, is_reversed = first + k - 1, (peek(text, first + (k >> 1)) >> 1) & 1
    as_is, revcomp = kmer_key(text, last - FLANK, -1, core_length), kmer_key(text, first + FLANK, 1, core_length)
    cell = cell_at(either(is_reversed, revcomp, as_is), core_length)
    a, b, y, z = peek(text, first), peek(text, first + 1), peek(text, last - 1), peek(text, last)
    left, right = a | b << 2, (z | y << 2) ^ 15
    in_cell = is_reversed << 8 | left << 4 | right if step > 0 else (is_reversed ^ 1) << 8 | right << 4 | left
    return NO_KMER if (as_is == NO_KMER) | ((a | b | y | z) >= N) else cell << CELL_SHIFT | in_cell


@inline
def longest_match(bitmap: Bytes, place: int) -> int:
    """How many of a k-mer's bases match, if that is k - 2 to k. If it is fewer, k - 3. Else UNKNOWN."""
    if place == NO_KMER:
        return UNKNOWN
    cell, near, far = place >> CELL_SHIFT, (place >> 4) & 15, place & 15
    far_flanks = either(place & 256, bit_column(bitmap, cell, near), load_u16(bitmap, cell + 2 * near))
    more = (far_flanks != 0) + ((far_flanks >> (far & 12)) & 15 != 0) + ((far_flanks >> far) & 1)
    return UNKNOWN if far_flanks == FULL_ROW else bitmap_length(bitmap) - 3 + more


@kernel
def _keep_present(bitmap: Bytes, text: Bytes, starts: Ints, alive: Ints, places: Ints) -> int:
    for turn in range(len(alive)):
        places[turn] = place_of(bitmap, text, peek(starts, peek(alive, turn)), 1)
    kept = 0
    for turn in range(len(alive)):
        fetch_ahead(bitmap, places, turn, len(alive), CELL_SHIFT)
        alive[np.uint64(kept)] = peek(alive, turn)
        kept += longest_match(bitmap, peek(places, turn)) == bitmap_length(bitmap)
    return kept


def likely_matches(bitmap: Bytes, text: Bytes, starts: Ints) -> Ints:
    """The numbers of those `starts` from which several k-mers are all in the bitmap. None, if that is empty."""
    alive, places = np.arange(len(starts) if len(bitmap) else 0), np.empty_like(starts)
    for offset in TRIED_OFFSETS:
        alive = alive[: _keep_present(bitmap, text, starts + offset, alive, places)]
    return alive
