"""What is sought in a region, and how far the band is pruned for it."""

from typing import NamedTuple

from rbindex.align.scoring import LARGEST_SCORE, Scoring, least_loss

LOCAL = 0  # the best local alignment
LOCAL_IN_TURN = 1  # one local alignment after another, from right to left
END_TO_END = 2  # the best alignment of the whole region
HAPLOTYPES = 3  # one such for each place in the text
LIKE_ROPEBWT3 = 4  # those of them that ropebwt3 finds

CELLS_FOR_A_GAP_BASE = 4  # a cell for each diagonal on either side of a gap's start, and as many for other copies
WIDEST_GLIDE = 1 << 16
MOST_GUESSED_DIFFERENCES = 6  # with more, a guess leaves so much slack that it prunes little
X_DROP_IN_MATCHES = 100  # a fall in score of this many matches is no run of errors, but other sequence


class Limits(NamedTuple):
    row_drop: int  # how far a cell may lie below the best of its row
    x_drop: int  # and below the best cell so far
    guessed_loss: int  # the score is guessed for a region that must lose less than this
    widest_glide: int  # cells more BWT rows apart than this are not expected to move together


def limits_for(scoring: Scoring, mode: int) -> Limits:
    """The row drop is about what the band's last cell would lie below its first, if every gap took a place in it.

    Where only cover matters it can be less, since an alignment that breaks at a long gap covers as much in two parts.
    """
    longest_gap = 1 + scoring.band // (5 if mode == LOCAL_IN_TURN else 3)
    for_gaps = scoring.gap_open + scoring.gap_extend * longest_gap
    for_mismatches = (scoring.match + scoring.mismatch) * (1 + longest_gap // 2)
    return Limits(
        row_drop=max(for_gaps, for_mismatches),
        x_drop=X_DROP_IN_MATCHES * scoring.match if mode == LOCAL_IN_TURN else LARGEST_SCORE,
        guessed_loss=MOST_GUESSED_DIFFERENCES * least_loss(scoring) + 1 if mode == LOCAL else 0,
        widest_glide=0 if mode == LIKE_ROPEBWT3 else WIDEST_GLIDE,
    )
