import gzip
import re

import numpy as np
import pyfastx
import pytest

import bams
from rbindex.errors import InputError
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.records.pairs import BY_NAME, find_seconds, fragment_hashes
from rbstream.reading.records.parse import chunk_of, parse
from rbstream.reading.sources import buffer
from rbstream.reading.sources.files import Files
from readers import GOOD, random_bam
from support import dna, fastq, write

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
        assert read(FORMS[form], size=size, fragment_size=2) == CLEAN
        assert read(FORMS[form], FORMS["plain"], size=size) == [record for record in CLEAN for _ in "12"]


@pytest.mark.parametrize("form", FORMS)
def test_cut_at_every_position_after_the_first_bytes(read, form):
    """The reader looks at a file's start as a whole, so only what follows that is really cut everywhere."""
    body = FORMS[form].removeprefix(b"\xef\xbb\xbf")
    first = b">x\n%s\n" % (b"A" * 4200) if form == "fasta" else fastq(b"x", b"A" * 4200)
    for padding in range(len(body) + 1):
        assert read(first + b"\n" * padding + body, size=len(first + body) // 2)[1:] == CLEAN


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
        for fragment_size in (1, 2) if tail.count(b"\n") != 4 else (1,):  # else the odd record is a fault too
            with pytest.raises(InputError, match=re.escape(FAULTS[tail])):
                read(GOOD + tail, size=size, fragment_size=fragment_size)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"CRAM\3\0", "CRAM.*samtools view -u"),
        (b"@HD\tVN:1.6\n", "SAM.*samtools view -u"),
        (b"r\t4\t*\t0\t0\t*\t*\t0\t0\t" + b"A" * 9000, "SAM"),
        (b"x.fq".ljust(257, b"\0") + b"ustar\00000", "tar archive"),
        (GOOD.decode().encode("utf-16"), "UTF-16"),
        (GOOD.decode().encode("utf-16-be"), "UTF-16BE"),
        (">a\nAC".encode("utf-16")[:-1], "UTF-16 text is damaged"),
        (gzip.compress(gzip.compress(GOOD)), "compressed twice"),
        (b"<!DOCTYPE html>", "web page"),
        (b"ACGT\n", "neither FASTQ, FASTA nor BAM"),
        (b">a\rACGT\n>b\nACGT\n", "carriage return"),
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
            read(GOOD + fastq(b"x", b"A"), size=size, fragment_size=2)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"], ids=repr)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_fasta_as_editors_save_it(rng, read, encoding, newline):
    seq = dna(rng, 5000)
    text = f">M\xfcller x\n{seq[:70].decode()}\n{seq[70:].decode()}\n\n>b\nAC".replace("\n", newline)
    for start in "", "\ufeff", "\ufeff" + newline:
        for pack, size in (bytes, 1 << 20), (gzip.compress, 33):
            found = read(pack((start + text).encode(encoding)), size=size)
            assert found == [("M\xfcller".encode(), seq), (b"b", b"AC")]


def test_fastq_with_lone_returns(read):
    assert read(FORMS["plain"].replace(b"\n", b"\r")) == CLEAN


def test_any_space_ends_a_name(read):
    spaces = [space.encode() for space in "\xa0\u2007\u2009\u202f\u3000"] + [b"\xa0"]
    for name in b"chr1", "voil\xe0".encode(), "\u2020\u4e20".encode(), b"x" * 40:
        for space in spaces if name.isascii() else spaces[:-1]:
            assert read(b">%s%sHomo sapiens\nAC\n" % (name, space)) == [(name, b"AC")]
            assert read(fastq(name + space + b"x", b"AC")) == [(name, b"AC")]


def test_every_byte_in_every_place_of_a_stride(read):
    for byte in set(range(256)) - set(b"\n"):
        seq = bytearray(b"ACGTN" * 16)
        seq[1 + byte % 70] = byte
        letter = bytes([byte]).upper().replace(b"U", b"T")
        if letter.isalpha() or letter in b".-*":
            expected = seq.replace(bytes([byte]), letter if letter in b"ACGT" else b"N")
            assert read(fastq(b"r", seq) + GOOD * 2)[0] == (b"r", expected)
        else:
            with pytest.raises(InputError, match="line 2, record 1: the sequence holds"):
                read(fastq(b"r", seq) + GOOD * 2)


def test_limits(read, monkeypatch):
    assert len(read(b">%s\nA\n" % (b"n" * 2_000_000))[0][0]) == 2_000_000
    with pytest.raises(InputError, match="header is longer than the limit"):
        read(b">" + b"n" * 17_000_000)
    monkeypatch.setattr(buffer, "LONGEST_RECORD", 100_000)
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


