"""Every way to build an index gives the same file."""

import ctypes.util
import io
import json

import pytest

import oracles
import rbstream
from rbindex.catalog import each_name
from rbindex.construction import budget, list_ranking
from rbindex.formats.container import open_container
from rbindex.formats.rbi import open_index, write_index
from rbindex.threads import Threads
from rbstream.indexing.building import BuildSettings, merge_indexes
from rbstream.running.progress import Progress
from support import (
    DATA,
    dna,
    fasta,
    like_genomes,
    pangenome,
    parse_fasta,
    read_from,
    refusal,
    run,
    write,
)


def test_every_route_gives_the_same_file(rng, tmp_path):
    shared = dna(rng, 3000)
    files = [
        write(
            tmp_path / f"{folder}/contigs.fa",
            fasta({b"c1": shared, b"c2": dna(rng, 900), b"hg#1#%d" % folder: shared[9:]}),
        )
        for folder in range(4)
    ]
    run("index", *files, "-t", 1, "-o", whole := tmp_path / "whole.rbi")
    genomes = list(each_name(open_index(str(whole)).catalog.genomes))
    assert genomes == [b"contigs", b"hg#1", b"contigs_2", b"contigs_3", b"contigs_4"]
    assert list(parse_fasta(run("get", whole)))[2:5] == [b"hg#1#0", b"contigs_2#c1", b"contigs_2#c2"]
    out, halves = tmp_path / "x.rbi", (tmp_path / "a.rbi", tmp_path / "b.rbi")
    for batch in 1, "15k":
        run("index", *files, "--batch", batch, "-t", 3, "-o", out)
        assert out.read_bytes() == whole.read_bytes()
    run("index", *files[:2], "--sample-rate", 0, "-o", halves[0])
    run("index", *files[2:], "--layout", "runs", "-o", halves[1])
    run("merge", *halves, "-o", out)
    run("index", *files[2:], "--append", halves[0], "-o", halves[0])
    assert out.read_bytes() == halves[0].read_bytes() == whole.read_bytes()
    assert sorted(path.name for path in tmp_path.glob("*.*")) == ["a.rbi", "b.rbi", "whole.rbi", "x.rbi"]


def test_like_genomes_give_the_same_file_by_every_route(rng, tmp_path):
    """Tiny batches are sorted base by base and merged row by row, and all the others are not."""
    genomes, out = like_genomes(rng, 200), tmp_path / "x.rbi"
    files = [write(tmp_path / f"{n}.fa", fasta(genomes[n : n + 100], b"%d#1#" % n)) for n in (0, 100)]
    whole = run("index", *files, "--batch", "20k", "-o", "-")
    assert run("index", "-", "-o", "-", stdin=b"".join(file.read_bytes() for file in files)) == whole
    assert run("index", *files, "--batch", "500k", "-t", 3, "-o", "-") == whole
    for file in files:
        run("index", file, "--sample-rate", 0, "-o", file.with_suffix(".rbi"))
    assert run("merge", *(file.with_suffix(".rbi") for file in files), "-o", "-") == whole
    run("index", files[1], "--append", files[0].with_suffix(".rbi"), "-o", out)
    assert out.read_bytes() == whole
    run("export", out, "--format", "fmd", "-o", fmd := tmp_path / "x.fmd")
    names = [name.decode() for file in files for name in parse_fasta(file.read_bytes())]
    for _ in "with its samples", "without":
        run("import", fmd, "-o", out)
        index = rbstream.Index(out)
        for pattern in (rng.choice(genomes)[at : at + 80] for at in range(0, 2900, 200)):
            places = [(names.index(name), start, strand) for name, start, _, strand in index.locate(pattern)]
            assert sorted(places) == sorted(oracles.occurrences(genomes, pattern))
        (tmp_path / "x.fmd.ssa").unlink(missing_ok=True)


