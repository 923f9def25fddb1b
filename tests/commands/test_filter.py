import gzip
import itertools
import json
import os
import re
from urllib.parse import unquote

import pytest

import oracles
from support import (
    DATA,
    READS,
    attempt,
    dna,
    example_records,
    fasta,
    fastq,
    load,
    mutate,
    refusal,
    rows,
    run,
    shell,
    substitute,
    viruses,
    write,
)

RULE = "--min-fraction", 0.6, "--count-low-complexity"


def expected_sides(group):
    """The example records that match and that don't, going by ropebwt3's SMEMs."""
    covered = {}
    for name, start, end, _ in rows(load(DATA / "example-smems.tsv.gz")):
        covered.setdefault(name.encode(), set()).update(range(int(start), int(end)))
    records, sides = example_records(), ([], [])
    for reads in (records[at : at + group] for at in range(0, len(records), group)):
        bases = sum(len(covered.get(read.split()[0][1:], ())) for read in reads)
        sides[10 * bases < 6 * sum(len(read.splitlines()[1]) for read in reads)].extend(reads)
    return sides


@pytest.fixture
def mates(tmp_path):
    return [write(tmp_path / f"R{mate + 1}.fq", b"".join(example_records()[mate::2])) for mate in (0, 1)]


def test_kept_and_rejected_partition_the_input(virus_index, tmp_path):
    hits, misses = expected_sides(1)
    screen = "filter", "-x", virus_index, *RULE, READS
    assert run(*screen, "--rejected", tmp_path / "rest.fq.gz", "--summary", tmp_path / "s.json") == b"".join(hits)
    assert run(*screen, "--deplete") == load(tmp_path / "rest.fq.gz") == b"".join(misses)
    summary = json.loads((tmp_path / "s.json").read_text())
    assert (summary["reads_in"], summary["reads_matched"], summary["reads_out"]) == (4000, len(hits), len(hits))
    assert sum(summary["coverage_histogram"]) == 4000 and summary["settings"]["min_fraction"] == 0.6


def test_records_leave_byte_for_byte(virus_index):
    odd = b"@a\tM\xfcller \r\nacgu\r\nRY\r\n+a\r\nIII\r\n@II\r\n@empty\n\n+\n\n@b\nAC\n+\nII"
    assert run("filter", "-x", virus_index, "--deplete", stdin=b"\xef\xbb\xbf" + odd) == odd + b"\n"


def test_pairs_get_one_decision(virus_index, mates, tmp_path):
    hits, misses = expected_sides(2)
    screen = "filter", "-x", virus_index, *RULE
    assert run(*screen, "--interleaved", READS) == run(*screen, *mates) == b"".join(hits)
    names = [tmp_path / name for name in "abcd"]
    run(*screen, *mates, "-o", names[0], "-O", names[1], "--rejected", names[2], "--rejected2", names[3])
    assert [name.read_bytes() for name in names] == [
        b"".join(side[mate::2]) for side in (hits, misses) for mate in (0, 1)
    ]


def test_one_process_may_feed_and_drain_both_pipes(virus_index, tmp_path):
    write(tmp_path / "reads.fq", load(READS) * 20)
    for name in "in1", "in2", "out1", "out2":
        os.mkfifo(tmp_path / name)
    script = """
        awk '{print > (int((NR - 1) / 4) % 2 ? "in2" : "in1")}' reads.fq &
        rbstream filter -x "$INDEX" -l 999 --deplete in1 in2 -o out1 -O out2 &
        paste out1 out2 | wc -l
        wait $!"""
    assert int(shell(script, tmp_path, INDEX=virus_index)) == 160_000


def test_mates_out_of_step(virus_index, mates, tmp_path):
    second = example_records()[1::2]
    second[700], second[701] = second[701], second[700]
    screen = "filter", "-x", virus_index, mates[0], write(mates[1], b"".join(second)), "-o", tmp_path / "out.fq"
    message = refusal(*screen)
    assert "R2.fq, line 2,801, record 701" in message
    assert second[700].split()[0][1:].decode() in message and example_records()[1400].split()[0][1:].decode() in message
    assert not (tmp_path / "out.fq").exists()
    run(*screen, "--no-pair-check")


@pytest.mark.parametrize(
    ("names", "warns"),
    [
        ([b"p%d/%d" % (pair, mate) for pair in range(20) for mate in (1, 2)], True),
        ([b"p%d" % pair for pair in range(20) for _ in (1, 2)], True),
        ([b"SRR1.%d" % number for number in range(1, 40)], False),
        ([b"same"] * 40, False),
    ],
    ids=["numbered", "equal", "sra", "one name"],
)
def test_interleaved_input_earns_a_warning(virus_index, names, warns):
    done = attempt("filter", "-x", virus_index, stdin=b"".join(fastq(name, b"ACGT") for name in names))
    assert done.returncode == 0 and (b"--interleaved" in done.stderr) == warns


