"""Reads as sequencers deliver them, through `filter`: BAM, folders, single reads among pairs, and new names."""

import gzip
import os
import re
import resource
import subprocess

import pytest

import bams
from support import PATIENCE, attempt, command, dna, fastq, load, refusal, run, viruses, write

HOST = next(iter(viruses().values()))[:100].upper().replace(b"N", b"A")


@pytest.fixture
def clean(virus_index):
    return "filter", "--deplete", "-x", virus_index


def names_in(text):
    return [line[1:].decode() for line in text.splitlines()[::4]]


def test_bam_pairs_and_singles_go_their_ways_over_many_chunks(rng, clean, tmp_path):
    foreign, records = dna(rng, 100), []
    ways = {way: [] for way in ("-o", "-O", "--singles", "--rejected", "--rejected2", "--rejected-singles")}
    for number in range(600):
        flags = rng.choice([[bams.FIRST, bams.SECOND], [bams.SECOND, bams.FIRST], [bams.SECOND], [bams.UNMAPPED]])
        seqs = [rng.choice([HOST, foreign, foreign]) for _ in flags]
        for flag, seq in zip(flags, seqs, strict=True):
            records.append(bams.record(b"r%d" % number, seq, flag))
            ways[list(ways)[3 * (HOST in seqs) + (2 if len(flags) == 1 else flag == bams.SECOND)]].append(records[-1])
    outputs = [word for way in ways for word in (way, tmp_path / f"out{way}.bam")]
    run(*clean, "-t", 3, write(tmp_path / "in.bam", bams.bam(records * 40)), *outputs)
    for way, expected in ways.items():
        text, found = bams.text_and_records((tmp_path / f"out{way}.bam").read_bytes())
        assert (found == expected * 40) is True and text.startswith(bams.TEXT + b"@PG\tID:rbstream\t")


def test_a_folder_of_bams_gets_one_header(clean, tmp_path):
    records = [bams.record(b"r%d" % number, b"ACGT") for number in range(3)]
    for number, record in enumerate(records):
        text = bams.TEXT + b"@RG\tID:%d\n@PG\tID:rbstream\tCL:%d" % (number, number)
        write(tmp_path / f"run/{number}.bam", bams.bam([record], text=text))
    text, found = bams.text_and_records(run(*clean, tmp_path / "run"))
    assert found == records and text.count(b"@RG") == 4 and text.count(b"@PG") == 4
    assert b"\n@PG\tID:rbstream.3\tPN:rbstream\tPP:rbstream.2\t" in text
    for content, words in (bams.bam([], reference=b"d"), "reference sequences"), (fastq(b"t", b"A"), "only BAM"):
        write(tmp_path / "run/3.bam", content)
        assert words in refusal(*clean, tmp_path / "run")
    run(*clean, tmp_path / "run", "-o", tmp_path / "all.fq.gz")
    assert names_in(load(tmp_path / "all.fq.gz")) == ["r0", "r1", "r2", "t"]


def test_mates_from_two_bams_leave_side_by_side_and_new_names_are_legal(clean, tmp_path):
    sides = [[bams.record(b"r%d" % n, seq * 30, tags=b"PGZp\0") for n in range(3)] for seq in (b"AC", b"GT")]
    mates = [
        write(tmp_path / f"{number}.bam", bams.bam(side, text=b"@PG\tID:p\tCL:%d\n" % number))
        for number, side in enumerate(sides)
    ]
    done = attempt(*clean, *mates)
    assert bams.text_and_records(done.stdout)[1] == [record for pair in zip(*sides, strict=True) for record in pair]
    assert b"1.bam: another file has a different @PG with the ID p" in done.stderr
    for prefix in "a@b", "caf\xe9":
        assert "only ASCII" in refusal(*clean, mates[0], "--rename", prefix, status=2)


def test_dropped_records_are_mentioned(clean):
    records = [bams.record(b"r", b"ACGT" * 20, flags) for flags in (0, bams.SECONDARY, bams.SUPPLEMENTARY)]
    assert b"dropped 2 secondary or supplementary" in attempt(*clean, "-q", stdin=bams.bam(records)).stderr


def test_outputs_must_suit_the_input(clean, tmp_path):
    bam, text = bams.bam([bams.record(b"r", b"ACGT")]), fastq(b"r", b"ACGT")
    for stream, flag, name, status, words in (
        (text, "-o", "x.bam", 2, "only BAM input"),
        (text, "--singles", "x.fq", 2, "--interleaved"),
        (bam, "-o", "x.cram", 2, "samtools view"),
        (bam, "-O", "x.bam", 1, "r is not paired"),
    ):
        assert words in refusal(*clean, flag, tmp_path / name, stdin=stream, status=status)
    assert os.listdir(tmp_path) == []
    assert bams.text_and_records(run(*clean, stdin=bams.bam([])))[1] == []