def test_a_shard_keeps_what_its_merge_needs(rng, tmp_path, monkeypatch):
    """Unlike sequences are merged and sampled from anchors, which would otherwise take a walk over all to find."""
    files = [write(tmp_path / f"{n}.fa", fasta([dna(rng, 30_000)], b"%d" % n)) for n in range(3)]
    for file in files:
        run("index", file, "--sample-rate", 0, "-o", file.with_suffix(".rbi"))
    run("merge", tmp_path / "0.rbi", tmp_path / "1.rbi", "--sample-rate", 0, "-o", tmp_path / "01.rbi")
    monkeypatch.setattr(list_ranking, "find_links", lambda *_: pytest.fail("the anchors were looked for"))
    merged = merge_indexes([f"{tmp_path}/01.rbi", f"{tmp_path}/2.rbi"], BuildSettings(Threads()), Progress())
    write_index(out := io.BytesIO(), merged)
    assert out.getvalue() == run("index", *files, "-o", "-")


def test_appending_keeps_what_was_chosen(rng, tmp_path):
    one = dna(rng, 3000)
    first, more = (write(tmp_path / f"{n}.fa", fasta([one] * n, b"%d_" % n)) for n in (1, 60))

    def built(*flags):
        run("index", *flags, "-o", tmp_path / "x.rbi")
        info = json.loads(run("info", "--json", tmp_path / "x.rbi"))
        return info["layout"], info["sample_rate"]

    append = more, "--append", tmp_path / "x.rbi"
    layout, rate = chosen = built(first)
    assert built(*append)[0] == "runs" != layout
    assert built(first, "--layout", layout, "--sample-rate", rate) == built(*append) == built(*append) == chosen
    assert built(*append, "--layout", "runs") == ("runs", rate)
    assert built(more, "--append", DATA / "format-3-dense.rbi")[0] == "dense"


def test_a_bitmap_is_built_stored_and_searched_with_the_same_answers(rng, tmp_path, monkeypatch):
    genomes = [dna(rng, 40_000), *pangenome(rng)]
    references = write(tmp_path / "x.fa", fasta(genomes))
    reads = [read_from(rng, genomes, 150, rng.randrange(12)) + dna(rng, rng.choice([0, 300])) for _ in range(600)]
    reads = write(tmp_path / "reads.fa", fasta(reads))
    rbstream.build(references, without := tmp_path / "without.rbi")
    monkeypatch.setattr(budget, "BITMAP_LENGTHS", (7, 9))
    rbstream.build(references, built := tmp_path / "built.rbi")
    sizes = [json.loads(run("info", "--json", "--verify", index))["bitmap_bytes"] for index in (without, built)]
    assert sizes == [0, 4**9 // 16]
    for line in "match", "match --align local", "filter", "filter --mask matches", "classify":
        assert run(*line.split(), "-x", built, reads) == run(*line.split(), "-x", without, reads) != b""


def test_libsais_changes_only_the_name_of_the_sorter(rng, tmp_path, libsais, monkeypatch):
    def built(sequences):
        run("index", "-", "-o", out := tmp_path / "x.rbi", stdin=fasta(sequences))
        return open_index(str(out)).sorter, {name: part.tobytes() for name, part in open_container(str(out))[1].items()}

    cases = [dna(rng, 30_000) for _ in range(3)], like_genomes(rng, 200)
    theirs = list(map(built, cases))
    monkeypatch.setenv("RBSTREAM_LIBSAIS", "none")
    for (their_name, their_sections), (name, sections) in zip(theirs, map(built, cases), strict=True):
        assert (their_name, name, their_sections == sections) == ("libsais", "rbstream", True)


@pytest.mark.parametrize("library", ["no-such-library.so", ctypes.util.find_library("c")], ids=["missing", "another"])
def test_a_library_that_is_not_libsais_is_refused(tmp_path, library, monkeypatch):
    monkeypatch.setenv("RBSTREAM_LIBSAIS", library)
    assert "must name a shared libsais" in refusal("index", DATA / "small.fa.gz", "-o", tmp_path / "x.rbi")