def test_low_complexity_is_no_evidence(rng, tmp_path):
    unique = dna(rng, 300)
    simple = [b"G" * 150, b"CA" * 75, b"TTAGGG" * 25, b"A" * 60 + b"G" + b"A" * 60]
    reference = write(tmp_path / "ref.fa", fasta([unique, *simple]))
    reads, real = fasta(simple), fasta([unique[50:200]], b"real")
    for options in (), ("--align", "local"):
        assert run("filter", "-x", reference, *options, stdin=reads + real) == real
    assert run("filter", "-x", reference, "--count-low-complexity", stdin=reads + real) == reads + real


def test_alignment_is_a_second_chance(rng, virus_index):
    diverged = fasta([substitute(list(viruses().values())[1][2000:2400], *range(5, 400, 13))])
    reads = diverged + fasta([dna(rng, 400)], b"other")
    for rule in "near", "exact":
        screen = "filter", "-x", virus_index, "--rule", rule
        assert run(*screen, stdin=reads) == b""
        assert run(*screen, "--align", "local", stdin=reads) == diverged
        assert run(*screen, "--align", "local", "--spare", virus_index, stdin=reads) == b""


def test_flags_of_the_exact_rule_select_it(virus_index):
    read = fasta([substitute(list(viruses().values())[1][2000:2050], 25)])
    assert run("filter", "-x", virus_index, stdin=read) == read
    for flags in ("-l", 31), ("-c", 1), ("--min-fraction", 0), ("--count-low-complexity",):
        assert run("filter", "-x", virus_index, *flags, stdin=read) == b""
    assert "--min-length describes the exact rule" in refusal("filter", "--rule", "near", "-l", 25, status=2)


@pytest.mark.parametrize("rule", ["near", "exact"])
def test_each_verdict_in_each_output(rng, tmp_path, rule):
    host, virus, gene = dna(rng, 2000), dna(rng, 300), dna(rng, 60)
    microbe = dna(rng, 100) + gene + dna(rng, 100)
    run(
        "index",
        write(tmp_path / "host.fa", fasta([host + gene, virus + host[:200]])),
        "--genome-per-sequence",
        "-o",
        tmp_path / "x.rbi",
    )
    spare = write(tmp_path / "spare.fa", fasta([microbe, virus]))
    reads = [host[-90:] + gene, host[:100], microbe[50:200], virus[:150], dna(rng, 150), host[:12], dna(rng, 1200)]
    paths = {flag: tmp_path / name for flag, name in [("--calls", "c.gz"), ("--summary", "s"), ("--report", "r")]}
    options = "--rule", rule, "--deplete", "--spare", spare, "--by-genome", *itertools.chain(*paths.items())
    done = attempt("filter", "-q", "-x", tmp_path / "x.rbi", *options, stdin=fasta(reads, b"r"))
    assert done.stdout.split()[1::2] == reads[2:] and b"1 of 7 reads are too short" in done.stderr
    assert rows(load(paths["--calls"])) == [
        ["read", "length", "verdict", "genomes"],
        ["r0", "150", "match", "s0"],
        ["r1", "100", "match", "s0,s1"],
        ["r2", "150", "spared", "*"],
        ["r3", "150", "spared", "*"],
        ["r4", "150", "no_match", "*"],
        ["r5", "12", "too_short", "*"],
        ["r6", "1200", "no_match", "*"],
    ]
    summary, page = json.loads(paths["--summary"].read_text()), paths["--report"].read_text()
    assert [summary[f"reads_{kind}"] for kind in ("matched", "spared", "too_short", "out")] == [2, 2, 1, 5]
    assert "Spared" in page and re.findall(r"<td>(r\d)</td>", page) == ["r6", "r2", "r2"]


def test_calls_of_no_reads_are_a_header(virus_index):
    assert run("filter", "-x", virus_index, "--calls", "-", "-o", os.devnull) == b"read\tlength\tverdict\n"


def test_verdicts_depend_on_nothing_but_the_reads(virus_index, tmp_path):
    screen = "filter", "-x", virus_index, "--calls", "-", "-o", os.devnull
    header, _, once = run(*screen, "-t", 1, READS).partition(b"\n")
    many = write(tmp_path / "many.fq", load(READS) * 8)
    reports = "--summary", tmp_path / "s.json", "--report", tmp_path / "r.html", "--multiqc", tmp_path / "mqc.json"
    for flags in (), ("--no-coverage",):
        assert (run(*screen, "-t", 2, *reports, *flags, many) == header + b"\n" + once * 8) is True
        summary = json.loads((tmp_path / "s.json").read_text())
        assert summary["reads_matched"] == 8 * once.count(b"\tmatch") > 0
        assert {summary[name] is None for name in ("bases_covered", "coverage_histogram", "longest_gaps")} == {
            bool(flags)
        }
        assert ("Coverage of reads" in (tmp_path / "r.html").read_text()) != bool(flags)


