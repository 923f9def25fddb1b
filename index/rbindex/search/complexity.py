"""Tells a match that is evidence of origin from poly-A, poly-G or a short tandem repeat.

A repeat of period p has p distinct 4-mers however long it is, and each flaw or flanking base adds a few. A random
31-mer has 26 on average.
"""

from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline
from rbindex.machine.words import peek, popcount

WORD = 4
WORDS = 4**WORD
MOST_NEEDED = 21


def variety_needed(min_length: int) -> int:
    """The distinct 4-mers asked of a match. Shorter matches cannot hold as many."""
    return max(0, min(MOST_NEEDED, 3 * (min_length - WORD + 1) // 4))


@inline
def is_varied(text: Bytes, start: int, end: int, needed: int) -> bool:
    """Whether `text[start:end]` has at least `needed` distinct 4-mers."""
    word = after_a = after_c = after_g = after_t = 0
    for at in range(start, end):
        word = (word << 2 | (peek(text, at) & 3)) & 255
        if at - start >= WORD - 1:
            bit, first = 1 << (word & 63), word >> 6
            after_a, after_c = after_a | (bit * (first == 0)), after_c | (bit * (first == 1))
            after_g, after_t = after_g | (bit * (first == 2)), after_t | (bit * (first == 3))
            if popcount(after_a) + popcount(after_c) + popcount(after_g) + popcount(after_t) >= needed:
                return True
    return needed <= 0


@inline
def note_words(text: Bytes, start: int, end: int, last_ends: Ints) -> None:
    """For each 4-mer in `text[start:end]`, note where it last ends."""
    word = 0
    for at in range(start, end):
        word = (word << 2 | (peek(text, at) & 3)) & (WORDS - 1)
        if at - start >= WORD - 1:
            last_ends[word] = at + 1


@inline
def words_from(last_ends: Ints, start: int) -> int:
    """How many of the noted 4-mers occur at or after `start`."""
    count = 0
    for word in range(WORDS):
        count += peek(last_ends, word) >= start + WORD
    return count
