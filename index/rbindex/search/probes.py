"""Probes: how far a read matches exactly from each of many places.

Nearly all probes of a foreign read end in the bitmap, or within a few steps of the k-mer table. So they do not go in
lanes, where each failure is a mispredicted branch: all take a step, the survivors are packed together, and all of those
take the next.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, block_of, extend
from rbindex.contents import NO_BITMAP, Contents
from rbindex.jit import inline, kernel, rare
from rbindex.machine.words import fetch_ahead, peek
from rbindex.search.bitmap import CELL_SHIFT, FLANK, bitmap_length, longest_match, place_of
from rbindex.search.kmers import kmer_key, kmer_length, start_match
from rbindex.search.queries import Queries

# `text[start:end]` occurs in the index, and `lo` to `hi` are the rows of its reverse complement. But a probe that ends
# in the bitmap has no rows. If `wanted` is not 0, it may also end early once it cannot reach that length.
PROBE = record_type("read start end stop wanted lo hi")
Probe: TypeAlias = Record
Probes: TypeAlias = Records
PROBES_AT_ONCE = 2048


class Prober(NamedTuple):
    bwt: Bwt
    kmers: Ints
    bitmap: Bytes
    text: Bytes
    probes: Probes
    alive: Ints  # the numbers of those that go on
    places: Ints  # beside each of these, what it will read next


def new_prober(index: Contents, text: Bytes) -> Prober:
    probes, alive, places = (
        np.empty(PROBES_AT_ONCE, PROBE),
        np.empty(PROBES_AT_ONCE, np.int64),
        np.empty(2 * PROBES_AT_ONCE, np.int64),
    )
    return Prober(index.bwt, index.kmers, index.bitmap, text, probes, alive, places)


@inline
def _alive(prober: Prober, turn: int) -> Probe:
    return prober.probes[np.uint64(peek(prober.alive, turn))]


@inline
def place_probe(prober: Prober, number: int, read: int, start: int, stop: int, wanted: int) -> None:
    probe, prober.alive[np.uint64(number)] = prober.probes[np.uint64(number)], number
    probe.read, probe.start, probe.stop, probe.wanted = read, start, stop, wanted


@inline
def _ask_bitmap(prober: Prober, count: int) -> int:
    """End the probes that it can, and return how many go on.

    If a probe's first k-mer is there by chance, the next one mostly is not, nor the last of the wanted length.
    """
    bitmap, alive, places, k = prober.bitmap, prober.alive, prober.places, bitmap_length(prober.bitmap)
    for number in range(count):
        places[number] = place_of(bitmap, prober.text, prober.probes[number].start, 1)
    kept, found = 0, count  # those whose k-mer is found are listed from the end of `alive`
    for number in range(count):
        fetch_ahead(bitmap, places, number, count, CELL_SHIFT)
        probe, matched = prober.probes[number], longest_match(bitmap, peek(places, number))
        probe.end = probe.start + matched
        alive[np.uint64(kept)] = alive[np.uint64(found - 1)] = number
        kept += (matched > k) | ((matched < k - FLANK) & (probe.wanted == 0))
        found -= matched == k
    for turn in range(count - found):
        probe = _alive(prober, found + turn)
        places[turn] = place_of(bitmap, prober.text, probe.start + max(1, probe.wanted - k), 1)
    for turn in range(count - found):
        fetch_ahead(bitmap, places, turn, count - found, CELL_SHIFT)
        alive[np.uint64(kept)] = peek(alive, found + turn)
        kept += longest_match(bitmap, peek(places, turn)) >= k
    return kept


@inline
def _step(bwt: Bwt, text: Bytes, probe: Probe) -> bool:
    symbol = peek(text, probe.end)
    lo, hi = extend(bwt, (symbol ^ 3) & 3, probe.lo, probe.hi)
    grows = (lo < hi) & (symbol < N)
    chosen = -np.int64(grows)  # a mask, because a branch here could not be predicted
    probe.lo ^= (probe.lo ^ lo) & chosen
    probe.hi ^= (probe.hi ^ hi) & chosen
    probe.end += grows
    aim(bwt, lo)
    return grows


@rare
def grow_probes(prober: Prober, count: int) -> None:
    """Take the first `count` of those alive on, until each fails or reaches its stop."""
    bwt, alive, lows, highs = prober.bwt, prober.alive, prober.places, prober.places[PROBES_AT_ONCE:]
    while count:
        for turn in range(count):
            probe = _alive(prober, turn)
            lows[turn], highs[turn] = block_of(bwt, probe.lo), block_of(bwt, probe.hi)
        kept = 0
        for turn in range(count):
            fetch_ahead(bwt.blocks, lows, turn, count, 0)
            fetch_ahead(bwt.blocks, highs, turn, count, 0)  # mostly in pages that have just been found
            probe, alive[np.uint64(kept)] = _alive(prober, turn), peek(alive, turn)
            kept += _step(bwt, prober.text, probe) & (probe.end < probe.stop)
        count = kept


@inline
def run_probes(prober: Prober, count: int) -> None:
    """Of those that were placed."""
    count = _ask_bitmap(prober, count) if len(prober.bitmap) else count
    for turn in range(count):
        prober.places[turn] = kmer_key(prober.text, _alive(prober, turn).start, 1, kmer_length(prober.kmers))
    for turn in range(count):
        fetch_ahead(prober.kmers, prober.places, turn, count, 0)
        probe = _alive(prober, turn)
        probe.lo, probe.hi, length = start_match(prober.bwt, prober.kmers, peek(prober.places, turn))
        probe.end = probe.start + length
        aim(prober.bwt, probe.lo)
    grow_probes(prober, count)


@kernel
def _probe_each(prober: Prober, starts: Ints, lo: Ints, hi: Ints) -> None:
    for first in range(0, len(lo), len(prober.probes)):
        count = min(len(prober.probes), len(lo) - first)
        for number in range(count):
            place_probe(prober, number, first + number, starts[first + number], starts[first + number + 1] - 1, 0)
        run_probes(prober, count)
        for number in range(count):
            lo[first + number], hi[first + number] = prober.probes[number].lo, prober.probes[number].hi


def intervals_of(index: Contents, seeds: Queries) -> tuple[Ints, Ints]:
    """For seeds that are known to occur, the first and the number of the rows from which LF reads what follows."""
    lo, hi = np.empty((2, len(seeds.starts) - 1), np.int64)
    _probe_each(new_prober(index._replace(bitmap=NO_BITMAP), seeds.text), seeds.starts, lo, hi)
    return lo, hi - lo