@pytest.mark.parametrize(("genomes", "start"), [(4, "fork"), (150, "spawn")])
def test_reads_by_genome(rng, tmp_path, genomes, start):
    base, repeat = dna(rng, 1500), b"ACGGTCATTGCA" * 400
    sequences = [mutate(rng, base, 2).replace(b"N", b"A") for _ in range(genomes - 1)] + [dna(rng, 500) + repeat * 8]
    run(
        "index",
        write(tmp_path / "g.fa", fasta(sequences)),
        "--genome-per-sequence",
        "--sample-rate",
        64,
        "-o",
        tmp_path / "x.rbi",
    )
    reads = [seq[(at := rng.randrange(400)) : at + 90] for seq in [*rng.choices(sequences, k=60), sequences[-1]]]
    expected = {f"s{number}": {"unique": 0, "shared": 0} for number in range(genomes)}
    for read in reads:
        homes = {number for number, _, _ in oracles.occurrences(sequences, read)}
        for number in homes:
            expected[f"s{number}"]["unique" if len(homes) == 1 else "shared"] += 1
    options = "--count-low-complexity", "--by-genome", "--summary", tmp_path / "s.json", "-t", 2
    run(
        "filter",
        "-x",
        tmp_path / "x.rbi",
        *options,
        stdin=fasta([*reads, repeat[:90]]),
        env={"RBSTREAM_START_METHOD": start},
    )
    summary = json.loads((tmp_path / "s.json").read_text())
    assert (summary["genomes"], summary["unplaced"]) == (expected, 1)


@pytest.mark.parametrize("has_reads", [True, False])
def test_the_report_stands_alone_and_keeps_names_as_text(rng, tmp_path, has_reads):
    seq, name = dna(rng, 200), b"<script>{{7*7}}&\xfc"
    run("index", write(tmp_path / "g.fa", fasta({name: seq})), "--genome-per-sequence", "-o", tmp_path / "x.rbi")
    reads = write(tmp_path / "<i>.fq.gz", gzip.compress(fastq(name, seq + b"NNN") * has_reads))
    run(
        "match",
        "-x",
        tmp_path / "x.rbi",
        reads,
        "--by-genome",
        "--report",
        tmp_path / "r.html",
        "--multiqc",
        tmp_path / "r_mqc.json",
    )
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "<h1>&lt;i&gt;</h1>" in page and not re.search(r"src=|href=|url\(", page)
    assert page.count("&lt;script&gt;{{7*7}}&amp;") == 2 * has_reads and ("no reads" in page) != has_reads
    assert json.loads((tmp_path / "r_mqc.json").read_text())["data"]["&lt;i&gt;"]["percent_matched"] == 100 * has_reads


def test_names_break_neither_the_calls_nor_the_json(rng, tmp_path):
    names, seq = ["*", "50%", "a\tb", "a\r\nb", "a%2Cb", "a,b"], dna(rng, 200)
    for number, name in enumerate(names):
        write(tmp_path / f"genomes/{name}.fa", fasta({b"s%d" % number: seq}))
    reads = write(tmp_path / os.fsdecode(b"caf\xe9.fq"), fastq(b"r", seq))
    outputs = "--calls", "-", "-o", os.devnull, "--summary", tmp_path / "s.json", "--multiqc", tmp_path / "m.json"
    _, (*_, genomes) = rows(run("filter", "-x", tmp_path / "genomes", reads, "--by-genome", *outputs))
    assert genomes.startswith("%2A,50%,") and sorted(map(unquote, genomes.split(","))) == sorted(names)
    for name in "s.json", "m.json":
        assert rb'"caf\\xe9"' in json.dumps(json.loads((tmp_path / name).read_text()), ensure_ascii=False).encode()


def test_bisulfite_reads_draw_a_warning_unless_the_index_is_converted(rng, tmp_path):
    host = dna(rng, 3000)
    converted = [host.replace(b"C", b"T"), host.replace(b"G", b"A")]
    reads = fasta([strand[at : at + 100] for strand in converted for at in range(0, 3000, 100)])
    for genomes, warns in ([host], True), (converted, False):
        done = attempt("filter", "-q", "-x", write(tmp_path / "host.fa", fasta(genomes)), stdin=reads)
        assert (b"bisulfite" in done.stderr) == warns and (done.stdout == reads) != warns
