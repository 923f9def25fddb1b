"""`match --emit haplotypes`, and the flags that it shares with `hapdiv`."""

import json

import rbstream
from support import DATA, GENOMES, dna, fasta, load, read_from, refusal, rows, run, substitute, viruses

HAPLOTYPES = "match", "--align", "end-to-end", "--emit", "haplotypes"


def blocks(text):
    """Each QS line with its QH lines."""
    lines = b"".join(line for line in text.splitlines(keepends=True) if not line.startswith(b"CC"))
    assert lines.endswith(b"//\n")
    return [rows(block) for block in lines.split(b"//\n")[:-1]]


def test_the_lines(rng, tmp_path):
    core = dna(rng, 40) + b"GCAAAAT" + dna(rng, 54)
    alleles = [core] * 3 + [core[:41] + b"T" + core[42:]] * 2 + [core[:42] + b"A" + core[42:], core[:42] + core[44:]]
    run("index", "-", "--sample-rate", 0, "-o", index := tmp_path / "x.rbi", stdin=fasta(alleles))
    text = run(*HAPLOTYPES, "-x", index, stdin=fasta({b"q": core, b"other": dna(rng, 50), b"empty": b""}))
    assert text.startswith(b"CC\t") and text.partition(b"CC\n")[2] == (
        b"QS\tq\t101\t4\t+\t7\t7\n"
        b"QH\t3\t101\t0\t:101\nQH\t2\t97\t1\t:41*ct:59\nQH\t1\t94\t1\t:46-a:55\nQH\t1\t90\t2\t:42+aa:57\n//\n"
        b"QS\tother\t50\t0\t+\t0\t0\n//\nQS\tempty\t0\t0\t+\t0\t0\n//\n"
    )
    forward, reverse = blocks(run(*HAPLOTYPES, "-x", index, "-L", "-p", 1, "--both-strands", stdin=core))
    assert forward[0] == ["QS", "seq1", "101", "4", "+", "3", "7"] and len(forward) == 2
    assert reverse == [["QS", "seq1", "101", "4", "-", "3", "7"], forward[1]]
    gated = run(*HAPLOTYPES, "-x", index, "--gate", 60, stdin=fasta([substitute(core, 50), core]))
    assert [len(block) for block in blocks(gated)] == [1, 5]


def test_the_command_agrees_with_the_api(rng, virus_index, tmp_path):
    genomes, index = list(viruses().values()), rbstream.Index(virus_index)
    reads = [read_from(rng, genomes, rng.choice([20, 80, 150]), 2) for _ in range(300)]
    flags = "--both-strands", "--within", 20, "-p", 3, "-t", 2, "--summary", tmp_path / "s.json"
    run(*HAPLOTYPES, "-x", virus_index, *flags, "-o", tmp_path / "o.gz", stdin=fasta(reads))
    found = blocks(load(tmp_path / "o.gz"))
    lines = [[int(head[1][1:]), head[4], *line[1:]] for head, *listed in found for line in listed]
    expected = [index.haplotypes(read, both_strands=True, within=20, max_hits=3) for read in reads]
    assert lines == [[number, *map(str, one)] for number, own in enumerate(expected) for one in own]
    assert all(int(head[5]) == sum(int(line[1]) for line in listed) for head, *listed in found)
    summary = json.loads((tmp_path / "s.json").read_text())
    assert 100 < summary["reads_matched"] == sum(map(bool, expected)) < len(found) / 2 == 300


def test_like_ropebwt3_gives_nearly_its_windows(virus_index):
    """It settles ties at the band's edge by a hash, and now and then counts one copy twice."""

    def windows(text):
        return {
            (name, at): rest for name, start, end, *rest in rows(text) for at in range(int(start), int(end) - 100, 50)
        }

    def differing(*flags):
        ours = windows(run("hapdiv", "-x", virus_index, GENOMES[0].parent, *flags))
        assert ours.keys() == theirs.keys()
        return sum(ours[window] != theirs[window] for window in ours) / len(ours)

    theirs = windows(load(DATA / "example-hapdiv.tsv.gz"))
    assert differing("--like-ropebwt3") < 0.02 and differing() > 0.3


def test_within_narrows_hapdiv_and_all(virus_index):
    assert {line[4] for line in rows(run("hapdiv", "-x", virus_index, GENOMES[1], "--within", 4))} == {"0", "1"}
    query, words = fasta([max(viruses().values())[3000:3100]]), (*HAPLOTYPES[:3], "--all", "-x", virus_index)
    every = rows(run(*words, stdin=query))
    assert len(every) > 1 and rows(run(*words, "--within", 0, stdin=query)) == every[:1]


def test_haplotypes_need_end_to_end(virus_index):
    for flags in (), ("--align", "local"):
        assert "needs --align end-to-end" in refusal(
            "match", "-x", virus_index, "--emit", "haplotypes", *flags, status=2
        )
