"""Adds up, in bits, the evidence that each fragment comes from an index.

A read is probed near its start, and then from its end back to there. A probe that matches for longer than chance allows
is a seed, and is carried on both ways across differences. The match is worth its surprise, less its differences, less
the bits of the search space where it might have turned up. Matches that are worth anything add up, and never overlap.

A lone stretch is an exact match that is enough by itself, and none can slip between two probes. One that starts before
a probe ends no later than it does, so the next probe goes at most a lone stretch's length before that end.

Evidence only grows, so the search may leave a fragment that has enough. It goes in rounds, and most reads that match
need only their first probe.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.fragments import Fragments
from rbindex.jit import inline, kernel, rare
from rbindex.machine.text import STRIDE
from rbindex.machine.words import peek
from rbindex.search.excerpts import copy_lesser_strand
from rbindex.search.probes import PROBES_AT_ONCE, Probe, Prober, grow_probes, place_probe, run_probes
from rbindex.search.queries import MARGIN, Queries, Span, Spans
from rbindex.searcher import Searcher
from rbindex.verdict.bridging import (
    LEFT,
    RIGHT,
    SCOUT,
    Course,
    Tip,
    begin_match,
    carry_on,
    has_stretch,
    run_scouts,
    scout_from,
    scout_on,
)
from rbindex.verdict.chance import BITS_PER_BASE, SEED_PAST_CHANCE, surprise

USUAL_STRIDES = 10  # the fewest between the probes of a foreign fragment, so that short reads are probed closely
LONGEST_STRIDE = 28
SEED_CONTEXT = 4  # a match grows leftward from its seed and up to these bases more, which single out its place

# These change only the speed.
MOST_DOUBLINGS = 20  # of the probes that a read has in one round
FIRST_REACH, LATER_REACH = 256, 40  # the most bases that a probe takes. Later ones may repeat each other's work
SCOUTS_AT_ONCE = 32  # two for each seed

# Every exact match of `sought` bases will hold a seed. `first` and `next` are where probes start. New matches must lie
# from `free_from` to `free_to`, and a seed that lies from `walked_from` to `walked_to` has been seen already.
READ = record_type("start end fragment sought probed first next free_from free_to walked_from walked_to")
Read: TypeAlias = Record


class Weighing(NamedTuple):
    bwt: Bwt
    kmers: Ints
    text: Bytes  # the search is greedy and would differ between strands, so it gets each read's lesser one
    seed_length: int
    lengths: Ints  # these five are by fragment
    space_bits: Ints
    needed: Ints  # for a verdict
    enough: Ints
    evidence: Ints
    reads: Records
    open_reads: Ints  # those that may need more probes
    prober: Prober
    seeds: Ints  # the probes that are seeds, and may go on
    bits: Ints  # by probe, the surprise of a seed
    scouts: Records


@inline
def _lone_bits(work: Weighing, fragment: int) -> int:
    return peek(work.space_bits, fragment) + peek(work.needed, fragment)


@inline
def _stride_after(work: Weighing, read: Read, matched: int) -> int:
    """How far the next probe lies before one that matched so many bases."""
    return int(min(LONGEST_STRIDE, read.sought - min(matched, work.seed_length - 1)))


@inline
def _open_read(work: Weighing, read: Read, start: int, end: int, fragment: int) -> None:
    """If it is shorter than a seed it has no probes."""
    room = end - start - work.seed_length
    strides = max(1, USUAL_STRIDES * (end - start) // max(1, peek(work.lengths, fragment)))
    lone_length = (_lone_bits(work, fragment) + BITS_PER_BASE - 1) // BITS_PER_BASE
    read.sought = min(lone_length, work.seed_length + max(0, room // strides - SEED_PAST_CHANCE))
    read.start, read.end, read.fragment, read.probed, read.next = start, end, fragment, room < 0, end - read.sought
    read.first = start + _stride_after(work, read, work.seed_length) - 1
    read.free_from, read.free_to, read.walked_from, read.walked_to = start, end, start, start


@inline
def _missing(work: Weighing, read: Read) -> int:
    return peek(work.enough, read.fragment) - peek(work.evidence, read.fragment)


@inline
def _is_open(work: Weighing, read: Read) -> bool:
    return bool((read.probed == 0 or read.next > read.first) and _missing(work, read) > 0)


@inline
def _lacking(work: Weighing, read: Read, bits: int) -> int:
    """By how much a match of so many bits falls short of settling its fragment."""
    return peek(work.space_bits, read.fragment) + _missing(work, read) - bits


@inline
def _is_new(work: Weighing, read: Read, seed: Probe) -> bool:
    start, end = seed.start, seed.start + work.seed_length
    is_seen = read.walked_from <= start and end <= read.walked_to
    return bool(_missing(work, read) > 0 and not is_seen and read.free_from <= start and end <= read.free_to)


@inline
def _context(work: Weighing, start: int, end: int) -> int:
    return min(end - start, work.seed_length + SEED_CONTEXT)


@inline
def _carry_left(work: Weighing, read: Read, start: int, end: int, enough: int) -> tuple[int, int]:
    """The bits that the match from `start` to `end` gains, and where it then starts."""
    course, context = Course(read.start, LEFT, read.free_from - 1), _context(work, start, end)
    tip = begin_match(work.bwt, work.kmers, work.text, start + context - 1, course, context)
    gained, at = carry_on(work.bwt, work.text, tip, course, enough)
    return gained, at + 1


@inline
def _add_match(work: Weighing, read: Read, probe: Probe, bits: int) -> None:
    start, end, missing = probe.start, min(probe.end, read.free_to), _missing(work, read)
    if end < probe.end:
        bits = surprise(work.text, read.start, start, end)
    bits -= peek(work.space_bits, read.fragment)
    read.walked_from, read.walked_to = start, end
    if bits < missing:
        tip, course = Tip(probe.lo, probe.hi, end), Course(read.start, RIGHT, read.free_to)
        gained, read.walked_to = carry_on(work.bwt, work.text, tip, course, missing - bits)
        bits += gained
    if bits < missing and start > read.free_from:
        gained, read.walked_from = _carry_left(work, read, start, end, missing - bits)
        bits += gained
    if bits > 0:
        work.evidence[read.fragment] += bits
        if start == read.first:
            read.free_from = read.walked_to
        else:
            read.free_to = read.walked_from


@inline
def _seek_lone_stretch(work: Weighing, read: Read, probe: Probe) -> None:
    """A seed's match may stray into another copy, or meet an earlier match, and so fall short of a lone stretch."""
    fragment, start = read.fragment, probe.start
    if peek(work.evidence, fragment) >= min(peek(work.needed, fragment), peek(work.enough, fragment)):
        return
    if surprise(work.text, read.start, start, start + work.seed_length) < work.seed_length:
        return  # every probe in a long repeat would follow it to its end
    first = max(read.start, start + 1 - _stride_after(work, read, work.seed_length))
    tip, course = Tip(probe.lo, probe.hi, probe.end), Course(read.start, RIGHT, read.end)
    if has_stretch(work.prober, tip, course, first, start, _lone_bits(work, fragment)):
        work.evidence[fragment] = peek(work.needed, fragment)


