"""Lists the k-mers that are frequent in any of some indexes, by growing them leftward through all the BWTs in step.

A suffix that is rare in every index is dropped, so the work follows the distinct frequent k-mers and not their copies.
Suffixes grow a batch at a time, whose blocks can be prefetched. A batch that gets too large is halved, and the first
half is finished first, which bounds the memory and keeps the order: by the last base from T to A, then by the one
before it, and so on, but by the first base from A to T. That is ropebwt3's order.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rbindex.alphabet import LETTERS, A, C, G, N, T
from rbindex.arrays import Array, Bytes, Ints, frozen
from rbindex.bwt.eight import lf_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, block_of, fetch
from rbindex.jit import inline, kernel
from rbindex.machine.emitter import WIDTH
from rbindex.machine.vectors import load_vector, store_vector
from rbindex.machine.words import peek, store_word, trailing_zeros
from rbindex.threads import Threads

Result = TypeVar("Result")

BASES_IN_WORD = 32
MOST_SUFFIXES = 1 << 14  # in a batch: enough to hide Python's share, and few enough for the cache
BATCH_BYTES, BYTES_FOR_AN_INDEX = 4 << 20, 160  # long k-mers and many indexes make a batch smaller
BURST = 8 * WIDTH  # rows whose blocks are prefetched together, while those before them are stepped
_FOUR_LETTERS = frozen(LETTERS[(np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3].ravel().view("<u4"))


class Suffixes(NamedTuple):
    """The last `length` bases of some k-mers. The arrays may have room for more than `size`."""

    rows: Ints  # [index, 2 * suffix]: the suffix's first row, and next to it the row after its last
    bases: Ints  # [word, suffix]: base p of the k-mer is at bit 2p
    size: int
    length: int


class Room(NamedTuple):
    """For what one step of a batch works out."""

    stepped: Ints  # [index, base, 2 * suffix]: as `Suffixes.rows`, with that base in front
    frequent: Bytes  # for each suffix, a bit for each base
    chosen: Ints


class Kmers(NamedTuple):
    letters: Bytes  # [k-mer, place]
    counts: Ints  # [k-mer, index]


@kernel
def _step(bwt: Bwt, rows: Ints, size: int, stepped: Ints) -> None:
    """`stepped[base, n]` becomes LF of `rows[n]` with that base. Both arrays are padded to whole vectors."""
    for burst in range(0, size, BURST):
        for first in range(burst + 2 * BURST, min(burst + 3 * BURST, size), WIDTH):
            aim(bwt, load_vector(rows, first))
        for first in range(burst + BURST, min(burst + 2 * BURST, size), WIDTH):
            fetch(bwt, load_vector(rows, first))
        for first in range(burst, min(burst + BURST, size), WIDTH):
            row = load_vector(rows, first)
            block, in_each_lane = block_of(bwt, row), row & 0
            a, c = lf_eight(bwt, in_each_lane + A, row, block), lf_eight(bwt, in_each_lane + C, row, block)
            g, t = lf_eight(bwt, in_each_lane + G, row, block), lf_eight(bwt, in_each_lane + T, row, block)
            for base, lf in enumerate((a, c, g, t)):  # only now, so that the blocks are read once
                store_vector(stepped[base], first, lf)


@inline
def _choose(stepped: Ints, size: int, min_count: int, order: int, frequent: Bytes, chosen: Ints) -> int:
    """List `4 * suffix + base` for each base that leaves a suffix frequent in some index, by `base ^ order`."""
    for suffix in range(size):
        frequent[suffix] = 0
    for own in stepped:
        for base in range(N):
            rows = own[base]
            for suffix in range(size):
                frequent[suffix] |= (peek(rows, 2 * suffix + 1) - peek(rows, 2 * suffix) >= min_count) << (base ^ order)
    count = 0
    for suffix in range(size):
        bases = peek(frequent, suffix)
        while bases:
            chosen[np.uint64(count)] = 4 * suffix + (trailing_zeros(bases) ^ order)
            count, bases = count + 1, bases & (bases - 1)
    return count


@kernel
def _keep_frequent(shorter: Suffixes, k: int, min_count: int, room: Room, longer: Suffixes) -> int:
    """Put before each suffix the bases that leave it frequent, and return how many suffixes that makes."""
    stepped, frequent, chosen = room
    first_word, place = divmod(k - longer.length, BASES_IN_WORD)
    size = _choose(stepped, shorter.size, min_count, T if longer.length < k else A, frequent, chosen)
    for index in range(len(stepped)):
        own, rows = stepped[index], longer.rows[index]
        for number in range(size):
            by_base, at = own[chosen[number] & 3], 2 * (chosen[number] >> 2)
            rows[2 * number], rows[2 * number + 1] = peek(by_base, at), peek(by_base, at + 1)
    is_new_word = place == BASES_IN_WORD - 1 or shorter.length == 0
    for word in range(first_word, len(longer.bases)):
        known, bases, new_bits = shorter.bases[word], longer.bases[word], 3 * (word == first_word)
        for number in range(size):
            before = 0 if is_new_word and word == first_word else peek(known, chosen[number] >> 2)
            bases[number] = before | (chosen[number] & new_bits) << 2 * place
    return size


@kernel
def _spell(kmers: Suffixes, four_letters: Array, letters: Bytes) -> None:
    for kmer in range(kmers.size):
        for word in range(len(kmers.bases)):
            bases = peek(kmers.bases[word], kmer)
            for eighth in range(BASES_IN_WORD // 8):
                low, high = (bases >> 16 * eighth) & 255, (bases >> 16 * eighth + 8) & 255
                eight = peek(four_letters, low) | peek(four_letters, high) << 32
                store_word(letters[kmer], BASES_IN_WORD * word + 8 * eighth, eight)


def _new_suffixes(size: int, indexes: int, k: int) -> Suffixes:
    rows = np.empty((indexes, 2 * size + WIDTH), np.int64)
    return Suffixes(rows, np.empty((-(-k // BASES_IN_WORD), size), np.int64), size, 0)


def _part(suffixes: Suffixes, first: int, end: int) -> Suffixes:
    rows = suffixes.rows[:, 2 * first : 2 * end + WIDTH].copy()
    return Suffixes(rows, suffixes.bases[:, first:end].copy(), end - first, suffixes.length)


def _grown(bwts: Sequence[Bwt], suffixes: Suffixes, k: int, min_count: int, most: int) -> Suffixes:
    """To k bases, or until there are none or more than `most`."""
    stepped = np.empty((len(bwts), N, 2 * most + WIDTH), np.int64)
    room = Room(stepped, np.empty(most, np.uint8), np.empty(N * most, np.int64))
    in_turn = [_new_suffixes(N * most, len(bwts), k) for _ in range(2)]
    while suffixes.length < k and 0 < suffixes.size <= most:
        suffixes.rows[:, 2 * suffixes.size : 2 * suffixes.size + WIDTH] = 0
        for bwt, rows, own in zip(bwts, suffixes.rows, stepped, strict=True):
            _step(bwt, rows, 2 * suffixes.size, own)
        longer = in_turn[suffixes.length % 2]._replace(length=suffixes.length + 1)
        suffixes = longer._replace(size=_keep_frequent(suffixes, k, min_count, room, longer))
    return suffixes


def _as_kmers(whole: Suffixes) -> Kmers:
    letters, rows = np.empty((whole.size, BASES_IN_WORD * len(whole.bases)), np.uint8), whole.rows[:, : 2 * whole.size]
    _spell(whole, _FOUR_LETTERS, letters)
    return Kmers(letters[:, : whole.length].copy(), (rows[:, 1::2] - rows[:, ::2]).T.copy())


def frequent_kmers(
    bwts: Sequence[Bwt], k: int, min_count: int, threads: Threads, finish: Callable[[Kmers], Result]
) -> Iterator[Result]:
    """What `finish`, which the threads run too, makes of each batch of k-mers. None is empty."""
    if k >= max(bwt.rows for bwt in bwts):  # there is none, and maybe no room for one
        return iter(())
    most = max(1, min(MOST_SUFFIXES, BATCH_BYTES // (k + BYTES_FOR_AN_INDEX * len(bwts))))

    def grow(suffixes: Suffixes) -> tuple[list[Result], list[Suffixes]]:
        longer = _grown(bwts, suffixes, k, min_count, most)
        if longer.size and longer.length == k:
            return [finish(_as_kmers(longer))], []
        share = -(-longer.size // (longer.size // most + 1)) or 1
        return [], [_part(longer, first, min(first + share, longer.size)) for first in range(0, longer.size, share)]

    empty = _new_suffixes(1, len(bwts), k)
    empty.rows[:, :2] = [(0, bwt.rows) for bwt in bwts]
    return threads.depth_first(grow, empty)
