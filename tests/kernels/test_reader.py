import bz2
import gzip
import lzma
import re
import struct
import zlib

import pyfastx
import pytest

from rbindex.alphabet import spell
from rbindex.errors import InputError
from rbstream.compression import CODECS
from rbstream.reading import chunks, source
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.parse import parse, read_name
from rbstream.reading.source import Source
from support import dna, fastq, write


@pytest.fixture
def read(tmp_path):
    def read(*contents, size=1 << 20, group=1):
        sources = [Source(str(write(tmp_path / f"in{number}", data))) for number, data in enumerate(contents)]
        found = []
        try:
            for chunk in cut_chunks(sources, size, group):
                reads = parse(chunk)
                text, starts = reads.queries
                assert len(reads.records) % group == 0
                found += [
                    (read_name(reads, n), spell(text[starts[n] : starts[n + 1] - 1])) for n in range(len(starts) - 1)
                ]
        finally:
            for opened in sources:
                opened.close()
        return found

    return read


CLEAN = [(b"a", b"ACGTNACGT"), (b"empty", b""), (b"c\xfc", b"TTGA"), (b"last", b"")]
FORMS = {
    "plain": b"@a\nACGTNACGT\n+\nIIIIIIIII\n@empty\n\n+\n\n@c\xfc\nTTGA\n+\n@+II\n@last\n\n+\n\n",
    "wrapped": b"@a x y\nACGT\nRacg\nu\n+a x y\n@III\n+II\n@I\n@empty\n+\n\n"
    b"@c\xfc\tz\nTTGA\n+c\xfc\n@+\nII\n@last\n\n+",
    "windows": b"\xef\xbb\xbf\r\n@a \r\nACGT-ACGT \r\n+\r\nIIIIIIIII \r\n\r\n@empty\r\n\r\n+\r\n\r\n"
    b"@c\xfc\r\nTTGA\r\n+ \r\nIIII\r\n@last\r\n\r\n+\r\n\r\n\r\n",
    "fasta": b"\n>a d\nACGT\n\n*ACGT\n>empty\n>c\xfc\r\nuu \r\nga\r\n\n>last",
}


@pytest.mark.parametrize("form", FORMS)
def test_cut_at_every_position(read, form):
    for size in range(1, len(FORMS[form]) + 3):
        assert read(FORMS[form], size=size) == CLEAN
        assert read(FORMS[form], size=size, group=2) == CLEAN
        assert read(FORMS[form], FORMS["plain"], size=size) == [record for record in CLEAN for _ in "12"]


@pytest.mark.parametrize("form", FORMS)
def test_cut_at_every_position_after_the_first_bytes(read, form):
    """The reader looks at a file's start as a whole, so only what follows that is really cut everywhere."""
    body = FORMS[form].removeprefix(b"\xef\xbb\xbf")
    first = b">x\n%s\n" % (b"A" * 600) if form == "fasta" else fastq(b"x", b"A" * 600)
    for size in range(len(first), len(first + body) + 1):
        assert read(first + body, size=size)[1:] == CLEAN


GOOD = fastq(b"ok", b"ACGT") * 2
FAULTS = {
    b"@b\nACGT\n+\nIII\n" + GOOD: "line 12, record 3: the quality line and the sequence differ",
    b"@b\nACGT\n+\nIIIII\n": "line 12, record 3: the quality line and the sequence differ",
    b"@b\n%s\n+\nIIII\n" % (b"A" * 16) + GOOD: "record 3: the quality line and the sequence differ",
    b"@b\nACGT\n+\nII": "record 3: the input ends within a record",
    b"@b\nACGT": "record 3: the input ends within a record",
    b"@b": "record 3: the input ends within a record",
    b"@b\nAC GT\n+\nIIIII\n": "line 10, record 3: the sequence holds ' '",
    b"@b\nACG1\n+\nIIII\n": "line 10, record 3: the sequence holds '1'",
    b"@b\nACGTACGTAC\n+\nIII\x7fIIIIII\n": r"line 12, record 3: the quality line holds '\x7f'",
    b"@b\nACGTACGTAC\n+\nIIIII IIII\n": "line 12, record 3: the quality line holds ' '",
    b"@b\nACGT\n+c\nIIII\n": "line 11, record 3: the name after '+' differs",
    b"@b\nACGT\n" + GOOD: "line 11, record 3: the next record starts before",
    b"b\nACGT\n+\nIIII\n": "line 9, record 3: a record should start here with '@'",
    b"@b\rACGT\r+\rIIII\r": "lone carriage return",
}