@inline
def _stop_for(work: Weighing, read: Read, start: int, end: int, bits: int) -> int:
    """How far a probe must go to settle its fragment, if it has so many bits at `end`."""
    reach = FIRST_REACH if start == read.first else LATER_REACH
    return int(min(end + (_lacking(work, read, bits) + 1) // BITS_PER_BASE, start + reach))


@inline
def _grow_until_settled(work: Weighing, count: int) -> None:
    """Some bases are worth less than was hoped. Their probes go on together, as `carry_on` would wait for each step."""
    prober, seeds = work.prober, 0
    for number in range(count):
        work.seeds[np.uint64(seeds)] = number
        seeds += prober.probes[number].end - prober.probes[number].start >= work.seed_length
    while seeds:
        kept = 0
        for turn in range(seeds):
            number = work.seeds[np.uint64(kept)] = prober.alive[np.uint64(kept)] = peek(work.seeds, turn)
            probe = prober.probes[np.uint64(number)]
            read, is_stopped = work.reads[np.uint64(probe.read)], probe.end >= probe.stop
            work.bits[np.uint64(number)] = bits = surprise(prober.text, read.start, probe.start, probe.end)
            probe.stop = _stop_for(work, read, probe.start, probe.end, bits)
            kept += is_stopped & (probe.end < probe.stop)
        grow_probes(prober, seeds := kept)


@inline
def _scout(work: Weighing, first: int, count: int) -> int:
    """Around some of the seeds from probe `first` on that must be carried on. Return the first probe that is left."""
    sent, scouts = 0, work.scouts
    for number in range(first, count):
        probe = work.prober.probes[number]
        if probe.end - probe.start < work.seed_length:
            continue
        read = work.reads[np.uint64(probe.read)]
        if sent == len(scouts):
            count = number
            break
        if _is_new(work, read, probe) and _lacking(work, read, peek(work.bits, number)) > 0:
            context = _context(work, probe.start, probe.end)
            scout_on(scouts[sent], probe.lo)
            scout_from(scouts[sent + 1], work.kmers, work.text, probe.start + context - 1, LEFT, context)
            sent += 2
    run_scouts(work.bwt, work.kmers, work.text, scouts[:sent], work.prober.places)
    return count


@rare
def _weigh_probes(work: Weighing, count: int) -> None:
    prober = work.prober
    run_probes(prober, count)
    _grow_until_settled(work, count)
    scouted = 0
    for number in range(count):
        if number == scouted:
            scouted = _scout(work, number, count)
        probe = prober.probes[number]
        read, matched = work.reads[np.uint64(probe.read)], probe.end - probe.start
        if probe.start > read.first:
            read.next = probe.start - _stride_after(work, read, matched)
        if matched >= work.seed_length:
            if _is_new(work, read, probe):
                _add_match(work, read, probe, peek(work.bits, number))
            _seek_lone_stretch(work, read, probe)


@inline
def _place_next_probe(work: Weighing, read_number: int, probe_number: int, is_stride_known: bool) -> None:
    """It goes as far as would settle the fragment. How soon it fails matters only if that places the next."""
    read = work.reads[np.uint64(read_number)]
    start = read.next if read.probed else read.first
    stop = max(start + work.seed_length + SEED_CONTEXT, _stop_for(work, read, start, start, 0))
    is_last = start - _stride_after(work, read, work.seed_length) <= read.first
    wanted = work.seed_length if is_stride_known or is_last else 0
    place_probe(work.prober, probe_number, read_number, start, stop, wanted)
    read.next -= LONGEST_STRIDE if read.probed else 0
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
        is_stride_known = _stride_after(work, read, work.seed_length) == LONGEST_STRIDE
        for _ in range(quota if is_stride_known else 1):
            if not _is_open(work, read):
                break
            _place_next_probe(work, number, placed, is_stride_known)
            placed += 1
            if placed == PROBES_AT_ONCE:
                _weigh_probes(work, placed)
                placed = 0
    _weigh_probes(work, placed)
    return kept


@inline
def _take_known(work: Weighing, read: Read, match: Span, is_reversed: bool) -> None:
    """An exact match that is known already stands for the first probe, if that would settle the fragment within it."""
    start = read.end - match.end if is_reversed else read.start + match.start
    end = min(start + match.end - match.start, read.first + 2 * STRIDE)
    if start <= read.first:
        bits = surprise(work.text, read.start, read.first, end) - peek(work.space_bits, read.fragment)
        if bits >= _missing(work, read) > 0:
            work.evidence[read.fragment] += bits


@kernel
def _weigh(work: Weighing, queries: Queries, of_read: Ints, known: Spans) -> None:
    open_count = match = 0
    for number in range(len(of_read)):
        read = work.reads[number]
        _open_read(work, read, queries.starts[number], queries.starts[number + 1] - 1, of_read[number])
        if _is_open(work, read):
            is_reversed = copy_lesser_strand(queries.text, read.start, read.end, work.text)
            work.open_reads[open_count], open_count = number, open_count + 1
            while match < len(known) and known[match].query <= number:
                if known[match].query == number:
                    _take_known(work, read, known[match], is_reversed)
                match += 1
    rounds = 0
    while open_count:
        quota = 1 << min(max(0, rounds - 1), MOST_DOUBLINGS)  # 1, 1, 2, 4...
        open_count = _run_round(work, open_count, quota, rounds == 0)
        rounds += 1


def find_evidence(
    searcher: Searcher,
    fragments: Fragments,
    seed_length: int,
    space_bits: Ints,
    needed: Ints,
    enough: Ints,
    known: Spans,
) -> Ints:
    """Each fragment's evidence. Where that reaches `enough`, it may be less than the whole.

    `known` are exact matches, in order. They only save time.
    """
    queries, of_read = fragments.queries, fragments.of_read
    text = np.full(queries.starts[-1] + MARGIN, N, np.uint8)
    prober = searcher.prober(text, seed_length)
    work = Weighing(
        bwt=prober.bwt,
        kmers=prober.kmers,
        text=text,
        seed_length=seed_length,
        lengths=fragments.lengths,
        space_bits=space_bits,
        needed=needed,
        enough=enough,
        evidence=np.zeros(len(enough), np.int64),
        reads=np.empty(len(of_read), READ),
        open_reads=np.empty(len(of_read), np.int64),
        prober=prober,
        seeds=np.empty(PROBES_AT_ONCE, np.int64),
        bits=np.empty(PROBES_AT_ONCE, np.int64),
        scouts=np.empty(SCOUTS_AT_ONCE, SCOUT),
    )
    _weigh(work, queries, of_read, known)
    return work.evidence