def test_advice_on_mates_fits_the_fault(clean, tmp_path):
    orphaned = b"".join(fastq(name, b"ACGT") for name in (b"a/2", b"b/1", b"b/2", b"c/1", b"c/2", b"d/1"))
    message = refusal(*clean, "--interleaved", stdin=orphaned)
    assert "--singles" in message and "--no-pair-check" not in message
    pairs = run(*clean, "--interleaved", "--singles", tmp_path / "singles.fq", stdin=orphaned)
    assert names_in(pairs) == ["b/1", "b/2", "c/1", "c/2"]
    assert names_in((tmp_path / "singles.fq").read_bytes()) == ["a/2", "d/1"]
    mates = [write(tmp_path / f"{end}.fq", fastq(b"a:" + end.encode(), b"ACGT")) for end in "FR"]
    assert "--no-pair-check" in refusal(*clean, *mates)
    singles = [write(tmp_path / f"{run}.bam", bams.bam([bams.record(run.encode(), b"ACGT")])) for run in "ab"]
    assert "@LIST" in refusal(*clean, *singles)
    numbered = [bams.record(b"run.1", b"ACGT", bams.FIRST), bams.record(b"run.2", b"ACGT", bams.SECOND)]
    assert "mates have one name" in refusal(*clean, stdin=bams.bam(numbered))
    os.link(mates[0], tmp_path / "again.fq")
    assert "both READS and MATES" in refusal(*clean, mates[0], tmp_path / "again.fq")
    assert "@LIST" in refusal(*clean, *mates, tmp_path / "again.fq", status=2)


def test_mates_far_apart_earn_a_warning_and_true_singles_none(clean, tmp_path):
    def warning(names):
        stream = b"".join(fastq(name, b"ACGT" * 20) for name in names)
        return attempt(*clean, "-q", "--interleaved", "--singles", tmp_path / "s.fq", stdin=stream).stderr

    singles = [b"S.%d" % number for number in range(1, 30_000)]
    assert warning(singles) == b""
    mates = [b"r%d/%d" % (number, mate) for mate in (1, 2) for number in range(15_000)]
    assert 45 < float(re.search(rb"about (.*)% of the single reads have a mate", warning(singles + mates))[1]) < 55


def test_a_folder_of_mates_is_read_as_pairs(rng, clean, tmp_path):
    foreign, outputs = dna(rng, 100), ("-o", tmp_path / "1.fq", "-O", tmp_path / "run/2.fq")
    for lane in 1, 2:
        for kind, seqs in ("R1", [HOST, foreign]), ("R2", [foreign, foreign]), ("I1", [b"ACGT", b"ACGT"]):
            records = (fastq(b"%d:%d %s" % (lane, number, kind.encode()), seq) for number, seq in enumerate(seqs))
            write(tmp_path / f"run/S_L00{lane}_{kind}_001.fq", b"".join(records))
    assert b"S_L001_R2_001.fq hold mates" in attempt(*clean, "-q", tmp_path / "run").stderr
    (warning,) = attempt(*clean, "-q", tmp_path / "run", *outputs).stderr.splitlines()
    assert b"2.fq lies inside the input" in warning
    assert [names_in(path.read_bytes()) for path in outputs[1::2]] == [["1:1 R1", "2:1 R1"], ["1:1 R2", "2:1 R2"]]


def test_more_files_than_may_be_open_and_none_is_overwritten(clean, tmp_path):
    for number in range(300):
        write(tmp_path / f"run/{number:03}.fq.gz", gzip.compress(fastq(b"r%d" % number, b"ACGT" * 50)))
    found = run(
        *clean, "-t", 2, tmp_path / "run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (99, 99))
    )
    assert names_in(found) == [f"r{number}" for number in range(300)]
    assert "would overwrite" in refusal(*clean, tmp_path / "run", "-o", tmp_path / "run/007.fq.gz")


@pytest.mark.parametrize("workers", [1, 3])
def test_new_names_run_on_over_chunks(rng, clean, tmp_path, workers):
    foreign, mates = dna(rng, 100), []
    for mate in 1, 2:
        stream = b"".join(fastq(b"r%d/%d secret" % (n, mate), foreign if n % 3 else HOST) for n in range(30_000))
        mates.append(write(tmp_path / f"{mate}.fq.gz", bams.bgzf(stream)))
    outputs = "-o", tmp_path / "o1.fq.gz", "-O", tmp_path / "o2.fq.bgz", "--rejected", tmp_path / "host.fq"
    run(*clean, "--rename", "S", "-t", workers, *mates, *outputs)
    expected = b"".join(fastq(b"S.%d" % (number + 1), foreign) for number in range(20_000))
    assert (load(tmp_path / "o1.fq.gz") == load(tmp_path / "o2.fq.bgz") == expected) is True
    assert names_in((tmp_path / "host.fq").read_bytes())[:3] == ["r0/1 secret", "r0/2 secret", "r3/1 secret"]


def test_no_old_name_survives(clean):
    for stream, expected in (
        (b"@old x\r\nAC\r\nGT\r\n+old x\r\n@III\r\n@old\n\n+old", b"@S.1\r\nAC\r\nGT\r\n+\r\n@III\r\n@S.2\n\n+\n\n"),
        (b">old x\nAC\nGT\n>\n", b">S.1\nAC\nGT\n>S.2\n"),
    ):
        assert run(*clean, "--rename", "S", stdin=stream) == expected
    assert attempt(*clean, "--rename", "a b").returncode == 2


def test_a_paused_bam_gets_its_answers(clean):
    records = [bams.record(b"r", b"ACGT", flags) for flags in (bams.FIRST, bams.SECOND)]
    line = command(*clean, "-t", 2, "--calls", "-", "-o", os.devnull)
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(bams.bgzf_block(bams.unpacked(records)))
        process.stdin.flush()
        assert [process.stdout.readline()[:2] for _ in range(3)] == [b"re", b"r\t", b"r\t"]
        process.communicate(bams.END_MARKER, PATIENCE)
    assert process.returncode == 0