@pytest.mark.parametrize("tail", FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named_wherever_the_cut_falls(read, tail):
    for size in range(1, len(GOOD + tail) + 2):
        for group in (1, 2) if tail.count(b"\n") != 4 else (1,):  # else the odd record is a fault too
            with pytest.raises(InputError, match=re.escape(FAULTS[tail])):
                read(GOOD + tail, size=size, group=group)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"BAM\1\0\0", "samtools fastq"),
        (b"@HD\tVN:1.6\n", "SAM"),
        (b"x.fq".ljust(257, b"\0") + b"ustar\00000", "tar archive"),
        (GOOD.decode().encode("utf-16"), "UTF-16"),
        (GOOD.decode().encode("utf-16-be"), "UTF-16"),
        (gzip.compress(gzip.compress(GOOD)), "compressed twice"),
        (b"<!DOCTYPE html>", "web page"),
        (b"ACGT\n", "neither FASTQ nor FASTA"),
        (b">a\rACGT\r>b\rACGT\r", "carriage return"),
        (b">a\nACGT>b\nACGT\n", "holds '>'"),
        (gzip.compress(GOOD) + GOOD, "other data follows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_files_are_told_what_they_are(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_mates_must_end_together(read):
    for size in range(1, 80, 3):
        with pytest.raises(InputError, match=r"in1 ends after 2 records, but .*in0 goes on"):
            read(GOOD * 2, GOOD, size=size)
        with pytest.raises(InputError, match="record 3: the last read has no mate"):
            read(GOOD + fastq(b"x", b"A"), size=size, group=2)


@pytest.mark.parametrize("codec", CODECS, ids=lambda codec: codec.name)
def test_members_are_joined_and_every_truncation_is_seen(rng, read, codec, monkeypatch):
    compress = {"gzip": gzip.compress, "xz": lzma.compress, "bzip2": bz2.compress}.get(codec.name, codec.compress)
    seq = dna(rng, 300)
    first, whole = compress(b">a\n" + seq[:100]), compress(b">a\n" + seq[:100]) + compress(b"") + compress(seq[100:])
    for raw_bytes in 1, 7, 1 << 16:
        monkeypatch.setattr(source, "RAW_BYTES", raw_bytes)
        assert read(whole, size=50) == read(whole + bytes(8)) == [(b"a", seq)]
    for size in set(range(1, len(whole))) - {len(first), len(first + compress(b""))}:
        with pytest.raises(InputError):
            read(whole[:size])


def bgzf_block(data):
    packed = zlib.compress(data, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(packed) + 25)
    return header + packed + struct.pack("<II", zlib.crc32(data), len(data))


def test_bgzf_cut_between_blocks_is_seen(read):
    assert len(read(bgzf_block(GOOD) * 2 + bgzf_block(b""))) == 4
    with pytest.raises(InputError, match="record 5: the BGZF stream ends without its end marker"):
        read(bgzf_block(GOOD) * 2)


def test_limits(read, monkeypatch):
    assert len(read(b">%s\nA\n" % (b"n" * 2_000_000))[0][0]) == 2_000_000
    with pytest.raises(InputError, match="header is longer than the limit"):
        read(b">" + b"n" * 17_000_000)
    monkeypatch.setattr(chunks, "LONGEST_RECORD", 100_000)
    with pytest.raises(InputError, match="record 2: the record is longer than the limit"):
        read(b">a\nA\n>b\n" + b"A" * 200_000, size=1000)


@pytest.mark.parametrize("kind", ["fasta", "fastq"])
def test_agrees_with_pyfastx(rng, read, tmp_path, kind):
    for newline in b"\n", b"\r\n":
        lines = []
        for number in range(200):
            seq, width = dna(rng, rng.randrange(1, 200), b"ACGTNacgt"), rng.choice([30, 1000])
            parts = [seq] if kind == "fasta" else [seq, b"+", bytes(rng.choices(range(33, 127), k=len(seq)))]
            lines.append((b">" if kind == "fasta" else b"@") + b"r%d%s" % (number, rng.choice([b"", b" c", b"\tc d"])))
            lines += [part[at : at + width] for part in parts for at in range(0, len(part), width)]
        path = write(tmp_path / "theirs", newline.join(lines) + newline)
        theirs = [(name.encode(), seq.upper().encode()) for name, seq, *_ in pyfastx.Fastx(str(path))]
        assert len(theirs) == 200 and read(path.read_bytes(), size=777) == theirs


def test_fuzzed_input_reads_the_same_in_any_chunks_or_is_refused(rng, read):
    def outcome(data, size):
        try:
            return read(data, size=size)
        except InputError:
            return "refused"

    refused = 0
    for _ in range(1500):
        data = bytearray(rng.choice(list(FORMS.values())))
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(4)] = rng.choices(b"\n\n\r @>+AI\0\xff", k=rng.randrange(3))
        whole = outcome(bytes(data), 1000)
        assert outcome(bytes(data), rng.randrange(1, 60)) == whole, data
        refused += whole == "refused"
    assert 300 < refused < 1400
