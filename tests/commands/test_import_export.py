"""ropebwt3's files, read and written."""

import shutil

import pytest

from support import (
    DATA,
    load,
    parse_fasta,
    refusal,
    run,
)

SMALL = parse_fasta(load(DATA / "small.fa.gz"))


def test_export_writes_ropebwt3s_bytes(tmp_path, layout):
    run("index", DATA / "small.fa.gz", "--layout", layout, "--sample-rate", 16, "-o", tmp_path / "x.rbi")
    run("export", tmp_path / "x.rbi", "--format", "fmd", "-o", tmp_path / "small.fmd")
    for name in "small.fmd", "small.fmd.ssa":
        assert (tmp_path / name).read_bytes() == (DATA / name).read_bytes()
    assert load(tmp_path / "small.fmd.len.gz") == load(DATA / "small.fmd.len.gz")


@pytest.mark.parametrize("side_files", [(), (".ssa",), (".len.gz",), (".ssa", ".len.gz")], ids=str)
def test_import(tmp_path, side_files):
    for suffix in "", *side_files:
        shutil.copy(DATA / f"small.fmd{suffix}", tmp_path)
    run("import", tmp_path / "small.fmd", "-o", tmp_path / "x.rbi")
    names = SMALL if ".len.gz" in side_files else [b"%d" % number for number in range(len(SMALL))]
    assert list(parse_fasta(run("get", tmp_path / "x.rbi")).items()) == list(zip(names, SMALL.values(), strict=True))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"": "one-strand.fmd"}, "one strand"),
        ({"": "reordered.fmd"}, "reordered"),
        ({"": "small.fmr"}, "ropebwt3 build -i"),
        ({"": "small.fa.gz"}, "gunzip"),
        ({"": "small.fmd", ".ssa": "reordered.fmd.ssa"}, "x.fmd.ssa: this is damaged, or belongs to another"),
        ({"": "small.fmd", ".len.gz": "example-smems.tsv.gz"}, "x.fmd.len.gz: this is damaged, or belongs to another"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_import_refuses_with_the_way_out(tmp_path, files, words):
    for suffix, name in files.items():
        shutil.copy(DATA / name, tmp_path / f"x.fmd{suffix}")
    assert words in refusal("import", tmp_path / "x.fmd", "-o", tmp_path / "x.rbi")
