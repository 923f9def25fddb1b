import io
import itertools
import json
import os
import resource
import shlex
import shutil
import subprocess
import time

import numpy as np
import pytest

import oracles
import rbstream
from rbindex.alphabet import FROM_LETTER
from rbindex.arrays import offsets
from rbindex.bwt.runs import runs_between
from rbindex.catalog import each_name
from rbindex.construction import budget, list_ranking
from rbindex.construction.builder import Builder
from rbindex.construction.sorting import parsing
from rbindex.construction.sorting.sais import OWN_SORTER
from rbindex.construction.sorting.strings import sort_strings
from rbindex.formats.container import open_container, write_container
from rbindex.formats.rbi import open_index, write_index
from rbindex.resources import available_memory, usable_cpus
from rbindex.threads import Threads
from rbstream.indexing.building import BuildSettings, merge_indexes
from rbstream.indexing.checkpoint import ANCHOR_SECTIONS
from rbstream.running.progress import Progress
from support import (
    DATA,
    GENOMES,
    PATIENCE,
    attempt,
    command,
    dna,
    fasta,
    load,
    mutate,
    pangenome,
    parse_fasta,
    read_from,
    refusal,
    run,
    shell,
    viruses,
    write,
)

SMALL = parse_fasta(load(DATA / "small.fa.gz"))


def genomes_of(path):
    return list(each_name(open_index(str(path)).catalog.genomes))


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
    assert genomes_of(whole) == [b"contigs", b"hg#1", b"contigs_2", b"contigs_3", b"contigs_4"]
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


def like_genomes(rng, count):
    """Close enough for a small parse, and for walks in bundles."""
    made = [dna(rng, 1500) + b"N" * 30 + dna(rng, 1500)]
    while len(made) < count:
        made.append(mutate(rng, rng.choice(made), int(rng.random() < 0.3)))
    return [rng.choice([seq, seq[20:], oracles.rc(seq)]) for seq in made]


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


@pytest.mark.parametrize("copies", [3, 60], ids=["too few to pay", "many"])
def test_a_batch_ends_when_its_parse_would_outgrow_the_memory(rng, copies, monkeypatch):
    monkeypatch.setattr("rbindex.construction.builder.DEFAULT_SORT", 5000)
    monkeypatch.setattr("rbindex.construction.builder.PARSE_MEMORY", 800_000 / available_memory())
    monkeypatch.setattr("rbindex.construction.builder.FIRST_SKETCH", 1)
    monkeypatch.setattr(parsing, "BASES_AT_ONCE", 1)
    sequences = [*like_genomes(rng, copies), *(dna(rng, 3000) for _ in range(20))]
    builder, batches = Builder(None, None, OWN_SORTER, Threads(2)), []
    monkeypatch.setattr(parsing.Sketch, "distinct_bases", lambda _, bases: len(bases) * bool(batches))
    for sequence in sequences:
        if builder.is_full_for(len(sequence)):
            batches.append(builder.waiting)
            builder.flush()
        builder.add(FROM_LETTER[list(sequence)])
    bwt, bounds = builder.flush().bwt, offsets(np.array(list(map(len, sequences))))
    assert batches[0] > 4000 * copies and 10_000 < batches[-1] < 60_000
    expected = sort_strings(FROM_LETTER[list(b"".join(sequences))], bounds, range(2 * len(sequences)), OWN_SORTER).bwt
    assert np.array_equal(runs_between(bwt, 0, bwt.rows), runs_between(expected, 0, expected.rows))


def test_genes_beside_a_genome_are_passed_over(tmp_path):
    names = "1/GCF_1_genomic 1/cds_from_genomic 1/rna b/chr1 b/b_rna_from_genomic b/my_rna c/cds_from_genomic"
    paths = [write(tmp_path / f"{name}.fna", fasta([b"ACGT"], b"%d" % n)) for n, name in enumerate(names.split())]
    told = attempt("index", tmp_path, "-q", "-o", out := tmp_path / "x.rbi").stderr
    assert genomes_of(out) == [b"GCF_1_genomic", b"chr1", b"my_rna", b"cds_from_genomic"]
    assert b"cds_from_genomic.fna (and 2 more" in told and told.count(b"\n") == 1
    assert b"Give the folder" in attempt("index", *paths[:2], "-o", out).stderr and len(genomes_of(out)) == 2


def test_an_aligned_fasta_draws_one_warning(tmp_path):
    plain, aligned = b">a\nACNNNNNGT-AC\n", b"".join(b">%d\n%sAC--GU..A\n" % (n, b"ACGU" * 500) for n in range(3))
    told = [attempt("index", "-", "-q", "-o", tmp_path / "x.rbi", stdin=text).stderr for text in (plain, aligned)]
    assert [text.count(b"gaps of an alignment") for text in told] == [0, 1]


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


