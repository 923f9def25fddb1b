import gzip
import json
import re

import pytest

import oracles
from rbstream import Scoring
from rbstream.compression import CODECS
from support import (
    DATA,
    GENOMES,
    READS,
    attempt,
    dna,
    fasta,
    load,
    parse_fasta,
    refusal,
    rows,
    run,
    substitute,
    viruses,
    write,
)

SMEMS = load(DATA / "example-smems.tsv.gz")  # ropebwt3's


def example_reads():
    lines = load(READS).splitlines()
    return {header[1:].split()[0].decode(): seq for header, seq in zip(lines[::4], lines[1::4], strict=True)}


def test_smems_equal_ropebwt3s(tmp_path, layout):
    run("index", *GENOMES, "--layout", layout, "-o", tmp_path / "x.rbi")
    assert run("match", "-x", tmp_path / "x.rbi", "--emit", "smems", READS) == SMEMS


def test_a_bare_pipe_gives_true_places(virus_index):
    done = attempt("match", "-p", 3, stdin=load(READS), env={"RBSTREAM_INDEX": virus_index})
    assert re.search(rb"rbstream: 4,000 reads, \d+\.\d% matched, [\d.]+ Mbp/s\n$", done.stderr)
    reads, genomes, lines = example_reads(), viruses(), rows(done.stdout)
    for name, length, start, end, strand, target, target_length, first, last, matches, block, mapq, _ in lines:
        there = genomes[target.encode()][int(first) : int(last)]
        assert reads[name][int(start) : int(end)] == (there if strand == "+" else oracles.rc(there))
        sizes = len(reads[name]), len(genomes[target.encode()]), len(there), len(there), 255
        assert tuple(map(int, (length, target_length, matches, block, mapq))) == sizes
    expected = [[*smem[:3], f"rh:i:{smem[3]}"] for smem in rows(SMEMS) for _ in range(min(3, int(smem[3])))]
    assert [[line[0], *line[2:4], line[12]] for line in lines] == expected


def test_gaps_their_sequences_and_coverage(virus_index):
    reads, spans = example_reads(), {}
    for name, start, end, _ in rows(SMEMS):
        spans.setdefault(name, []).append((int(start), int(end)))
    gaps = [(name, *gap) for name, seq in reads.items() for gap in oracles.gaps(spans.get(name, []), len(seq))]
    long = [(name, start, end) for name, start, end in gaps if end - start >= 10]
    match = "match", "-x", virus_index, READS, "--min-gap", 10, "--emit"
    assert rows(run(*match, "gaps")) == [[name, str(a), str(b), str(len(reads[name]))] for name, a, b in long]
    assert run(*match, "gap-seqs") == fasta({f"{name}:{a + 1}-{b}".encode(): reads[name][a:b] for name, a, b in long})
    covered = {name: len(seq) for name, seq in reads.items()}
    for name, start, end in gaps:
        covered[name] -= end - start
    assert rows(run(*match, "coverage")) == [[name, str(len(reads[name])), str(covered[name])] for name in reads]


@pytest.mark.parametrize("options", [("-t", 1), ("-t", 3), ("-t", 2, "spawn")], ids=str)
def test_order_is_kept_over_many_chunks(virus_index, options):
    once = run("match", "-x", virus_index, "-t", 1, READS)
    start = {"RBSTREAM_START_METHOD": "spawn" if "spawn" in options else "fork"}
    assert (run("match", "-x", virus_index, *options[:2], stdin=load(READS) * 40, env=start) == once * 40) is True


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_fasta_stands_in_for_an_index(tmp_path, start):
    reference = write(tmp_path / "ref.txt", gzip.compress(fasta(viruses())))
    assert (
        run("match", "-x", reference, "--emit", "smems", "-t", 2, READS, env={"RBSTREAM_START_METHOD": start}) == SMEMS
    )


def test_mates_follow_their_reads(virus_index, tmp_path):
    seq = list(viruses().values())[1][1000:1050]
    files = write(tmp_path / "1.fa", fasta([seq] * 2, b"a")), write(tmp_path / "2.fa", fasta([seq] * 2, b"b"))
    assert [line[0] for line in rows(run("match", files[0], "-x", virus_index, files[1]))] == ["a0", "b0", "a1", "b1"]


@pytest.mark.parametrize("codec", CODECS, ids=lambda codec: codec.name)
def test_outputs_are_compressed_by_suffix_and_read_back(virus_index, tmp_path, codec):
    match, out = ("match", "-x", virus_index, "--emit"), tmp_path / f"gaps.fa{codec.suffix}"
    for reads in load(READS) * 8, b"":
        run(*match, "gap-seqs", "-l", 999, "-o", out, stdin=reads)
        assert out.read_bytes().startswith(codec.magics)
        assert len(rows(run(*match, "coverage", out))) == reads.count(b"\n") // 4


