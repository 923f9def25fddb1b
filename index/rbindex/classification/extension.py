"""Scores the flank of a seed against the text beside one of its copies, by furthest-reaching diagonals (Myers 1986)."""

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline, rare
from rbindex.machine.words import peek

DIFFERENCE = 4  # what an edit costs, where each base of the read gives 1. So a mismatch scores -3, as in BWA-SW
WIDEST_GAP = 6  # the diagonals on each side of the seed's
X_DROP = 6 * DIFFERENCE
DIAGONALS = 2 * WIDEST_GAP + 3  # with one that is never reached on each side
_UNREACHED = -(1 << 32)


@inline
def _slide(flank: Bytes, text: Bytes, at: int, diagonal: int) -> int:
    end = min(len(flank), len(text) - diagonal)
    while at < end and peek(flank, at) == peek(text, at + diagonal) < N:
        at += 1
    return at


@rare
def extension_score(flank: Bytes, text: Bytes, reach: Ints) -> int:
    """The best score of a start of `flank` with a start of `text`. `reach` is room for DIAGONALS numbers."""
    middle = WIDEST_GAP + 1
    for place in range(DIAGONALS):
        reach[place] = _UNREACHED
    best = score = reach[middle] = _slide(flank, text, 0, 0)
    edits = 1
    while len(flank) - DIFFERENCE * edits > best and score >= best - X_DROP:
        before, furthest, width = _UNREACHED, 0, min(edits, WIDEST_GAP)
        for diagonal in range(-width, width + 1):
            place = middle + diagonal
            at = min(max(before, reach[place] + 1, reach[place + 1] + 1), len(flank), len(text) - diagonal)
            at = _slide(flank, text, at, diagonal) if at >= max(0, -diagonal) else _UNREACHED
            before, reach[place], furthest = reach[place], at, max(furthest, at)
        score = furthest - DIFFERENCE * edits
        best, edits = max(best, score), edits + 1
    return best
