"""The settings of an alignment. Nothing here needs numpy."""

from typing import NamedTuple


class Scoring(NamedTuple):
    """A gap of length k costs `gap_open + k * gap_extend`."""

    match: int = 1
    mismatch: int = 3
    gap_open: int = 5
    gap_extend: int = 2
    min_score: int = 30
    band: int = 25  # the paper's W: the cells kept at each node of the query
    seed: int = 11  # a local alignment ends in an exact match of this length


class Selection(NamedTuple):
    """Which of a query's end-to-end alignments are kept."""

    within: int | None = None  # how far below the best they may score
    like_ropebwt3: bool = False  # only those that its narrower search finds


USUAL = Scoring()  # the prefilter and X-drop extension always score by this
ANY_FOUND = Selection()
LARGEST_SCORE = 1 << 30  # scores are kept in 32 bits
LIMITS = {
    "match": (1, 1000),
    "mismatch": (0, 1000),
    "gap_open": (0, 1000),
    "gap_extend": (1, 1000),
    "min_score": (-LARGEST_SCORE, LARGEST_SCORE),
    "band": (1, 1 << 20),
    "seed": (1, LARGEST_SCORE),
}


def least_loss(scoring: Scoring) -> int:
    """What any difference costs beside a match. The last term keeps the bound true of a long insertion."""
    match, mismatch, gap_open, gap_extend = scoring[:4]
    return min(match + mismatch, gap_open + gap_extend, 2 * (match + gap_extend))
