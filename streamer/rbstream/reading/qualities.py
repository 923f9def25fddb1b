"""How accurate reads say that they are."""

import numpy as np

import rbstream.reading.records.bam as bam
from rbindex.arrays import Array, Bytes
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek
from rbindex.verdict.fragments import Fragments
from rbstream.reading.records.framing import FASTQ
from rbstream.reading.records.parse import Reads

WORD = 18  # about the k-mers that identity is measured by. As there, errors that cluster count for less
LOWEST_LETTER = ord("!")
_IS_RIGHT = 1 - np.minimum(0.75, 10 ** (-np.arange(256) / 10))  # by Phred score


@inline
def _intact_words(data: Bytes, end: int, length: int, lowest: int) -> float:
    """The words expected to have no error, given the qualities before `end`. NaN if those are all the same."""
    intact, word, first, is_varied = 0.0, 1.0, -1, False
    for number in range(1, length + 1):
        end -= 1
        while peek(data, end) < lowest:  # a line break
            end -= 1
        quality = peek(data, end) - lowest
        first = quality if first < 0 else first
        word, is_varied = word * _IS_RIGHT[np.uint64(quality)], is_varied | (quality != first)
        if number % WORD == 0:
            intact, word = intact + word, 1.0
    return intact if is_varied else np.nan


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
