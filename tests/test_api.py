import multiprocessing
import operator
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

import rbstream
from support import DATA, GENOMES, READS, dna, fasta, load, rows, run, substitute, viruses, write


def test_the_public_names():
    results = {"Alignment", "Gap", "Haplotype", "Location", "Masked", "Smem", "Taxa", "Verdicts"}
    errors = {"Error", "IndexFileError", "InputError", "ResourceError"}
    assert (
        set(rbstream.__all__)
        == {"Abundance", "Compared", "Index", "Scoring", "build", "compare", "kount", "__version__"} | results | errors
    )
    assert all(getattr(rbstream, name) for name in rbstream.__all__)


def test_a_batch_equals_ropebwt3(virus_index):
    lines = load(READS).splitlines()
    found = rbstream.Index(virus_index).smems_batch(lines[1::4])
    named = [[lines[4 * query].split()[0][1:].decode(), *map(str, rest)] for query, *rest in found.tolist()]
    assert found.dtype.names == ("query", "start", "end", "count")
    assert named == rows(load(DATA / "example-smems.tsv.gz"))


@pytest.mark.parametrize(("settings", "flags"), [({}, ()), ({"min_fraction": 0.6}, ("--min-fraction", 0.6))])
def test_filter_agrees_with_the_command(rng, virus_index, tmp_path, settings, flags):
    spare = rbstream.build(GENOMES[1], tmp_path / "spare.rbi")
    seqs = [*load(READS).splitlines()[1:2400:4], b"ACGT", b"", dna(rng, 70), dna(rng, 70)]
    reads = write(tmp_path / "reads.fa", fasta(seqs))
    outputs = "--spare", tmp_path / "spare.rbi", "--calls", "-", "-o", "/dev/null"
    calls = run("filter", "-x", virus_index, *flags, *outputs, "--interleaved", "--no-pair-check", reads)
    said = [verdict for _, _, verdict in rows(calls)[1::2]]
    found = rbstream.Index(virus_index).filter(seqs[::2], seqs[1::2], spare=spare, **settings)
    assert len(set(said)) == 4
    for column, word in zip(found, ["match", "spared", "too_short"], strict=True):
        assert column.tolist() == [verdict == word for verdict in said]


def test_filter_chooses_its_rule_and_refuses_bad_settings(virus_index):
    index, read = rbstream.Index(virus_index), substitute(list(viruses().values())[1][2000:2050], 25)
    assert index.filter(iter([read.decode()])).matched.tolist() == [True]
    assert not index.filter([read], rule="exact").matched[0] and not index.filter([read], min_length=31).matched[0]
    assert [len(column) for rule in ("near", "exact") for column in index.filter([], rule=rule, spare=index)] == [0] * 6
    bad = {"rule": "far"}, {"rule": "near", "min_count": 2}, {"min_fraction": 2}, {"spare": "x.rbi"}, {"mates": []}
    for settings in (*bad, {"seqs": read}):
        with pytest.raises(rbstream.InputError):
            index.filter(**{"seqs": [read]} | settings)


def test_str_and_bytes_in_any_spelling(virus_index):
    index, (name, seq) = rbstream.Index(virus_index), list(viruses().items())[1]
    assert index.names[1] == name.decode() and index.sequence(name) == seq.decode()
    (smem,) = index.smems(seq[:500].decode().lower().replace("t", "u"))
    assert (smem.start, smem.end, smem.count) == (0, 500, index.count(seq[:500]))
    assert index.smems("") == index.gaps("") == index.locate("") == index.align("") == index.align("N" * 50) == []
    assert len(index.smems_batch([])) == index.count("") == index.count("N") == 0


def test_another_process_maps_the_same_file(virus_index):
    index, seq = rbstream.Index(virus_index), list(viruses().values())[1][:50]
    assert index.names and len(pickle.dumps(index)) < 1000
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(operator.methodcaller("locate", seq), index).result() == index.locate(seq) != []


def test_pickles_may_name_a_type_as_earlier_releases_did():
    for name in "Index", "Smem", "Gap", "Location", "Alignment", "Haplotype", "Verdicts", "Masked", "Taxa":
        assert pickle.loads(f"crbstream.api\n{name}\n.".encode()) is getattr(rbstream, name)


def test_a_pickle_notices_that_its_file_changed(tmp_path):
    sent = pickle.dumps(rbstream.build(GENOMES[0], tmp_path / "x.rbi"))
    rbstream.build(GENOMES, tmp_path / "x.rbi")
    with pytest.raises(rbstream.IndexFileError, match="changed"):
        pickle.loads(sent)


@pytest.mark.parametrize(
    "call",
    [
        lambda index: index.smems("AC GT"),
        lambda index: index.smems("ACGé"),
        lambda index: index.smems(None),
        lambda index: index.smems("ACGT", min_length=0),
        lambda index: index.smems_batch("ACGT"),
        lambda index: index.locate("ACGT", max_hits=1.5),
        lambda index: index.sequence("nope"),
        lambda index: index.sequence(index.names[0], 5, 10**9),
        lambda index: index.align("ACGT", scoring=rbstream.Scoring(band=0)),
        lambda index: index.align("ACGT", within=3),
        lambda index: index.haplotypes("ACGT", within=-1),
        lambda index: rbstream.kount([]),
        lambda index: rbstream.kount("x.rbi"),
        lambda index: rbstream.kount(index, min_count=0),
        lambda index: rbstream.Index("missing.rbi"),
        lambda index: rbstream.build("missing.fa", "/dev/null"),
        lambda index: rbstream.build(GENOMES, "no/such/folder.rbi"),
        lambda index: rbstream.build(GENOMES, "/dev/null", sample_rate=3),
    ],
)
def test_mistakes_raise_our_own_exceptions(virus_index, call):
    with pytest.raises(rbstream.Error):
        call(rbstream.Index(virus_index))
