import gzip
import lzma
import os

import pyfastx
import pytest

from rbindex.errors import InputError
from rbstream.reading import regions
from rbstream.reading.regions import read_region
from support import dna, fasta, write


def region_of(path, region):
    chunk, start = read_region(str(path), region)
    return chunk.data.tobytes(), start


def untidy(rng, sequences):
    """FASTA with any of the irregularities that the reader accepts."""
    width, oddness, newline = rng.choice([1, 7, 60]), rng.choice([0, 0.02, 0.3]), rng.choice([b"\n", b"\r\n"])
    lines = []
    for name, seq in sequences.items():
        lines.append(b">" + name + rng.choice([b"", b" ", b" a > b", b"\tc", b" \xe9", " é".encode()]))
        while seq:
            size = rng.randrange(200) if rng.random() < oddness else width
            lines.append(rng.choice([bytes, bytes.lower])(seq[:size]) + b" " * (rng.random() < oddness))
            seq = seq[size:]
    return rng.choice([b""] * 6 + [b"\xef\xbb\xbf", newline]) + newline.join(lines) + newline * rng.randrange(3)


def test_a_region_is_right_however_the_file_is_laid_out(rng, tmp_path):
    for trial in range(300):
        sequences = {name: dna(rng, rng.randrange(1, 300), b"ACGTN") for name in (b"a", b"b:1-2", b"ab")}
        pack = rng.choice([bytes] * 4 + [gzip.compress, lzma.compress])
        path = write(tmp_path / f"{trial}.fa", pack(untidy(rng, sequences)))
        name, seq = rng.choice(list(sequences.items()))
        start, last = sorted(rng.choices(range(len(seq)), k=2))
        wanted = b">%s\n%s\n" % (name, seq[start : last + 1])
        assert region_of(path, f"{name.decode()}:{start + 1}-{last + 1}") == (wanted, start)
        assert region_of(path, name.decode()) == (b">%s\n%s\n" % (name, seq), 0)


def test_a_plain_file_needs_no_scan(tmp_path, monkeypatch):
    monkeypatch.delattr(regions, "_scan")
    path = write(tmp_path / "x.fa", b">a\nAAAA\n>b c\nAC\n\nGTTT\n")
    assert region_of(path, "b:2-4") == (b">b\nCGT\n", 1)


def test_a_stale_index_that_looks_current_is_not_believed(tmp_path):
    pyfastx.Fasta(str(path := write(tmp_path / "x.fa", b">a\nAAAA\n>b\nCCCC\n")))
    os.utime(write(path, b">a\nAAAAAAA\n>b\nGTGT\n"), (0, 0))
    assert region_of(path, "b:1-2") == (b">b\nGT\n", 0)


def test_damage_is_refused(rng, tmp_path):
    packed = gzip.compress(fasta([dna(rng, 100), dna(rng, 9000)]))
    for data, words in (packed[:-4], "ends early"), (packed[:999], "ends early"), (b">s0\nAC\nG1T\n", "line 3"):
        with pytest.raises(InputError, match=words):
            region_of(write(tmp_path / "x.fa", data), "s0:1-2")
