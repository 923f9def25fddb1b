"""Flags without effect and misnamed outputs draw a warning, and the command still runs."""

import pytest

from rbstream.cli import parse_command_line
from support import READS, attempt, fasta, load


@pytest.fixture
def warnings_of(caplog):
    def settled(line):
        words = line.split()
        settings = parse_command_line(
            [*words, *["-x", "x.rbi", "in.fq"] * (words[0] in ("match", "filter", "classify"))]
        )
        settings.settle()
        return caplog.messages

    return settled


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("match --align local -c 9 -l 40", "-l/--min-length and -c/--min-count have no effect"),
        ("match -N 50", "-N/--band has no effect without --align"),
        ("match --align local -l 31", "-l/--min-length has no effect"),
        ("match --emit smems -p1", "--max-hits"),
        ("match --align end-to-end -k 15", "--seed"),
        ("match --emit smems --min-gap 50", "--min-gap has no effect with --emit smems"),
        ("match --emit coverage -p 5", "--max-hits"),
        ("match --emit gaps --align local --split", "--split"),
        ("match --within 5 --like-ropebwt3", "--within and --like-ropebwt3 have no effect without --align end-to-end"),
        ("match --align end-to-end --within 0", "--within has no effect without --all"),
        ("match --align end-to-end --all --both-strands", "--both-strands has no effect with --emit paf"),
        ("match --align end-to-end --all --emit haplotypes", "--all has no effect with --emit haplotypes"),
        ("match --align end-to-end --emit haplotypes -l 20", "--min-length"),
        ("match --align end-to-end --emit haplotypes -o o.paf", "o.paf"),
        ("kount x.rbi -o o.fa", "o.fa"),
        ("match --sample a", "--sample"),
        ("filter --deplete -x host.rbi", "-x/--index takes one value, so only the last"),
        ("filter --spare a.fa --spare b.fa", "--spare takes one value"),
        ("match --emit gaps --emit paf", "--emit takes one value"),
        ("kount x.rbi -k 21 -k 31", "takes one value"),
        ("filter --gap-open 9", "--gap-open"),
        ("filter --no-coverage", "--no-coverage"),
        ("classify --error-rate 0.1", "--error-rate"),
        ("classify --sample a --profile p", "--sample"),
        ("classify --rank genus --profile p --profile-format cami", "--rank"),
        ("index a.fa -o - --resume", "--resume"),
        ("export x.rbi --format text -t 2", "--threads"),
        ("get x.rbi --taxonomy t", "--taxonomy"),
        ("match -o o.bam", "o.bam: this is written as PAF"),
        ("match --emit coverage -o o.BED.gz", "o.BED.gz"),
        ("match --emit gap-seqs -o o.fq", "as FASTA"),
        ("filter --summary s.html", "as JSON"),
        ("filter --calls c.csv", "c.csv"),
        ("classify --profile p.xlsx", "p.xlsx"),
        ("classify --report r.pdf", "r.pdf"),
        ("merge a.rbi -o all.fmd", "all.fmd"),
        ("info x.rbi -o i.json", "i.json"),
    ],
)
def test_a_slip_draws_one_warning(warnings_of, line, named):
    (warning,) = warnings_of(line)
    assert named in warning


@pytest.mark.parametrize(
    "line",
    [
        "match --align local -l 40 --by-genome --summary s.json --sample a -N 50 -k 15 -p 3 --split -o o.paf.gz",
        "match --align local -l 40 --emit gaps --min-gap 9 -o o.bed",
        "match --emit positions -p 5 -o o.txt",
        "classify -x x.rbi --taxonomy a.tsv --taxonomy b.tsv",
        "match -L --align end-to-end --emit haplotypes -p 5 --within 9 --both-strands --like-ropebwt3 -o o.e2e.gz",
        "match --align end-to-end --all --within 9",
        "filter --align local -m 40 --no-coverage --report r.html --mask matches --masked m.bed --calls c.tsv",
        "classify --sample a --profile p.profile --profile-format cami --error-rate 0 --kraken-report r.kreport",
        "index a.fa -o x.rbi --resume",
    ],
)
def test_flags_that_work_draw_none(warnings_of, line):
    assert warnings_of(line) == []


def test_what_only_the_reads_can_show(virus_index, tmp_path):
    def told(reads, *flags):
        done = attempt("filter", "-q", "-x", virus_index, "--interleaved", *flags, stdin=reads, cwd=tmp_path)
        assert done.returncode == 0
        return done.stderr.decode()

    assert told(load(READS), "-o", "a.fq.gz", "--rejected", "b.txt", "--no-pair-check") == ""
    assert "a.fa.gz: this is written as FASTQ" in told(load(READS), "-o", "a.fa.gz")
    assert "b.fq: this is written as FASTA" in told(b">a\nACGT\n" * 2, "--rejected", "b.fq")
    done = attempt("filter", "-x", virus_index, "--no-pair-check", stdin=fasta([b"ACGT"]))
    assert b"--no-pair-check has no effect" in done.stderr


@pytest.mark.parametrize("line", ["match", "filter", "classify", "hapdiv", "compare a.json"])
def test_declarations_name_only_flags_that_exist(line):
    settings = parse_command_line(line.split())
    for one in settings.FLAGS.values():
        for words in filter(None, (one.needs, one.idle_without)):
            assert settings.has(words) == (line == "hapdiv")  # which always aligns end to end
    assert {name for emit in settings.EMITS.values() for name in emit.uses + emit.owns} <= settings.FLAGS.keys()
