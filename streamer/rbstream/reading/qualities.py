"""How accurate reads say that they are."""

import math

import numpy as np

import rbstream.reading.records.bam as bam
from rbindex.arrays import Array, Bytes
from rbindex.fragments import Fragments
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek
from rbstream.reading.records.framing import FASTQ
from rbstream.reading.records.parse import Reads

WORD = 18  # about the k-mers that identity is measured by. As there, errors that cluster count for less
LOWEST_LETTER = ord("!")
# By Phred score, the logarithm of the chance that a base is right, in negative PARTS: integers add faster.
PARTS = 1 << 32
_LOSSES = (-PARTS * np.log1p(-np.minimum(0.75, 10 ** (-np.arange(256) / 10)))).astype(np.int64)


@inline
def _intact_words(data: Bytes, end: int, length: int, lowest: int) -> float:
    """The words expected to have no error, given the qualities before `end`. NaN if those are all the same."""
    intact, lowest_seen, highest_seen = 0.0, 255, 0
    for first in range(0, length, WORD):
        losses = 0
        for _ in range(min(WORD, length - first)):
            end -= 1
            while peek(data, end) < lowest:  # a line break
                end -= 1
            quality = peek(data, end) - lowest
            losses += _LOSSES[np.uint64(quality)]
            lowest_seen, highest_seen = min(lowest_seen, quality), max(highest_seen, quality)
        intact += math.exp(-losses / PARTS) * (first + WORD <= length)
    return intact if lowest_seen < highest_seen else np.nan


@kernel
def _count_intact(reads: Reads, is_bam: bool, intact: Array) -> None:
    for read in range(len(intact)):
        if is_bam:
            _, qualities, length = bam.sequence_at(reads.data, bam.begin_of(reads.records, read))
            intact[read] = _intact_words(reads.data, qualities + length, length, 0)
        elif reads.data[reads.records[read].start] == FASTQ:
            length = reads.queries.starts[read + 1] - 1 - reads.queries.starts[read]
            intact[read] = _intact_words(reads.data, reads.records[read].end, length, LOWEST_LETTER)


def stated_identities(reads: Reads, is_bam: bool, fragments: Fragments) -> Array:
    """For each fragment, to its own genome. NaN without qualities, or with one stand-in for them all."""
    intact = np.full(len(fragments.of_read), np.nan)
    _count_intact(reads, is_bam, intact)
    words = fragments.totals(np.where(np.isnan(intact), 0, fragments.read_lengths // WORD))
    shares = np.bincount(fragments.of_read, np.nan_to_num(intact)) / np.where(words, words, np.nan)
    return shares ** (1 / WORD)
