"""Which files of a folder are mates, and which hold the same reads."""

import gzip
import os
import random
from pathlib import Path

import pytest

import bams
from rbindex.errors import InputError
from rbstream.jobs.inputs import Mates, open_reads
from rbstream.reading.folders import pair_files
from rbstream.reading.sources.files import listing_of
from support import dna, fastq, write


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reads(run, seed, count=6):
    return [(run.encode() + b"%d" % number, dna(random.Random(f"{seed}{number}"), 40)) for number in range(count)]


def lay_out(**runs):
    """Each run's files have reads of the same names."""
    for run, paths in runs.items():
        for path in paths.split():
            write(Path(path), b"".join(fastq(*read) for read in reads(run, path)))
    return sorted(path for paths in runs.values() for path in paths.split())


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("S_S1_L001_R1_001.fastq.gz S_S1_L001_R2_001.fastq.gz", "S_S1_L002_R1_001.fastq S_S1_L002_R2_001.fq.zst"),
        ("S_1_1.fq S_1_2.fq", "S_2_1.fq S_2_2.fq"),
        ("S1_R1.fq S1_R2.fq", "S2_R1.fq S2_R2.fq"),
        ("S_R1_1.fq S_R2_1.fq", "S_R1_2.fq S_R2_2.fq"),
        ("R1_1.fq R1_2.fq", "SRR7_2.fq SRR7_3.fq"),
        ("S1_R1_val_1.fq S1_R2_val_2.fq", "S2_R1_val_1.fq S2_R2_val_2.fq"),
        ("R1/a.fq R2/a.fq", "a.read1.fa a.read2.fa"),
        ("a_1P.fq a_2P.fq", "a_R1.fq a_R3.fq"),
        ("Forward.fq Reverse.fq", "x-F.fq x-R.fq"),
        ("P_I1_1.fq P_I1_2.fq", "reads1.fq reads2.fq"),
        ("s1_1_val_1.fq s1_2_val_2.fq", "s2_1_val_1.fq s2_2_val_2.fq"),
    ],
)
def test_files_pair_up_by_their_names(one, other):
    expected = sorted([tuple(one.split()), tuple(other.split())])
    for runs in {"a": one, "b": other}, {"a": f"{one} {other}"}:
        assert list(zip(*pair_files(lay_out(**runs), check_names=True), strict=True)) == expected


def test_reads_decide_which_number_is_the_mate_and_a_list_keeps_its_order():
    paths = lay_out(a="S_1_1.fq S_2_1.fq", b="S_1_2.fq S_2_2.fq")
    assert pair_files(paths[::-1], check_names=True) == (["S_1_2.fq", "S_1_1.fq"], ["S_2_2.fq", "S_2_1.fq"])


def test_index_reads_are_passed_over_and_empty_files_are_not():
    paths = lay_out(a="a_R1.fq a_R2.fq a_I1.fq a_I2.fq Undetermined_I1_001.fq")
    paths += [str(write(Path(f"b_{mate}.fq"), b"")) for mate in (1, 2)]
    assert pair_files(paths, check_names=True) == (["a_R1.fq", "b_1.fq"], ["a_R2.fq", "b_2.fq"])


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ({"a": "a_1.fq a_2.fq a.fq"}, "a.fq: -O needs pairs"),
        ({"a": "S1_R1.fq S2_R1.fq"}, "S1_R1.fq: -O needs pairs"),
        ({"a": "a_1.fq a_2.fq a_3.fq a_4.fq"}, "a_3.fq: over two files"),
        ({"a": "a_1.fq", "b": "a_2.fq"}, "a_1.fq and a_2.fq are named as mates.* a0 and b0"),
    ],
)
def test_what_does_not_pair_up_is_refused(runs, words):
    with pytest.raises(InputError, match=words):
        pair_files(lay_out(**runs), check_names=True)


def opened(mates=Mates.WARN, name="."):
    inputs = open_reads([listing_of(name)], mates)
    for files in inputs:
        list(files.each())
    return [[os.path.basename(path) for path in files.paths] for files in inputs]


def test_bam_that_holds_its_own_pairs_is_not_paired_again():
    for flags, expected in ([bams.UNMAPPED], [["1.bam"], ["2.bam"]]), ([bams.FIRST, bams.SECOND], [["1.bam", "2.bam"]]):
        for number in 1, 2:
            write(Path(f"{number}.bam"), bams.bam([bams.record(b"r", b"ACGT", flag) for flag in flags]))
        assert opened(Mates.PAIR) == expected


