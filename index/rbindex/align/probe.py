"""A cheap search for where an alignment may be, which spares foreign sequence the band.

From every other base of a query a probe grows leftward through the index, with fixed scores. It may take a difference
only if its score then stays near what chance gives, so nearly all probes die in a few steps. Hundreds grow together, a
step at a time, so that their blocks can be fetched ahead.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, fetch
from rbindex.contents import Contents
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, prefetch
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows
from rbindex.search.queries import Queries

MISMATCH_COST, GAP_COST = 3, 7  # a match scores 1, and a gap is one base long
STRIDE = 2  # a probe from the next base would mostly repeat this one's path
AT_ONCE = 512
FETCHED_AHEAD = 16
MOST_FORKS = 32  # a probe that forks more often is in a repeat, and is left to the band
WAYS_AT_A_FORK = 9  # four bases, four deletions and an insertion

# A probe has taken `taken` bases, leftward from the base `origin` of those in hand.
PROBE = record_type("lo hi origin taken score")


class Thresholds(NamedTuple):
    opening: int  # the exact match that a probe starts with
    floor: int  # the least score after a difference
    goal: int


class Probing(NamedTuple):
    bwt: Bwt
    kmers: Ints
    queries: Queries
    thresholds: Thresholds
    probes: Records  # [this step or the next, probe]
    forks: Ints  # by origin
    skipped: Bytes
    reached: Bytes


@inline
def _put(bwt: Bwt, probes: Records, count: int, lo: int, hi: int, origin: int, taken: int, score: int) -> int:
    """Add a probe if it has rows. It is written either way, as that cannot be predicted."""
    probe = probes[np.uint64(count)]
    probe.lo, probe.hi, probe.origin, probe.taken, probe.score = lo, hi, origin, taken, score
    aim(bwt, lo)
    return count + (lo < hi)


@inline
def _launch(work: Probing, first: int, end: int) -> int:
    """Make the probes from `first` to `end`, with their first k-mers if the table has them."""
    k, count, opening = kmer_length(work.kmers), 0, work.thresholds.opening
    origins = range(first, end, STRIDE)
    for at in origins:
        prefetch(work.kmers, kmer_key(work.queries.text, at, -1, k))
    for at in origins:
        key = kmer_key(work.queries.text, at, -1, k)
        if work.skipped[at] or (key == NO_KMER and k <= opening):
            continue
        lo, hi = kmer_rows(work.bwt, work.kmers, key) if k <= opening else (0, 0)
        lo, hi, taken = (lo, hi, k) if lo < hi else (0, work.bwt.rows, 0)
        count = _put(work.bwt, work.probes[0], count, lo, hi, at - first, taken, taken)
        work.forks[at - first] = 0
    return count


@inline
def _fork(work: Probing, probe: Record, base: int, grown: Records, count: int) -> int:
    bwt, origin, taken, score = work.bwt, probe.origin, probe.taken, probe.score
    rows_from, rows_to, affords_gap = probe.lo, probe.hi, score - GAP_COST + 1 >= work.thresholds.floor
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
def _grow(work: Probing, probes: Records, grown: Records, start: int, first: int) -> int:
    """Take a step with each of `probes`, and return how many are `grown`."""
    bwt, (opening, floor, goal), count = work.bwt, work.thresholds, 0
    for number in range(min(FETCHED_AHEAD, len(probes))):
        fetch(bwt, probes[number].lo)
    for number in range(len(probes)):
        fetch(bwt, probes[np.uint64(min(number + FETCHED_AHEAD, len(probes) - 1))].lo)
        probe = probes[np.uint64(number)]
        origin = np.uint64(probe.origin)
        at = first + probe.origin - probe.taken
        base = peek(work.queries.text, at)
        if probe.score >= goal or work.forks[origin] > MOST_FORKS:
            work.reached[first + probe.origin], work.forks[origin] = True, MOST_FORKS + 1
        elif at < start:
            continue
        elif (probe.score - MISMATCH_COST >= floor) & (probe.taken >= opening):
            work.forks[origin] += 1
            count = _fork(work, probe, base, grown, count)
        elif base < N:
            lo, hi = extend(bwt, base, probe.lo, probe.hi)
            count = _put(bwt, grown, count, lo, hi, probe.origin, probe.taken + 1, probe.score + 1)
    return count


@kernel
def _probe(work: Probing) -> None:
    starts = work.queries.starts
    for query in range(len(starts) - 1):
        start, end = starts[query], starts[query + 1] - 1
        for first in range(start + work.thresholds.opening - 1, end, AT_ONCE * STRIDE):
            last = min(end, first + AT_ONCE * STRIDE)
            while first < last and work.skipped[first]:
                first += STRIDE
            count, turn = _launch(work, first, last), 0
            while count:
                count = _grow(work, work.probes[turn][:count], work.probes[1 - turn], start, first)
                turn = 1 - turn


def probe(index: Contents, queries: Queries, thresholds: Thresholds, skipped: Bytes) -> Ints:
    """The places in the text, of those not `skipped`, from which a probe reaches the goal."""
    work = Probing(
        bwt=index.bwt,
        kmers=index.kmers,
        queries=queries,
        thresholds=thresholds,
        probes=np.empty((2, AT_ONCE * (MOST_FORKS + 2) * WAYS_AT_A_FORK), PROBE),
        forks=np.zeros(AT_ONCE * STRIDE, np.int64),
        skipped=skipped,
        reached=np.zeros(len(skipped), np.uint8),
    )
    _probe(work)
    return np.flatnonzero(work.reached.view(np.bool_))
