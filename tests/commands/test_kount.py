import gzip

import oracles
from support import GENOMES, load, parse_fasta, refusal, run, shell, viruses, write


def test_an_index_beside_a_fasta_file(virus_index, tmp_path):
    collections = viruses().values(), parse_fasta(load(GENOMES[0])).values()
    kmers = oracles.frequent_kmers(collections, 25, 2)
    expected = b"".join(b"%s\t%d\t%d\n" % (kmer, *counts) for kmer, counts in kmers)
    assert expected and run("kount", "-k", 25, "-m", 2, "-t", 1, virus_index, GENOMES[0]) == expected
    run("kount", virus_index, "-k", 25, "-", "-m", 2, "-t", 3, "-o", tmp_path / "o.tsv.gz", stdin=load(GENOMES[0]))
    assert load(tmp_path / "o.tsv.gz") == expected


def test_no_kmers_make_a_sound_archive(virus_index, tmp_path):
    run("kount", virus_index, "-o", out := tmp_path / "o.gz")
    assert out.stat().st_size and gzip.decompress(out.read_bytes()) == b""


def test_a_reader_that_leaves_ends_it_quietly(virus_index, tmp_path):
    script = (
        'set +o pipefail; rbstream kount -q -m 1 "$X" 2> told | head -n 1 | wc -l; echo "${PIPESTATUS[0]}"; cat told'
    )
    assert shell(script, tmp_path, X=virus_index).split() == [b"1", b"141"]


def test_mistakes(virus_index, tmp_path):
    assert "gone.rbi: No such file" in refusal("kount", virus_index, tmp_path / "gone.rbi", "-o", tmp_path / "o")
    assert "whole number" in refusal("kount", virus_index, "-m", 0, status=2)
    assert list(tmp_path.iterdir()) == []
    index = write(tmp_path / "index", virus_index.read_bytes())
    assert "would overwrite" in refusal("kount", virus_index, index, "-o", index)
