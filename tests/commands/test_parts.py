"""Masking, and the reads and places of novel sequence."""

import json
import os
import random
import re

import pytest

import bams
import rbstream
from oracles import rc
from rbstream.cli import parse_command_line
from rbstream.commands.flags import UsageError
from support import dna, fasta, fastq, load, mutate, refusal, rows, run, substitute, write

RNG = random.Random(0)
HOST, OTHER = dna(RNG, 9000), dna(RNG, 9000)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("parts") / "host.fa", fasta({b"chr": HOST}))
    rbstream.build(path, path.with_suffix(".rbi"))
    return path.with_suffix(".rbi")


def wrapped(name, seq, width, newline):
    return newline.join([b">" + name, *(seq[at : at + width] for at in range(0, len(seq), width)), b""])


def test_masking_changes_only_the_bases_that_the_bed_lists(host, tmp_path):
    seqs = [(OTHER[:size] + HOST[:300] + OTHER[1000:1700] + rc(HOST[500:600])).lower() for size in range(0, 900, 3)]
    seqs += b"", OTHER[:200]
    masked = rbstream.Index(host).mask(seqs)
    assert len(masked.stretches) == 600 and masked.seqs[-2:] == seqs[-2:]

    def records(seqs):
        newlines = b"\n", b"\r\n", b" \n"
        return b"".join(wrapped(b"s%d ACGT" % n, seq, 1 + n % 70, newlines[n % 3]) for n, seq in enumerate(seqs))

    reports = "--masked", tmp_path / "m.bed.gz", "--summary", tmp_path / "s", "--report", tmp_path / "page"
    output = run("filter", "-x", host, "--mask", "matches", "-t2", *reports, stdin=records(seqs))
    assert output == records(masked.seqs)
    found = [[f"s{n}", *map(str, hit.span())] for n, seq in enumerate(masked.seqs) for hit in re.finditer(b"N+", seq)]
    summary = json.loads((tmp_path / "s").read_text())
    assert rows(load(tmp_path / "m.bed.gz")) == found and "of bases are masked" in (tmp_path / "page").read_text()
    assert (summary["reads_matched"], summary["reads_out"]) == (300, 302)
    assert summary["bases_masked"] == b"".join(masked.seqs).count(b"N") >= summary["bases_covered"] >= 300 * 400


def test_masked_pairs_keep_their_qualities_and_the_bed_their_new_names(host, tmp_path):
    spare = write(tmp_path / "spare.fa", fasta([HOST[:100]]))
    pairs = (OTHER[:60], OTHER[60:99]), (OTHER[:60], HOST[200:260]), (HOST[:60], OTHER[:60])
    stream = b"".join(fastq(b"p%d" % number, read) for number, pair in enumerate(pairs) for read in pair)
    options = "--interleaved", "--spare", spare, "--rename", "x", "--masked", tmp_path / "m", "--calls", tmp_path / "c"
    output = run("filter", "-x", host, "--mask", "reads", *options, stdin=stream)
    pairs = pairs[0], [b"N" * 60] * 2, pairs[2]
    assert output == b"".join(fastq(b"x.%d" % number, read) for number, pair in enumerate(pairs, 1) for read in pair)
    assert rows((tmp_path / "m").read_bytes()) == [["x.2", "0", "60", "1"], ["x.2", "0", "60", "2"]]
    assert [row[2] for row in rows((tmp_path / "c").read_bytes())[1::2]] == ["no_match", "match", "spared"]


def test_bam_is_masked_as_it_was_sequenced_and_never_goes_out_as_bam(host, tmp_path):
    reads = [OTHER[:size] + HOST[:101] + OTHER[200:500] for size in (50, 51)]
    forward = [bams.record(b"f%d" % number, read) for number, read in enumerate(reads)]
    backward = [bams.record(b"b%d" % number, rc(read), bams.REVERSE) for number, read in enumerate(reads)]
    mask, stream = ("filter", "-x", host, "--mask", "matches"), bams.bam(forward + backward)
    run(*mask, "-o", tmp_path / "out.fa", stdin=stream)
    assert (tmp_path / "out.fa").read_bytes().split()[1::2] == rbstream.Index(host).mask(reads).seqs * 2 != reads * 2
    assert "FASTQ" in refusal(*mask, "-o", tmp_path / "out.bam", stdin=stream, status=2)
    assert os.listdir(tmp_path) == ["out.fa"]