@pytest.mark.parametrize(
    ("runs", "named"),
    [
        ({"r": "S_I1_001.fq S_R1_001.fq S_R2_001.fq"}, "./S_R1_001.fq and ./S_R2_001.fq hold mates"),
        ({"M01:7:": "this.fq that.fq"}, "./that.fq and ./this.fq hold mates"),
        ({"a": "run_1.fq", "b": "run_2.fq"}, None),
        ({"read": "this.fq that.fq"}, None),
        ({"a": "bam_pass/x.fq", "b": "fastq_pass/y.fq"}, "./bam_pass and ./fastq_pass hold the same reads"),
        ({"a": "fastq_fail/x.fq", "b": "fastq_pass/x.fq"}, None),
    ],
)
def test_only_mates_and_repeats_draw_a_warning(runs, named, caplog):
    lay_out(**runs)
    opened()
    assert [named in message for message in caplog.messages] == [True] * bool(named)


@pytest.mark.parametrize("copy", ["x.bam", "results/clean.fq.gz", "link.fq"])
def test_the_same_reads_in_another_file(copy, caplog):
    for number in range(30):
        write(Path(f"x_{number:02}.fq"), b"".join(fastq(*read) for read in reads(f"{number}:", number)))
    if copy == "link.fq":
        os.symlink("x_20.fq", copy)
    else:
        some = reads("0:", 0)[4:]
        as_bam, as_text = bams.bam([bams.record(*read) for read in some]), gzip.compress(fastq(*some[0]))
        write(Path(copy), as_bam if copy == "x.bam" else as_text)
    opened()
    (message,) = caplog.messages
    assert copy in message and "read twice" in message


def test_which_outputs_a_folder_would_list():
    lay_out(a="run/a.fq")
    os.symlink("run", "link")
    for name in "run", f"@{write(Path('list'), b'link')}":
        paths = "run/out.fq.gz", "link/new/out.bam", "run/out.paf", "run/.out/a.fq", "run2/out.fq", "out.fq", "-"
        assert list(filter(listing_of(name).would_list, paths)) == list(paths[:2])


def test_a_sample_called_i1_is_no_index_read():
    paths = lay_out(a="gut_I1_1.fq gut_I1_2.fq", b="gut_R1_1.fq gut_R1_2.fq")
    assert pair_files(paths, check_names=True) == (paths[::2], paths[1::2])
    for path in paths[2:]:
        write(Path(path), b"")
    assert pair_files(paths, check_names=True) == (paths[::2], paths[1::2])


def test_an_empty_lane_is_not_taken_for_a_mate():
    paths = lay_out(a="S_1_lane1.fq S_2_lane1.fq") + [str(write(Path(f"S_{mate}_lane2.fq"), b"")) for mate in (1, 2)]
    assert pair_files(paths, check_names=True) == (paths[::2], paths[1::2])


@pytest.mark.parametrize("header", [b"r%d/%d", b"r%d %d:N:0:ACGT", b"ERR1.%d x/%d"])
def test_first_reads_are_never_each_others_mates(header, caplog):
    for mate in 1, 2:
        for part in 1, 2:
            write(Path(f"s_{mate}_part{part}.fq"), b"".join(fastq(header % (n, mate), b"ACGT") for n in range(3)))
    assert opened(Mates.PAIR) == [[f"s_{mate}_part{part}.fq" for part in (1, 2)] for mate in (1, 2)]
    assert not caplog.messages
    with pytest.raises(InputError, match="all are marked as read 1"):
        pair_files(firsts := ["s_1_part1.fq", "s_1_part2.fq"], check_names=True)
    for files in open_reads(list(map(listing_of, firsts)), Mates.WARN):
        list(files.each())
    assert "the same mate's number" in caplog.text


@pytest.mark.parametrize(
    ("paths", "marks"),
    [
        ("barcode01/a.fq barcode02/b.fq barcode03/c.fq", "3 barcodes or samples (barcode01, barcode02, ...)"),
        ("barcode01/a.fq unclassified/b.fq", "(barcode01, unclassified)"),
        ("SQK-NBD114-24_barcode07.fq SQK-NBD114-24_barcode08.fq", "(barcode07, barcode08)"),
        ("fastq_pass/ann/a.fq fastq_pass/bob/b.fq", "(ann, bob)"),
        ("fastq_pass/ann/a.fq fastq_fail/ann/b.fq", None),
        ("fastq_pass/0/a.fq fastq_pass/1/b.fq", None),
        ("m84.hifi_reads.bc2001.fq m84.hifi_reads.bc2002.fq", "(bc2001, bc2002)"),
        ("A_S1_L001_R1_001.fq B_S2_L001_R1_001.fq", "(A, B)"),
        ("A_S1_L001_R1_001.fq A_S7_L002_R1_001.fq", None),
        ("barcode01/X_barcode01_0.fq barcode01/X_barcode01_1.fq", None),
    ],
)
def test_samples_are_not_pooled_in_silence(paths, marks, caplog):
    lay_out(**{f"run{number}_": path for number, path in enumerate(paths.split())})
    opened(name=f"@{write(Path('list'), paths.replace(' ', chr(10)).encode())}")
    opened()
    assert [marks in message for message in caplog.messages] == [True] * bool(marks)