@pytest.mark.parametrize("kind", ["text", "bam"])
def test_fuzzed_input_reads_the_same_in_any_chunks_or_is_refused(rng, read, kind):
    def outcome(data, size):
        try:
            return read(data, size=size)
        except InputError:
            return "refused"

    samples = [*FORMS.values(), GOOD + fastq(b"long\tx", dna(rng, 70)) * 2]
    if kind == "bam":
        samples = [bams.unpacked(random_bam(rng, 6)[0]) for _ in range(9)]
    refused = 0
    for _ in range(1200):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randrange(1, 4)):
            at, added = rng.randrange(len(data)), rng.choices(b"\n\n\r @>+AI\0\1\xff", k=rng.randrange(3))
            data[at : at + (len(added) if kind == "bam" else rng.randrange(4))] = added
        whole = outcome(bytes(data), 1000)
        assert outcome(bytes(data), rng.randrange(1, 60)) == whole, data
        refused += whole == "refused"
    assert 200 < refused < 1100


@pytest.mark.parametrize(
    ("names", "seconds"),
    [
        ("a a b/1 b/2 c.1 c.3 d_1 d_2 e/1:AC e/2:AC", [1, 3, 5, 7, 9]),
        ("a/2 a/1 b1 b2 c-1 c-2 d.1:A d.2:A e/1:A e/2:C f/1 f/5 1 2", []),
        ("S.1 S.2 S.3 S.4 S.10 S.20 m/10/ccs m/20/ccs m/1/ccs m/2/ccs m/3/ccs", []),
        ("S.1 S.2 S.2 S.3 S.3 x x x", [2, 4, 6]),
        ("S.1.2 S.1.3 S.2.3 S.3.2 S.3.4 S.4.3 S.4.4", [1, 4, 6]),
        ("S.1 S.1 S.2 S.3 S.4 S.5", [1]),
    ],
)
def test_which_names_are_mates(names, seconds):
    reads = parse(chunk_of("".join(f">{name}\nA\n" for name in names.split()).encode()))
    assert find_seconds(reads, only_flagged=False).nonzero()[0].tolist() == seconds


def test_flags_do_not_make_mates_of_two_fragments(tmp_path):
    names = b"a a b/1 b/2 S.7.1 S.7.2 run.1 run.2 SRR7.1 SRR7.2 x_1 x_2 7.1 7.2 c d".split()
    records = [bams.record(name, b"ACGT", (bams.FIRST, bams.SECOND)[n % 2]) for n, name in enumerate(names)]
    (chunk,) = cut_chunks([Files(str(write(tmp_path / "in", bams.bam(records))))])
    assert find_seconds(parse(chunk), only_flagged=True).nonzero()[0].tolist() == [1, 3, 5]


def test_only_mates_share_a_hash():
    fragments = (
        "a a",
        "b/1 b/2",
        "S.1.2 S.1.3",
        "S.2.2",
        "c_1 c_2",
        "d/1:AC d/2:AC",
        "d/1:AG",
        "e1",
        "e2",
        "m/10",
        "m/20",
    )
    names = [(number, name) for number, fragment in enumerate(fragments) for name in fragment.split()]
    reads = parse(chunk_of("".join(f">{name} x\nA\n" for _, name in names).encode()))
    hashes = fragment_hashes(reads, np.arange(len(names))).tolist()
    assert [list(dict.fromkeys(hashes)).index(value) for value in hashes] == [number for number, _ in names]


@pytest.mark.parametrize("kind", ["text", "bam"])
def test_no_cut_parts_mates_among_singles(rng, tmp_path, kind):
    names = [b"r%d/%d" % (number, mate) for number in range(300) for mate in rng.choice([(1, 2), (1, 2), (1,), (2,)])]
    seconds = [name[:-1] == before[:-1] for before, name in zip([b"", *names], names, strict=False)]
    records = [bams.record(name, b"ACGT", bams.FIRST if name.endswith(b"1") else bams.SECOND) for name in names]
    path = write(tmp_path / "in", bams.bam(records) if kind == "bam" else b"".join(fastq(n, b"ACGT") for n in names))
    for size in range(1, 700, 29):
        chunks = cut_chunks([Files(str(path))], size, None if kind == "bam" else BY_NAME)
        assert [is_second for chunk in chunks for is_second in find_seconds(parse(chunk), kind == "bam")] == seconds
