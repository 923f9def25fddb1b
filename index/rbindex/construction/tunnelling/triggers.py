"""Chooses the word that makes the triggers."""

import itertools

import numpy as np

from rbindex.alphabet import N
from rbindex.bwt.layout import Bwt
from rbindex.construction.tunnelling.intervals import word_rows
from rbindex.tunnels import NO_TRIGGERS, Triggers, trigger_count

WORD_LENGTHS = range(2, 8)


def _spreads_evenly(word: tuple[int, ...]) -> bool:
    """Copies that overlap come in clusters, and a palindrome has both strands' triggers in the same places."""
    overlaps = any(word[:size] == word[-size:] for size in range(1, len(word)))
    is_palindrome = word == tuple(base ^ 3 for base in reversed(word))
    return len(set(word)) >= min(3, len(word)) and not overlaps and not is_palindrome


def choose_triggers(bwt: Bwt, most: int) -> Triggers:
    """The commonest fitting word. A short one is preferred, as a long word is common only in repeats."""
    best = NO_TRIGGERS
    for length in WORD_LENGTHS:
        words = np.array(list(filter(_spreads_evenly, itertools.product(range(N), repeat=length))))
        lo, hi = word_rows(bwt, words)
        counts = np.where(hi - lo <= most, hi - lo, 0)
        if counts[chosen := counts.argmax()] > trigger_count(best):
            best = Triggers(int(words[chosen] @ 4 ** np.arange(length)), length, int(lo[chosen]), int(hi[chosen]))
        if trigger_count(best) >= most * 3 // 4 or (counts > 0).all():
            break
    return best


def triggers_in(bwt: Bwt, like: Triggers) -> Triggers:
    """Those of the same word in another BWT."""
    lo, hi = word_rows(bwt, like.word >> 2 * np.arange(like.length)[None, :] & 3)
    return like._replace(first_row=int(lo[0]), end_row=int(hi[0])) if like.length else NO_TRIGGERS
