"""Probes: how far a read matches exactly from each of many places.

Nearly all probes of a foreign read fail within a few steps of the k-mer table. So they do not go in lanes, where each
failure is a mispredicted branch: all take a step, the survivors are packed together, and all of those take the next.
"""

from typing import TypeAlias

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

# `text[start:end]` occurs in the index, and `lo` to `hi` are the rows of its reverse complement.
PROBE = record_type("read start end stop kmer lo hi")
Probe: TypeAlias = Record
Probes: TypeAlias = Records
PROBES_AT_ONCE = 512
AHEAD = 32  # blocks are fetched this many probes before they are read


@inline
def place_probe(kmers: Ints, text: Bytes, probe: Probe, read: int, start: int, stop: int) -> None:
    probe.read, probe.start, probe.stop = read, start, stop
    probe.kmer = kmer_key(text, start, 1, kmer_length(kmers))
    prefetch(kmers, probe.kmer)


@inline
def _take_kmer(bwt: Bwt, kmers: Ints, probe: Probe) -> None:
    """If the table cannot give the first k-mer, single steps will find how far it goes."""
    lo, hi = (0, 0) if probe.kmer == NO_KMER else kmer_rows(bwt, kmers, probe.kmer)
    if lo < hi:
        probe.lo, probe.hi, probe.end = lo, hi, probe.start + kmer_length(kmers)
    else:
        probe.lo, probe.hi, probe.end = 0, bwt.rows, probe.start
    aim(bwt, probe.lo)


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


@inline
def run_probes(bwt: Bwt, kmers: Ints, text: Bytes, probes: Probes, alive: Ints) -> None:
    """Grow each probe until it fails or reaches its stop. `alive` is scratch."""
    count = len(probes)
    for number in range(count):
        _take_kmer(bwt, kmers, probes[number])
        alive[number] = number
    while count:
        kept = 0
        for turn in range(count + AHEAD):
            if turn < count:
                coming = probes[np.uint64(peek(alive, turn))]
                fetch(bwt, coming.lo)
                fetch(bwt, coming.hi)
            if turn >= AHEAD:
                number = alive[np.uint64(kept)] = peek(alive, turn - AHEAD)
                probe = probes[np.uint64(number)]
                kept += _step(bwt, text, probe) & (probe.end < probe.stop)
        count = kept


@kernel
def _probe_each(bwt: Bwt, kmers: Ints, queries: Queries, probes: Probes, alive: Ints) -> None:
    for first in range(0, len(probes), len(alive)):
        end = min(first + len(alive), len(probes))
        for query in range(first, end):
            place_probe(kmers, queries.text, probes[query], query, queries.starts[query], queries.starts[query + 1] - 1)
        run_probes(bwt, kmers, queries.text, probes[first:end], alive)


def intervals_of(index: Contents, seeds: Queries) -> tuple[Ints, Ints]:
    """For seeds that are known to occur, the first and the number of the rows from which LF reads what follows."""
    probes = np.empty(len(seeds.starts) - 1, PROBE)
    _probe_each(index.bwt, index.kmers, seeds, probes, np.empty(PROBES_AT_ONCE, np.int64))
    return probes["lo"].copy(), probes["hi"] - probes["lo"]
