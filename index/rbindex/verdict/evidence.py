"""Adds up, in bits, the evidence that each fragment comes from an index.

A read is probed at evenly spaced places, from left to right. A probe that matches for longer than chance allows is a
seed, and is carried on both ways across differences. The match is worth its surprise, less its differences, less a toll
for the many places where it might have turned up. Matches that are worth anything add up, and never overlap.

Evidence only grows, so the search may leave a fragment that has enough. It goes in rounds of ever more probes for each
read, and most reads that match need only their first.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.contents import Contents
from rbindex.jit import inline, kernel, rare
from rbindex.machine.words import peek
from rbindex.search.queries import MARGIN, Queries
from rbindex.verdict.bridging import LEFT, RIGHT, Course, Tip, carry_on, follow
from rbindex.verdict.fragments import Batch
from rbindex.verdict.probes import PROBE, Probe, Probes, place_probe, run_probes
from rbindex.verdict.surprise import BITS_PER_BASE, surprise

FEWEST_STRIDES = 8  # between the probes of a fragment, so that short reads are probed closely
LONGEST_STRIDE = 28
ANCHOR = 4  # a match grows leftward from its seed and up to these bases more, which single out its place

# These change only the speed.
PROBES_AT_ONCE = 512
FIRST_REACH, LATER_REACH = 256, 40  # the most bases that a probe takes. Later ones may repeat each other's work

# No match may start before `counted_to`, and a seed that ends by `walked_to` has been seen already.
READ = record_type("start end fragment strides probed counted_to walked_to")
Read: TypeAlias = Record


class Weighing(NamedTuple):
    bwt: Bwt
    kmers: Ints
    text: Bytes
    seed_length: int
    lengths: Ints  # these four are by fragment
    tolls: Ints
    enough: Ints
    evidence: Ints
    reads: Records
    open_reads: Ints  # those that may need more probes
    probes: Probes
    alive: Ints


@inline
def _complement(symbol: int) -> int:
    return symbol ^ 3 if symbol < N else symbol


@inline
def _copy_lesser_strand(text: Bytes, start: int, end: int, out: Bytes) -> None:
    """The search is greedy, so it would differ between a read's strands. It gets the one that sorts first."""
    at, mirror = start, start + end - 1
    while at < end and peek(text, at) == _complement(peek(text, mirror - at)):
        at += 1
    if at == end or peek(text, at) < _complement(peek(text, mirror - at)):
        for at in range(start, end):
            out[np.uint64(at)] = peek(text, at)
    else:
        for at in range(start, end):
            out[np.uint64(at)] = _complement(peek(text, mirror - at))


