import pytest

from oracles import rc
from rbstream.jobs.bisulfite import count_converted
from rbstream.reading.records.parse import chunk_of, parse
from support import dna, fasta


def counts(reads):
    return count_converted(parse(chunk_of(fasta(reads))).queries)


@pytest.mark.parametrize("letters", [b"ACGT", b"AATTCG", b"AAAATTTTCG", b"ACCGGT"])
def test_converted_reads_of_any_composition_are_told_from_plain_ones(rng, letters):
    reads = [dna(rng, rng.choice([100, 150, 900]), letters) for _ in range(50)]
    converted = [rng.choice([bytes, rc])(read.replace(b"C", b"T")) for read in reads]
    assert counts(reads)[1] <= 2 and counts(converted)[1] >= 20


def test_repeats_and_short_reads_are_no_sign():
    repeats = [unit * 100 for unit in (b"G", b"A", b"TTAGGG", b"CCCTAA", b"GT", b"AT")]
    assert counts([*repeats, b"", b"ATTG" * 5, b"N" * 100]) == (len(repeats), 0)
