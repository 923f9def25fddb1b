"""Turns the sequencing adapters in reads into N. Assemblies hold adapters too, so a match to one says nothing."""

import functools
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import COMPLEMENT, FROM_LETTER, SENTINEL, N
from rbindex.arrays import Array, Bytes
from rbindex.jit import inline, kernel, rare
from rbindex.machine.words import load_word, peek, shift_down
from rbindex.search.queries import Queries

BARCODE = "N" * 24  # Nanopore's. An Illumina index is too short to be evidence
ADAPTERS = {
    # From the lists of Trimmomatic 0.39 (Bolger et al.) and FastQC 0.11.9 (Andrews).
    "Illumina P5": "AATGATACGGCGACCACCGAGATCTACAC",
    "Illumina P7": "CAAGCAGAAGACGGCATACGAGAT",
    "TruSeq universal": "AATGATACGGCGACCACCGAGATCTACACTCTTTCCCTACACGACGCTCTTCCGATCT",
    "TruSeq indexed": "GTGACTGGAGTTCAGACGTGTGCTCTTCCGATCT",
    "Illumina paired-end": "CAAGCAGAAGACGGCATACGAGATCGGTCTCGGCATTCCTGCTGAACCGCTCTTCCGATCT",
    "Illumina single-end": "CAAGCAGAAGACGGCATACGAGCTCTTCCGATCT",
    "Nextera 1": "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG",
    "Nextera 2": "GTCTCGTGGGCTCGGAGATGTGTATAAGAGACAG",
    "small RNA 5'": "AATGATACGGCGACCACCGACAGGTTCAGAGTTCTACAGTCCGACGATC",
    "small RNA 3'": "GTGACTGGAGTTCCTTGGCACCCGAGAATTCCA",
    # From MGI's list of oligos, as fastp has them too.
    "MGI forward": "TTGTCTTCCTAAGACCGCTTGGCCTCCGACTT",
    "MGI reverse": "CAACTCCTTGGCTCACAGAACGACATGGCTACGATCCGACTT",
    # From Element Biosciences' technical note on Elevate libraries.
    "Element outer 1": "CATGTAATGCACGTACTTTCAGGGT",
    "Element outer 2": "GATCAGGTGAGGCTGCGACGACT",
    "Element read 1": "CGTGCTGGATTGGCTCACCAGACACCTTCCGACAT",
    "Element read 2": "AGTTGACAAGCGGTAGCCTGCACACCTTCCGACAT",
    # Clontech's SMART oligo, as 10x Genomics and Smart-seq2 use it, and Drop-seq's form (Macosko et al. 2015).
    "SMART": "AAGCAGTGGTATCAACGCAGAGTACATGGG",
    "SMART, Drop-seq": "AAGCAGTGGTATCAACGCAGAGTGAATGGG",
    # From Porechop 0.2.4 (Wick) and Oxford Nanopore's Dorado.
    "Nanopore ligation, native barcode": f"AATGTACTTCGTTCAGTTACGTATTGCTAAGGTTAA{BARCODE}CAGCACCT",
    "Nanopore ligation, LSK110 on": "CCTGTACTTCGTTCAGTTACGTATTGCT",
    "Nanopore rapid": f"GCTTGGGTGTTTAACC{BARCODE}GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA",
    "Nanopore PCR 1": f"GGTGCTG{BARCODE}TTAACCTTTCTGTTGGTGCTGATATTGC",
    "Nanopore PCR 2": f"GGTGCTG{BARCODE}TTAACCTACTTGCCTGTCGCTCTATCTTC",
    "Nanopore cDNA": "TTTCTGTTGGTGCTGATATTGCTGCCATTACGGCCGGG",
    "Nanopore cDNA, reverse": "ACTTGCCTGTCGCTCTATCTTCAGAGGAGAGTCCGCCGCCCGCAAG",
    "Nanopore 1D2": "GGCGTCTGCTTGGGTGTTTAACCTTTTTGTCAGAGAGGTTCCAAGTCAGAGAGGTTCCT",
    # From NCBI's UniVec, NGB00972.1 and NGB00973.1. The primer lacks most of its poly-A, which genomes are full of.
    "PacBio SMRTbell": "ATCTCTCTCTTTTCCTCCTCCTCCGTTGTTGTTGTTGAGAGAGAT",
    "PacBio C2 primer": "AAAATTAACGGAGGAGGAGGA",
}
SHORTEST_OVERLAP = 10  # of an adapter's end with a read's end
MISMATCH_COST = 3  # a match scores 1