@inline
def _open_read(work: Weighing, read: Read, start: int, end: int, fragment: int) -> None:
    """Its probes are spread from end to end. If it is shorter than a seed it has none."""
    room = end - start - work.seed_length
    share = FEWEST_STRIDES * (end - start) // max(1, peek(work.lengths, fragment))
    read.strides, read.probed = min(room, max(share, (room + LONGEST_STRIDE - 1) // LONGEST_STRIDE)), 0
    read.start, read.end, read.fragment, read.counted_to, read.walked_to = start, end, fragment, start, start


@inline
def _missing(work: Weighing, read: Read) -> int:
    return peek(work.enough, read.fragment) - peek(work.evidence, read.fragment)


@inline
def _is_open(work: Weighing, read: Read) -> bool:
    return bool(read.probed <= read.strides and _missing(work, read) > 0)


@inline
def _bits_to_the_left(work: Weighing, read: Read, probe: Probe, enough: int) -> int:
    course, anchor = (
        Course(read.start, LEFT, read.counted_to - 1),
        min(probe.end - probe.start, work.seed_length + ANCHOR),
    )
    tip = follow(work.bwt, work.text, Tip(0, work.bwt.rows, probe.start + anchor - 1), course, anchor)
    return carry_on(work.bwt, work.text, tip, course, enough)[0]


@inline
def _weigh_seed(work: Weighing, read: Read, probe: Probe) -> None:
    missing = _missing(work, read)
    if missing <= 0 or probe.start < read.counted_to or probe.start + work.seed_length <= read.walked_to:
        return
    bits = surprise(work.text, read.start, probe.start, probe.end) - peek(work.tolls, read.fragment)
    if bits < missing:
        tip, course = Tip(probe.lo, probe.hi, probe.end), Course(read.start, RIGHT, read.end)
        gained, read.walked_to = carry_on(work.bwt, work.text, tip, course, missing - bits)
        bits += gained
    if bits < missing and probe.start > read.counted_to:
        bits += _bits_to_the_left(work, read, probe, missing - bits)
    if bits > 0:
        work.evidence[read.fragment] += bits
        read.counted_to = read.walked_to


@rare
def _weigh_probes(work: Weighing, count: int) -> None:
    probes = work.probes[:count]
    run_probes(work.bwt, work.kmers, work.text, probes, work.alive)
    for number in range(count):
        if probes[number].end - probes[number].start >= work.seed_length:
            _weigh_seed(work, work.reads[probes[number].read], probes[number])


@inline
def _place_next_probe(work: Weighing, number: int, probe: Probe, most: int) -> None:
    """It goes as far as would settle the fragment."""
    read = work.reads[np.uint64(number)]
    start = read.start + (read.end - read.start - work.seed_length) * read.probed // max(1, read.strides)
    settling = (peek(work.tolls, read.fragment) + _missing(work, read)) // BITS_PER_BASE + 1
    reach = max(work.seed_length + ANCHOR, min(settling, most))
    place_probe(work.kmers, work.text, probe, number, start, start + reach)
    read.probed += 1


@inline
def _run_round(work: Weighing, open_count: int, quota: int, is_first: bool) -> int:
    """Give up to `quota` probes to each read that is still open. Return how many those are."""
    kept = placed = 0
    for turn in range(open_count):
        number = work.open_reads[turn]
        read = work.reads[np.uint64(number)]
        if not _is_open(work, read):
            continue
        work.open_reads[np.uint64(kept)], kept = number, kept + 1
        if is_first and number and work.reads[number - 1].fragment == read.fragment:
            continue  # its mate's first probe may well settle both
        for _ in range(min(quota, read.strides + 1 - read.probed)):
            _place_next_probe(work, number, work.probes[np.uint64(placed)], LATER_REACH if read.probed else FIRST_REACH)
            placed += 1
            if placed == len(work.probes):
                _weigh_probes(work, placed)
                placed = 0
    _weigh_probes(work, placed)
    return kept


@kernel
def _weigh(work: Weighing, queries: Queries, fragments: Ints) -> None:
    open_count = 0
    for number in range(len(fragments)):
        read = work.reads[number]
        _open_read(work, read, queries.starts[number], queries.starts[number + 1] - 1, fragments[number])
        if _is_open(work, read):
            _copy_lesser_strand(queries.text, read.start, read.end, work.text)
            work.open_reads[open_count], open_count = number, open_count + 1
    rounds = 0
    while open_count:
        open_count = _run_round(work, open_count, 1 << max(0, rounds - 1), rounds == 0)  # 1, 1, 2, 4...
        rounds += 1


def find_evidence(index: Contents, batch: Batch, seed_length: int, tolls: Ints, enough: Ints) -> Ints:
    """Each fragment's evidence. Where that reaches `enough`, it may be less than the whole."""
    queries, fragments = batch.queries, batch.fragments
    work = Weighing(
        bwt=index.bwt,
        kmers=index.kmers,
        text=np.full(queries.starts[-1] + MARGIN, N, np.uint8),
        seed_length=seed_length,
        lengths=batch.lengths,
        tolls=tolls,
        enough=enough,
        evidence=np.zeros(len(enough), np.int64),
        reads=np.empty(len(fragments), READ),
        open_reads=np.empty(len(fragments), np.int64),
        probes=np.empty(PROBES_AT_ONCE, PROBE),
        alive=np.empty(PROBES_AT_ONCE, np.int64),
    )
    _weigh(work, queries, fragments)
    return work.evidence
