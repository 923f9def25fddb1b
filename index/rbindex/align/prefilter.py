"""A cheap inexact search for where an alignment may be, which spares foreign sequence the band.

From every other base of a query a backward search starts with a seed, and then forks at differences as `bwa aln` does,
with the usual scores. A branch may take a difference only if its score then stays near what chance gives, so nearly all
die in a few steps.

Hundreds grow together, breadth first, so that their blocks can be fetched ahead. They do not use bwt/lanes.py, since
a lane holds one walk, and a branch may become nine.
"""

from typing import NamedTuple

import numpy as np

from rbindex.align.scoring import USUAL
from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, fetch
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, prefetch
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, start_match
from rbindex.search.queries import Queries

# A match scores 1, and a gap is one base long.
MISMATCH_COST, GAP_COST = USUAL.mismatch, USUAL.gap_open + USUAL.gap_extend
STRIDE = 2  # a search from the next base would mostly repeat this one's path
AT_ONCE = 512
FETCHED_AHEAD = 16
MOST_FORKS = 32  # a search that forks more often is in a repeat, and is left to the band
WAYS_AT_A_FORK = 9  # four bases, four deletions and an insertion

# A branch has taken `taken` bases, leftward from the base `origin` of those in hand.
BRANCH = record_type("lo hi origin taken score")


class Thresholds(NamedTuple):
    seed: int  # the exact match that a search starts with
    floor: int  # the least score after a difference
    passing: int  # the score that chance seldom reaches


class Prefilter(NamedTuple):
    bwt: Bwt
    kmers: Ints
    queries: Queries
    thresholds: Thresholds
    branches: Records  # [this step or the next, branch]
    forks: Ints  # by origin
    skipped: Bytes
    passed: Bytes


@inline
def _put(bwt: Bwt, branches: Records, count: int, lo: int, hi: int, origin: int, taken: int, score: int) -> int:
    """Add a branch if it has rows. It is written either way, as that cannot be predicted."""
    branch = branches[np.uint64(count)]
    branch.lo, branch.hi, branch.origin, branch.taken, branch.score = lo, hi, origin, taken, score
    aim(bwt, lo)
    return count + (lo < hi)


@inline
def _start(work: Prefilter, first: int, end: int) -> int:
    """Start the searches from `first` to `end`, with their first k-mers if the table has them."""
    k, count, seed = kmer_length(work.kmers), 0, work.thresholds.seed
    origins = range(first, end, STRIDE)
    for at in origins:
        prefetch(work.kmers, kmer_key(work.queries.text, at, -1, k))
    for at in origins:
        key = kmer_key(work.queries.text, at, -1, k)
        if work.skipped[at] or (key == NO_KMER and k <= seed):
            continue
        lo, hi, taken = start_match(work.bwt, work.kmers, key if k <= seed else NO_KMER)
        count = _put(work.bwt, work.branches[0], count, lo, hi, at - first, taken, taken)
        work.forks[at - first] = 0
    return count


@inline
def _fork(work: Prefilter, branch: Record, base: int, grown: Records, count: int) -> int:
    bwt, origin, taken, score = work.bwt, branch.origin, branch.taken, branch.score
    rows_from, rows_to, affords_gap = branch.lo, branch.hi, score - GAP_COST + 1 >= work.thresholds.floor
    matching = 0
    for symbol in range(N):
        lo, hi = extend(bwt, symbol, rows_from, rows_to)
        matching += (hi - lo) * (symbol == base)
        count = _put(bwt, grown, count, lo, hi, origin, taken + 1, score + (1 if symbol == base else -MISMATCH_COST))
        if affords_gap and symbol != base:
            count = _put(bwt, grown, count, lo, hi, origin, taken, score - GAP_COST)
    if affords_gap and matching < rows_to - rows_from:
        count = _put(bwt, grown, count, rows_from, rows_to, origin, taken + 1, score - GAP_COST)
    return count


@inline
def _grow(work: Prefilter, branches: Records, grown: Records, start: int, first: int) -> int:
    """Take a step with each of `branches`, and return how many are `grown`."""
    bwt, (seed, floor, passing), count = work.bwt, work.thresholds, 0
    for number in range(min(FETCHED_AHEAD, len(branches))):
        fetch(bwt, branches[number].lo)
    for number in range(len(branches)):
        fetch(bwt, branches[np.uint64(min(number + FETCHED_AHEAD, len(branches) - 1))].lo)
        branch = branches[np.uint64(number)]
        origin = np.uint64(branch.origin)
        at = first + branch.origin - branch.taken
        base = peek(work.queries.text, at)
        if branch.score >= passing or work.forks[origin] > MOST_FORKS:
            work.passed[first + branch.origin], work.forks[origin] = True, MOST_FORKS + 1
        elif at < start:
            continue
        elif (branch.score - MISMATCH_COST >= floor) & (branch.taken >= seed):
            work.forks[origin] += 1
            count = _fork(work, branch, base, grown, count)
        elif base < N:
            lo, hi = extend(bwt, base, branch.lo, branch.hi)
            count = _put(bwt, grown, count, lo, hi, branch.origin, branch.taken + 1, branch.score + 1)
    return count


@kernel
def _search(work: Prefilter) -> None:
    starts = work.queries.starts
    for query in range(len(starts) - 1):
        start, end = starts[query], starts[query + 1] - 1
        for first in range(start + work.thresholds.seed - 1, end, AT_ONCE * STRIDE):
            last = min(end, first + AT_ONCE * STRIDE)
            while first < last and work.skipped[first]:
                first += STRIDE
            count, turn = _start(work, first, last), 0
            while count:
                count = _grow(work, work.branches[turn][:count], work.branches[1 - turn], start, first)
                turn = 1 - turn


def passing_origins(index: Contents, queries: Queries, thresholds: Thresholds, skipped: Bytes) -> Ints:
    """The places in the text, of those not `skipped`, from which a branch reaches the passing score."""
    work = Prefilter(
        bwt=index.bwt,
        kmers=index.kmers,
        queries=queries,
        thresholds=thresholds,
        branches=np.empty((2, AT_ONCE * (MOST_FORKS + 2) * WAYS_AT_A_FORK), BRANCH),
        forks=np.zeros(AT_ONCE * STRIDE, np.int64),
        skipped=skipped,
        passed=np.zeros(len(skipped), np.uint8),
    )
    _search(work)
    return np.flatnonzero(work.passed.view(np.bool_))
