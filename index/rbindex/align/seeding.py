"""Learns from SMEMs and the prefilter where a local alignment may have its seed, and how much it must lose."""

import math

import numpy as np

from rbindex.align.bwasw.workspace import Guide
from rbindex.align.long_indels import mark_long_indels
from rbindex.align.prefilter import GAP_COST, MISMATCH_COST, Thresholds, passing_origins
from rbindex.align.scoring import USUAL, Scoring, least_loss
from rbindex.arrays import Bytes, Ints
from rbindex.contents import Contents
from rbindex.jit import kernel
from rbindex.search.complexity import chance_length
from rbindex.search.queries import Queries, Smems
from rbindex.search.smem.pieces import find_smems

# In bases beyond the length of a chance match. Each fourfold widening of the band lowers them by one.
BAND_FLOOR, PREFILTER_FLOOR, PASSING = -8, -4, 6
LEAST_PASSING = 4  # below this, chance passes so often that the prefilter saves nothing
USUAL_PASSING = 19  # low enough for any index: an alignment that scores 30 with one gap has this on one side of it
MOST_WIDENINGS = 2
SHARE_OF_SCORE = 0.75  # the prefilter may start within an alignment, so it asks for less than the least score
REACH = 48  # how far past a long SMEM, or an origin that passed the prefilter, an alignment may end


@kernel
def _read_smems(starts: Ints, smems: Smems, min_length: int, match: int, loss: int, guide: Guide) -> None:
    """The way that loses least matches as far as it can, and then stops or takes a difference.

    Where no SMEM says how far that is, it is less than `min_length`.
    """
    may_end, losses, number = guide.may_end, guide.losses, 0
    for query in range(len(starts) - 1):
        begin, at = starts[query], starts[query]
        while at < starts[query + 1] - 1:
            smem_start = smem_end = starts[query + 1] - 1
            if number < len(smems) and smems[number].query == query:
                smem_start, smem_end, number = begin + smems[number].start, begin + smems[number].end, number + 1
            while at < min(smem_start + min_length - 1, smem_end):
                failure = at + 1 - min_length
                if failure >= begin:
                    losses[at] = min((failure + 1 - begin) * match, loss + losses[failure - 1])
                at += 1
            if at < smem_end:
                lost = min((smem_start - begin) * match, loss + losses[smem_start - 2])
                for within in range(np.uint64(at), np.uint64(smem_end)):
                    losses[within] = lost
                for within in range(np.uint64(smem_start), np.uint64(min(smem_end + REACH, starts[query + 1]))):
                    may_end[within] = True
                at = smem_end


@kernel
def _mark_weak_ends(starts: Ints, smems: Smems, shortest: int, min_length: int, guide: Guide) -> None:
    """An end too short to be an SMEM may cross a gap with a score like chance's, and still add to the SMEM beyond."""
    for number in range(len(smems)):
        smem = smems[number]
        end, query_end = starts[smem.query] + smem.end, starts[smem.query + 1] - 1
        if smem.end - smem.start >= shortest and end < query_end:
            for at in range(end - min_length, min(end + min_length // 2, query_end)):
                guide.indel_lengths[at] = 1


@kernel
def _allow_ends_near(starts: Ints, origins: Ints, passing: int, may_end: Bytes) -> None:
    query = 0
    for origin in origins:
        while starts[query + 1] <= origin:
            query += 1
        for at in range(max(starts[query], origin - passing), min(origin + REACH, starts[query + 1])):
            may_end[at] = True


def _widenings(scoring: Scoring) -> int:
    return max(0, math.ceil(math.log2(scoring.band / USUAL.band) / 2))


def _thresholds(chance: int, scoring: Scoring) -> Thresholds | None:
    """None if the prefilter could not tell what the band would keep from chance."""
    match, mismatch, gap_open, gap_extend = scoring[:4]
    passing = max(chance + PASSING, USUAL_PASSING) - _widenings(scoring)
    passing = min(passing, int(SHARE_OF_SCORE * scoring.min_score / match))
    is_lenient = mismatch < MISMATCH_COST * match or gap_open + gap_extend < GAP_COST * match
    if is_lenient or passing < chance + LEAST_PASSING or _widenings(scoring) > MOST_WIDENINGS:
        return None
    floor = max(1, chance + PREFILTER_FLOOR - _widenings(scoring))
    return Thresholds(seed=max(floor + MISMATCH_COST, scoring.seed), floor=floor, passing=max(passing, scoring.seed))


def _band_floor(chance: int, scoring: Scoring) -> int:
    """About where a band full of chance cells would end; in a small index, just under a seed with one gap."""
    under_seed = min(scoring.seed, USUAL.seed) - GAP_COST - 1
    bases = max(chance + BAND_FLOOR, under_seed) - _widenings(scoring)
    return max(0, min(bases, scoring.seed - 1)) * scoring.match


def find_guide(index: Contents, queries: Queries, scoring: Scoring, seeks_indels: bool = True) -> Guide:
    """Where only cover matters, no gap need be sought: an alignment that breaks covers as much in two parts."""
    chance = round(chance_length(index.bwt.runs))
    thresholds = _thresholds(chance, scoring)
    min_length = thresholds.passing if thresholds else chance + PASSING
    smems = find_smems(index.bwt, index.kmers, queries, min_length, tunnels=index.tunnels, bitmap=index.bitmap)
    guide = Guide(
        may_end=np.full(len(queries.text), thresholds is None, np.uint8),
        losses=np.zeros(len(queries.text), np.int32),
        indel_lengths=np.zeros(len(queries.text), np.uint8),
        smems=smems,
        floor=_band_floor(chance, scoring) if thresholds else 0,
    )
    _read_smems(queries.starts, smems, min_length, scoring.match, least_loss(scoring), guide)
    if seeks_indels:
        _mark_weak_ends(queries.starts, smems, (scoring.min_score - guide.floor) // scoring.match, min_length, guide)
        mark_long_indels(index, queries, smems, guide.indel_lengths)
    if thresholds and thresholds.seed < thresholds.passing:
        origins = passing_origins(index, queries, thresholds, guide.may_end)
        _allow_ends_near(queries.starts, origins, thresholds.passing, guide.may_end)
    return guide
