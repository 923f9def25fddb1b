"""Brings into the cache the blocks that bridging will read around many seeds.

Bridging takes one seed at a time, and would wait for memory at each step. Scouts walk the same rows beforehand, side by
side. They change no answer.
"""

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import block_of, lf, symbol_at
from rbindex.jit import inline, rare
from rbindex.machine.bursts import fetch_ahead
from rbindex.machine.words import peek, prefetch
from rbindex.search.kmers import NO_KMER, kmer_key, kmer_length, kmer_rows

# A scout takes the read's bases from `at` up to `stop`, and then the index's own. Until it has a row, it has a k-mer.
SCOUT = record_type("row kmer at step stop")
STEPS = 16  # about as far as a chance seed, or a host read with an error, is carried on


@inline
def scout_on(scout: Record, row: int) -> None:
    """From the end of a match."""
    scout.row, scout.kmer, scout.at, scout.step, scout.stop = row, NO_KMER, 0, 0, 0


@inline
def scout_from(scout: Record, kmers: Ints, text: Bytes, at: int, step: int, length: int) -> None:
    """From the start of a new match, of about this length."""
    k = kmer_length(kmers)
    scout.row, scout.kmer, scout.step = 0, kmer_key(text, at, step, k), step
    scout.at, scout.stop = at + step * min(k, length), at + step * length
    prefetch(kmers, scout.kmer)


@rare
def run_scouts(bwt: Bwt, kmers: Ints, text: Bytes, scouts: Records, places: Ints) -> None:
    for number in range(len(scouts)):
        scout = scouts[number]
        if scout.kmer != NO_KMER:
            scout.row = kmer_rows(bwt, kmers, scout.kmer)[0]
        places[number] = block_of(bwt, scout.row)
    for _ in range(STEPS):
        for number in range(len(scouts)):
            fetch_ahead(bwt.blocks, places, number, len(scouts), 0)
            scout = scouts[number]
            is_led = scout.at != scout.stop
            symbol = peek(text, scout.at) ^ (3 * (scout.step > 0)) if is_led else symbol_at(bwt, scout.row)
            scout.row, scout.at = (
                min(lf(bwt, symbol & (N - 1), scout.row), bwt.rows - 1),
                scout.at + scout.step * is_led,
            )
            places[np.uint64(number)] = block_of(bwt, scout.row)
