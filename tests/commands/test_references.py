"""What `index` takes from its inputs, and what it calls their genomes."""

import os

import pytest

from rbindex.catalog import each_name
from rbindex.formats.rbi import open_index
from support import (
    GENOMES,
    attempt,
    fasta,
    parse_fasta,
    run,
    write,
)


def genomes_of(path):
    return list(each_name(open_index(str(path)).catalog.genomes))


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