def test_gap_reads_go_out_as_filter_would_write_them(host, tmp_path):
    known, novel = HOST[:400], HOST[:200] + OTHER[:150] + HOST[200:400]
    noisy = substitute(known, *range(9, 400, 15))
    pairs = (known, known), (known, novel), (noisy, known), (known + OTHER[:90], b"A")
    records = [
        bams.record(b"p%d" % number, read, flags)
        for number, pair in enumerate(pairs)
        for read, flags in zip(pair, (bams.FIRST, bams.SECOND), strict=True)
    ]
    command = "match", "-x", host, "--emit", "gap-reads", "--min-gap", 100
    assert bams.text_and_records(run(*command, stdin=bams.bam(records)))[1] == records[2:6]
    texts = [fastq(b"p%d  kept" % number, read) for number, pair in enumerate(pairs) for read in pair]
    options = "--interleaved", "--align", "local", "-O", tmp_path / "2", "--summary", tmp_path / "s"
    assert run(*command, *options, stdin=b"".join(texts)) == texts[2] and (tmp_path / "2").read_bytes() == texts[3]
    assert json.loads((tmp_path / "s").read_text())["reads_out"] == 2
    index, (firsts, seconds) = rbstream.Index(host), zip(*pairs, strict=True)
    assert index.gap_reads(firsts, seconds, min_gap=100).tolist() == [False, True, True, False]
    assert index.gap_reads(firsts, seconds, min_gap=100, align=True).tolist() == [False, True, False, False]


def test_an_indel_further_off_does_not_shift_a_gaps_place(host):
    insert = substitute(HOST[3000:3001], 0) + OTHER[:500] + substitute(HOST[2999:3000], 0)
    contig = HOST[1000:2400] + HOST[2600:3000] + insert + HOST[3000:3400] + HOST[3450:4500]
    stream = fasta([contig, rc(contig)])
    found = rows(run("match", "-x", host, "--min-gap", 100, "--flank", 1000, "--emit", "gaps", stdin=stream))
    assert [row[4:] for row in found] == [["chr:3000:+"] * 2, ["chr:3000:-"] * 2]


def test_flanks_place_a_gap_on_either_strand(rng, host, tmp_path):
    insert = substitute(HOST[3000:3001], 0) + OTHER[:500] + substitute(HOST[2999:3000], 0)
    contig = mutate(rng, HOST[2000:2500], 3) + substitute(HOST[2500:3000], 440) + insert + HOST[3000:4000]
    start, panel = contig.index(insert), write(tmp_path / "panel.fa", fasta({b"virus": OTHER[:600]}))
    stream = fasta({b"a": contig, b"b": rc(contig), b"c": contig[start:], b"d": OTHER[2000:2500]})
    command = "match", "-x", host, "--min-gap", 100, "--flank", 200, "--emit"
    places = [["chr:3000:+"] * 2, ["chr:3000:-"] * 2, ["*", "chr:3000:+"], ["*", "*"]]
    assert [row[4:] for row in rows(run(*command, "gaps", stdin=stream))] == places
    header, seq, *_ = run(*command, "gap-seqs", "--explain", panel, stdin=stream).splitlines()
    assert header == b">a:%d-%d virus 1.0000 chr:3000:+ chr:3000:+" % (start + 1, start + len(insert))
    assert seq == contig[start - 200 : start].lower() + insert + HOST[3000:3200].lower()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("filter --masked m.bed", "needs --mask"),
        ("filter --mask reads --deplete", "--deplete"),
        ("filter --mask matches --rejected r.fq", "--rejected"),
        ("match --emit gaps -O 2.fq", "needs --emit gap-reads"),
        ("match --emit gap-reads --flank 9", "--flank needs"),
    ],
)
def test_flags_that_do_not_go_together(line, message):
    settings = parse_command_line([*line.split(), "-x", "x.rbi", "reads.fq"])
    with pytest.raises(UsageError, match=message):
        settings.settle()
