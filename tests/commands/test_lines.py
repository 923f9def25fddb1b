"""-L: a sequence on each line."""

import gzip
import select
import subprocess

import pytest

import bams
import rbstream
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.sources import buffer
from rbstream.reading.sources.files import Files
from readers import reads_in
from support import PATIENCE, command, dna, fasta, fastq, read_from, refusal, run, viruses, write


def named(sequences):
    return {b"seq%d" % number: seq for number, seq in enumerate(sequences, 1)}


@pytest.mark.parametrize("raw_bytes", [1, 7, 100, 1 << 17])
def test_lines_are_read_wherever_they_are_cut(rng, tmp_path, monkeypatch, raw_bytes):
    monkeypatch.setattr(buffer, "RAW_BYTES", raw_bytes)
    for _ in range(20):
        files = [[dna(rng, rng.choice([0, 1, 30, 300]), b"ACGTN") for _ in range(rng.randrange(9))] for _ in range(3)]
        paths = []
        for number, sequences in enumerate(files):
            ending = rng.choice([b"\n", b"\r\n", b" \n"])
            text = rng.choice([b"", b"\xef\xbb\xbf"]) + b"".join(seq + ending for seq in sequences)
            text = text.removesuffix(ending) if sequences and sequences[-1] and rng.randrange(2) else text
            paths.append(str(write(tmp_path / str(number), rng.choice([text, gzip.compress(text)]))))
        chunks = cut_chunks([Files("list", paths, lines=True)], rng.choice([16, 200, 1 << 20]))
        expected = named(seq for sequences in files for seq in sequences)
        assert [read for chunk in chunks for read in reads_in(chunk)] == list(expected.items())


@pytest.mark.parametrize(
    "words", [("match", "-l", 20, "-t", 2), ("match", "--emit", "coverage"), ("hapdiv", "--window", 40)], ids=str
)
def test_lines_are_answered_as_fasta_is(rng, virus_index, words):
    genomes = list(viruses().values())
    reads = [read_from(rng, genomes, rng.choice([0, 60, 150]), 2) for _ in range(3000)]
    expected = run(*words, "-x", virus_index, stdin=fasta(named(reads)))
    assert expected and run(*words, "-x", virus_index, "-L", stdin=b"\n".join(reads) + b"\n") == expected


def test_an_index_of_lines(rng, tmp_path):
    sequences = [dna(rng, 200) for _ in range(3)]
    files = write(tmp_path / "a.txt", b"\n".join(sequences[:2])), write(tmp_path / "b.txt", sequences[2] + b"\n")
    run("index", "-L", files[0], "-", "-o", tmp_path / "x.rbi", stdin=sequences[2])
    for index in rbstream.Index(tmp_path / "x.rbi"), rbstream.build(files, tmp_path / "y.rbi", lines=True):
        assert {name.encode(): index.sequence(name).encode() for name in index.names} == named(sequences)
    region = run("hapdiv", "-L", "-x", tmp_path / "x.rbi", files[0], "--region", "seq2:51-151")
    assert region == b"seq2\t50\t151\t1\t0\t1\t0\t0\t0\t0\t0\t0\n"


def test_a_line_is_answered_before_the_next_comes(virus_index):
    words, genome = command("match", "-L", "-q", "-x", virus_index, "--emit", "coverage"), max(viruses().values())
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for number in 1, 2:
            process.stdin.write(genome[:40] + b"\n")
            assert select.select([process.stdout], [], [], PATIENCE)[0]
            assert process.stdout.readline() == b"seq%d\t40\t40\n" % number
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (fasta([b"ACGT"]), "stdin: this is FASTA, not a sequence on each line. Leave out -L"),
        (fastq(b"a", b"ACGT"), "stdin: this is FASTQ"),
        (bams.bam([]), "stdin: this is BAM"),
        ("ACGT\n".encode("utf-16"), "iconv"),
        (b"ACGT\n\nAC GT\n", "stdin, line 3: the sequence holds ' '"),
        (b"ACGT\n" * 50_000 + b"AC1\n", "stdin, line 50,001: the sequence holds '1'"),
        (b"ACGT\nACGT\n>name\nACGT\n", "stdin, line 3: the line holds '>'"),
        (b"ACGT\n" + b"A" * 300_000 + b">\n", "stdin, line 2: the line holds '>'"),
        (gzip.compress(b"ACGT\n" * 9)[:-6], "stdin, line 10: the gzip stream ends early"),
    ],
    ids=range(9),
)
def test_other_input_is_refused_with_its_line(virus_index, data, told):
    assert told in refusal("match", "-L", "-x", virus_index, stdin=data)


def test_lines_without_the_flag_are_told_of_it(virus_index):
    assert "with -L" in refusal("match", "-x", virus_index, stdin=b"acgtn\n")
    assert "-L" not in refusal("match", "-x", virus_index, stdin=b"a note\n")