def test_naming_genomes(tmp_path):
    path, out = write(tmp_path / "my cat.FASTA", b">a\nACGT\n>none\n>b\nGG\n"), tmp_path / "x.rbi"
    assert b"skipping none" in attempt("index", "-", path, "-o", out, stdin=b">a\nTT\n").stderr
    assert genomes_of(out) == [b"stdin", b"my cat"] and list(parse_fasta(run("get", out))) == [b"a", b"my_cat#a", b"b"]
    run("index", path, "--genome-per-sequence", "-o", out)
    assert genomes_of(out) == [b"a", b"b"]
    run("index", path, GENOMES[0], "--genome", "both", "-o", out)
    assert genomes_of(out) == [b"both"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b">p\n" + b"MKTLLILEFPQWERIPSDFHKLMQ" * 5, "is protein"),
        (b">a\nACGT\n>a\nGG\n", "comes twice"),
        (b"> a\nACGT\n", "no name"),
        (b">a\n", "no sequence"),
        (GENOMES[0].read_bytes()[:-300], "ends early"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_references(tmp_path, content, words):
    done = attempt("index", GENOMES[1], write(tmp_path / "bad.fa", content), "-o", tmp_path / "x.rbi")
    assert done.returncode == 1 and b"bad.fa" in done.stderr and words.encode() in done.stderr
    assert os.listdir(tmp_path) == ["bad.fa"]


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


@pytest.mark.parametrize("with_anchors", [True, False], ids=["current", "as release 0.1.0 wrote it"])
def test_a_killed_build_resumes_unless_its_input_changed(rng, tmp_path, with_anchors):
    sequences, out = [dna(rng, 2000) for _ in range(8)], tmp_path / "x.rbi"
    build = "index", "-", "--batch", 1, "--checkpoint-seconds", 0, "-o", out
    with subprocess.Popen(command(*build), stdin=subprocess.PIPE) as first:
        first.stdin.write(fasta(sequences[:5]))
        first.stdin.flush()
        deadline = time.monotonic() + PATIENCE
        while not (tmp_path / "x.rbi.checkpoint").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        first.kill()
        time.sleep(1)
    assert os.listdir(tmp_path) == ["x.rbi.checkpoint"]
    if not with_anchors:
        fields, sections = open_container(checkpoint := f"{out}.checkpoint")
        os.unlink(checkpoint)
        with open(checkpoint, "wb") as file:
            write_container(file, fields, {name: sections[name] for name in sections if name not in ANCHOR_SECTIONS})
    assert "inputs have changed" in refusal(*build, "--resume", stdin=fasta([b"A" + sequences[0], *sequences[1:]]))
    assert b"resuming after" in attempt(*build, "--resume", stdin=fasta(sequences)).stderr
    assert os.listdir(tmp_path) == ["x.rbi"]
    assert out.read_bytes() == run("index", "-", "-o", "-", stdin=fasta(sequences))


@pytest.mark.parametrize("output", ["/dev/fd/3 3>x.rbi", "/proc/self/fd/1 >x.rbi", "link >x.rbi"])
def test_an_open_file_gets_no_checkpoint(virus_index, tmp_path, output):
    (tmp_path / "link").symlink_to("/dev/stdout")
    (tmp_path / "link.checkpoint").mkdir()
    genomes = " ".join(shlex.quote(str(path)) for path in GENOMES)
    shell(f"rbstream index {genomes} --batch 1 --checkpoint-seconds 0 -o {output}", tmp_path)
    assert (tmp_path / "x.rbi").read_bytes() == virus_index.read_bytes()


def test_a_failed_append_keeps_the_old_index(virus_index, tmp_path):
    index = shutil.copy(virus_index, tmp_path)

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    assert "too large" in refusal("index", DATA / "small.fa.gz", "--append", index, "-o", index, preexec_fn=cap)
    assert os.listdir(tmp_path) == ["virus.rbi"] and (tmp_path / "virus.rbi").read_bytes() == virus_index.read_bytes()


def test_a_batch_that_cannot_fit_is_refused_before_it_starts(rng, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20))

    flags = "--batch", "1G", "-t", 2, "-o", tmp_path / "x.rbi"
    unlike = [rng.randbytes(10_000_000).translate(b"ACGT" * 64) for _ in range(10)]
    message = refusal("index", "-", *flags, stdin=fasta(unlike), preexec_fn=cap)
    assert "a batch of 200,000,020 symbols needs" in message and "--batch" in message
    run("index", "-", *flags, stdin=fasta([unlike[0][:100_000]] * 1000), preexec_fn=cap)  # as many, but all alike
    assert rbstream.Index(tmp_path / "x.rbi").count(unlike[0][500:600]) == 1000


@pytest.mark.parametrize(
    "files",
    [
        {
            "job/cpu.max": "50000 100000",
            "job/step/memory.max": "max",
            "job/memory.max": "3000",
            "job/memory.stat": "anon 1000",
        },
        {
            "cpu/job/step/cpu.cfs_quota_us": "100000\n",
            "cpu/job/step/cpu.cfs_period_us": "100000\n",
            "memory/job/memory.limit_in_bytes": "2500",
            "memory/job/memory.stat": "total_rss 500",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_cgroup_limits_count(tmp_path, files):
    groups = {"../../../proc/self/cgroup": "4:memory:/job/step\n3:cpu,cpuacct:/job/step\n0::/job/step\n"}
    for name, text in (files | groups).items():
        (tmp_path / "sys/fs/cgroup" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "sys/fs/cgroup" / name).write_text(text)
    assert (usable_cpus(tmp_path), available_memory(tmp_path)) == (1, 2000)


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