WORD = 8  # bases that one load gives
HASH_BITS = 16
NOWHERE = 0


class Read(NamedTuple):
    start: int
    end: int


class Adapters(NamedTuple):
    text: Bytes  # both strands of each, between sentinels
    last_place: Array  # by a word's hash
    earlier_place: Array  # by place, the one before it with the same hash


@inline
def _hash(text: Bytes, at: int) -> int:
    return shift_down(load_word(text, at) * 0x2545F4914F6CDD1D, 64 - HASH_BITS)


@kernel
def _list_words(adapters: Adapters) -> None:
    bases = 0
    for last in range(len(adapters.text)):
        bases = bases + 1 if adapters.text[last] < N else 0
        if bases >= WORD:
            place = last + 1 - WORD
            key = _hash(adapters.text, place)
            adapters.earlier_place[place], adapters.last_place[key] = adapters.last_place[key], place


@functools.cache
def _adapters() -> Adapters:
    letters = np.frombuffer("$".join(["", *ADAPTERS.values(), ""]).encode(), np.uint8)
    strand = np.where(letters == ord("$"), SENTINEL, FROM_LETTER[letters]).astype(np.uint8)
    text = np.concatenate([strand, COMPLEMENT[strand[::-1]]])
    adapters = Adapters(text, np.zeros(1 << HASH_BITS, np.uint16), np.zeros(len(text), np.uint16))
    _list_words(adapters)
    return adapters


@inline
def _exact_reach(text: Bytes, at: int, adapter: Bytes, place: int, step: int) -> int:
    """How many bases agree from these on. The N after each read stops it."""
    size = 0
    while peek(text, at + size * step) == peek(adapter, place + size * step) < N:
        size += 1
    return size


@inline
def _best_reach(text: Bytes, at: int, adapter: Bytes, place: int, step: int, most: int) -> int:
    """The most bases from these on that give the best score without gaps. Any barcode scores 0."""
    score = best = best_size = 0
    for size in range(most):
        symbol = peek(adapter, place + size * step)
        if symbol == SENTINEL:
            break
        if symbol != N:
            score += 1 if symbol == peek(text, at + size * step) else -MISMATCH_COST
        if score >= best:
            best, best_size = score, size + 1
    return best_size


@rare
def _mask_around(text: Bytes, read: Read, at: int, adapter: Bytes, shift: int, shortest: int, out: Bytes) -> None:
    """The read's word at `at` is the adapter's at `at + shift`."""
    start = at - _exact_reach(text, at - 1, adapter, at - 1 + shift, -1)
    end = at + _exact_reach(text, at, adapter, at + shift, 1)
    begins_at_end = end == read.end and adapter[start - 1 + shift] == SENTINEL
    ends_at_start = start == read.start and adapter[end + shift] == SENTINEL
    if end - start >= (SHORTEST_OVERLAP if begins_at_end or ends_at_start else shortest):
        start -= _best_reach(text, start - 1, adapter, start - 1 + shift, -1, start - read.start)
        end += _best_reach(text, end, adapter, end + shift, 1, read.end - end)
        for masked in range(start, end):
            out[masked] = N


@inline
def _share_more(text: Bytes, at: int, adapter: Bytes, place: int) -> bool:
    """Whether the words agree, and so does a base beside them. Most words that agree by chance end here."""
    is_same = load_word(text, at) == load_word(adapter, place)
    before, after = peek(text, at - 1) == peek(adapter, place - 1), peek(text, at + WORD) == peek(adapter, place + WORD)
    return bool(is_same & (before | after))


@kernel
def _mask(queries: Queries, adapters: Adapters, shortest: int, out: Bytes) -> None:
    (text, starts), stride = queries, shortest - WORD + 1
    for query in range(len(starts) - 1):
        read = Read(starts[query], starts[query + 1] - 1)
        at = read.start if read.end - read.start >= WORD else read.end
        while at < read.end:
            place = peek(adapters.last_place, _hash(text, at))
            while place != NOWHERE:
                if _share_more(text, at, adapters.text, place):
                    _mask_around(text, read, at, adapters.text, place - at, shortest, out)
                place = peek(adapters.earlier_place, place)
            at = read.end if at == read.end - WORD else min(at + stride, read.end - WORD)


def mask_adapters(queries: Queries, shortest: int) -> Queries:
    """A copy, with N for each adapter that has `shortest` bases in a row intact, or that overlaps a read's end."""
    masked = queries.text.copy()
    _mask(queries, _adapters(), shortest, masked)
    return Queries(masked, queries.starts)
