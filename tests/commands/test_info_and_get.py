"""What an index tells of itself, and the sequences that it gives back."""

import itertools
import json

import oracles
from support import (
    DATA,
    load,
    parse_fasta,
    refusal,
    run,
    viruses,
)

SMALL = parse_fasta(load(DATA / "small.fa.gz"))


def test_info(virus_index):
    text = oracles.bwt_text(oracles.strings_of(SMALL.values()))
    info = json.loads(run("info", DATA / "format-1-runs.rbi", "--json", "--verify"))
    runs = 1 + sum(a != b for a, b in itertools.pairwise(text))
    assert (info["layout"], info["sequences"], info["symbols"], info["runs"]) == ("runs", len(SMALL), len(text), runs)
    assert b"genomes\t4\n" in run("info", virus_index)
    assert run("export", DATA / "format-1-dense.rbi", "--format", "text") == text + b"\n"


def test_get(virus_index, tmp_path):
    name, seq = list(viruses().items())[1]
    assert parse_fasta(run("get", virus_index)) == viruses()
    assert run("get", virus_index, f"{name.decode()}:1,001-1,070") == b">%s:1001-1070\n%s\n%s\n" % (
        name,
        seq[1000:1060],
        seq[1060:1070],
    )
    assert "no region" in refusal("get", virus_index, f"{name.decode()}:0-5")
    assert "no sequence is called nope" in refusal("get", virus_index, "nope:1-5")
    assert "no genome. Did you mean 'vdv1dwv5'?" in refusal("get", virus_index, "dwv5")
    run("index", "-", "-o", tmp_path / "x.rbi", stdin=b">h\nGGGGG\n>h:1-2\nACGTA\n")
    assert run("get", tmp_path / "x.rbi", "h:1-2", "h:1-2:2-99") == b">h:1-2\nACGTA\n>h:1-2:2-5\nCGTA\n"