def test_a_read_longer_than_any_buffer(rng, virus_index):
    known = list(viruses().values())[1]
    read = b">long\n" + dna(rng, 100_000) * 400 + b"N" + known + b"\n>next\n" + known[:40]
    found = rows(run("match", "-x", virus_index, "--emit", "smems", "-t", 2, stdin=read))
    assert [line[:3] for line in found] == [["long", "40000001", str(40_000_001 + len(known))], ["next", "0", "40"]]


@pytest.mark.parametrize("mode", [("local",), ("local", "--split", "--gate", 20), ("end-to-end", "--all")], ids=str)
def test_alignment_lines_replay(virus_index, mode):
    reads, genomes = example_reads(), viruses()
    lines = rows(
        run("match", "-x", virus_index, "-p", 2, "--align", *mode, stdin=b"".join(load(READS).splitlines(True)[:1600]))
    )
    assert len({line[0] for line in lines}) > 250
    for line in lines:
        tags = {field[:2]: field[5:] for field in line[12:]}
        query, target = (
            reads[line[0]][int(line[2]) : int(line[3])],
            genomes[line[5].encode()][int(line[7]) : int(line[8])],
        )
        score, edits, cs = oracles.replay(tags["cg"], query if line[4] == "+" else oracles.rc(query), target, Scoring())
        assert (str(score), str(edits), cs) == (tags["AS"], tags["NM"], tags["cs"])
        assert int(line[10]) - int(line[9]) == edits and score >= 30
        assert tags.get("rs") == (
            (target if line[4] == "+" else oracles.rc(target)).decode() if "--all" in mode else None
        )


def test_gate_and_gaps_by_alignment(virus_index, tmp_path):
    read = fasta([substitute(list(viruses().values())[1][2000:3000], *range(15, 990, 20))])
    match = "match", "-x", virus_index, "--emit", "coverage", "--summary", tmp_path / "s.json"
    assert run(*match, stdin=read) == run(*match, "--align", "local", "--gate", 30, stdin=read) == b"s0\t1000\t0\n"
    assert run(*match, "--align", "local", stdin=read) == b"s0\t1000\t1000\n"
    assert json.loads((tmp_path / "s.json").read_text())["bases_covered"] == 1000


def test_explain_names_the_source_of_each_gap(rng, virus_index, tmp_path):
    vector, known = dna(rng, 3000), list(viruses().values())[1]
    panel = write(tmp_path / "panel.fa", fasta({b"other": dna(rng, 500), b"vector": vector}))
    read = fasta([known[:300] + vector[500:620] + known[300:600] + dna(rng, 400)])
    match = "match", "-x", virus_index, "--min-gap", 100, "--explain", panel, "--emit"
    assert [line[4:] for line in rows(run(*match, "gaps", stdin=read))] == [["vector", "1.0000"], ["*", "*"]]
    listed = write(tmp_path / "list", b"%s\n%s\n" % (write(tmp_path / "more.fa", fasta([dna(rng, 99)])), panel))
    assert run(*match, "gaps", "--explain", f"@{listed}", stdin=read) == run(*match, "gaps", stdin=read)
    sequences = run(*match, "gap-seqs", stdin=read, env={"RBSTREAM_START_METHOD": "spawn"})
    assert re.findall(rb">\S+ (.*)", sequences) == [b"vector 1.0000", b"* *"] and len(parse_fasta(sequences)) == 2


def test_only_locations_need_samples(tmp_path):
    run("index", *GENOMES, "--sample-rate", 0, "-o", tmp_path / "x.rbi")
    assert run("match", "-x", tmp_path / "x.rbi", "--emit", "smems", READS) == SMEMS
    assert "no samples" in refusal("match", "-x", tmp_path / "x.rbi")


@pytest.mark.parametrize(
    "options",
    ["--split", "--all", "--align end-to-end --emit gaps", "--explain x", "-l 0", "-t x", "--by-genome", "- -"],
)
def test_bad_usage(virus_index, options):
    assert "usage:" in refusal("match", "-x", virus_index, *options.split(), status=2)


def test_positions_are_the_places_of_paf_on_one_line(virus_index):
    command = "match", "-x", virus_index, "-p", 3, READS
    lines = rows(run(*command, "--emit", "positions"))
    assert [line[:4] for line in lines] == rows(load(DATA / "example-smems.tsv.gz"))
    assert all(int(line[4]) == len(line[5:]) == min(3, int(line[3])) for line in lines)
    assert [place for line in lines for place in line[5:]] == [
        f"{hit[5]}:{hit[4]}:{hit[7]}" for hit in rows(run(*command))
    ]
