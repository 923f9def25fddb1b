import io
import json
import shutil

import pytest

import oracles
import rbstream
from rbindex.formats.container import FORMAT_VERSION, PREAMBLE, open_container, write_container
from rbindex.formats.importing import import_fmd
from rbindex.formats.rbi import open_index
from rbindex.threads import Threads
from support import DATA, GENOMES, attempt, load, parse_fasta, rows, run, write

RELEASED = sorted(DATA.glob("format-*.rbi"))
SEQUENCES = parse_fasta(load(DATA / "small.fa.gz"))


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_released_indexes_open_whole(path, tmp_path):
    index, sequences = rbstream.Index(path), list(SEQUENCES.values())
    assert {name.encode(): index.sequence(name).encode() for name in index.names} == SEQUENCES
    query = max(sequences[1:4], key=len)[:150] + sequences[-1][40:140]
    assert index.smems(query, 12) == oracles.smems(sequences, query, 12)
    places = [(index.names.index(name), start, strand) for name, start, _, strand in index.locate(query[20:50])]
    assert len(places) > 10 and sorted(places) == sorted(oracles.occurrences(sequences, query[20:50]))
    grown = rbstream.build(write(tmp_path / "more.fa", b">more\n" + query), tmp_path / "x.rbi", append=path)
    assert grown.count(query[20:50]) == len(places) + 1


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_merging_a_released_index_alone_upgrades_it(path, tmp_path):
    layout = path.stem.split("-")[2]
    run("merge", path, "--layout", layout, "-o", upgraded := tmp_path / "upgraded.rbi")
    rbstream.build(DATA / "small.fa.gz", fresh := tmp_path / "fresh.rbi", layout=layout)
    ours, theirs = (open_container(str(file)).sections for file in (upgraded, fresh))
    assert {name for name in theirs if ours[name].tolist() != theirs[name].tolist()} == set()
    versions = [json.loads(run("info", "--json", file))["format_version"] for file in (path, upgraded)]
    assert versions == [int(path.stem.split("-")[1]), FORMAT_VERSION] and len(ours["tunnels"]) > 0
    query = ("match", "-p", 1000, DATA / "small.fa.gz", "-l", 12, "-x")
    new, old = attempt(*query, upgraded), attempt(*query, path)
    assert new.stdout == old.stdout != b"" and b"merge" not in new.stderr
    assert (b"`rbstream merge" in old.stderr) == (versions[0] < 3)  # so small an index gains nothing by a later one


def test_a_released_index_with_the_text_opens_whole():
    index = rbstream.Index(path := DATA / "text-format-2.rbi")
    sequences = [SEQUENCES[name.encode()] for name in index.names]
    assert [index.sequence(name).encode() for name in index.names] == sequences and len(sequences) == 5
    assert json.loads(run("info", "--json", "--verify", path))["has_text"]
    for query in SEQUENCES.values():
        assert index.smems(query, 12) == oracles.smems(sequences, query, 12)
    for line in rows(run("match", "-x", path, DATA / "small.fa.gz", "-l", 12)):
        piece, target = SEQUENCES[line[0].encode()][int(line[2]) : int(line[3])], SEQUENCES[line[5].encode()]
        assert target[int(line[7]) : int(line[8])] == (piece if line[4] == "+" else oracles.rc(piece))


def test_any_changed_byte_is_refused(rng, tmp_path):
    whole = RELEASED[0].read_bytes()
    for place in [*range(PREAMBLE.size + 8), *rng.sample(range(len(whole)), 400), len(whole) - 1]:
        bad = write(
            tmp_path / "bad.rbi", whole[:place] + bytes([whole[place] ^ 1 << rng.randrange(8)]) + whole[place + 1 :]
        )
        with pytest.raises(rbstream.IndexFileError, match=r"bad\.rbi"):
            open_index(str(bad), verify=True)


def test_any_truncation_is_refused(rng, tmp_path):
    whole = RELEASED[0].read_bytes()
    for size in [*range(40), *rng.sample(range(len(whole)), 50)]:
        with pytest.raises(rbstream.IndexFileError, match=r"cut short|empty"):
            open_index(str(write(tmp_path / "bad.rbi", whole[:size])))


def test_a_newer_format_is_refused_by_its_version(tmp_path):
    whole = RELEASED[0].read_bytes()
    with pytest.raises(rbstream.IndexFileError, match="format version 200"):
        open_index(str(write(tmp_path / "new.rbi", whole[:8] + b"\xc8" + whole[9:])))


@pytest.mark.parametrize("copies", [1, 20])
def test_parts_that_do_not_fit_are_refused_despite_good_checksums(tmp_path, copies):
    rbstream.build([GENOMES[0]] * copies, path := tmp_path / "x.rbi")
    fields, sections = open_container(str(path))
    assert len(sections["tunnels"]) > 0 and (fields["copy_bits"] > 0) == (copies > 1)
    numbers = [name for name in fields if name != "sorter"]
    variants = [(fields | {name: value}, sections) for name in numbers for value in (-1, 1 << 62, "7", None, 2.5)]
    for name, array in sections.items():
        variants.append((fields, {other: sections[other] for other in sections if other != name}))
        if len(array):
            variants += [(fields, sections | {name: wrong}) for wrong in (array[:-1], array.astype("<f8"))]
    for variant in variants:
        write_container(out := io.BytesIO(), *json.loads(json.dumps(variant[:1])), variant[1])
        with pytest.raises(rbstream.IndexFileError, match="damaged"):
            open_index(str(write(tmp_path / "bad.rbi", out.getvalue())))


@pytest.mark.parametrize("suffix", ["", ".ssa"])
def test_fuzzed_ropebwt3_files_are_imported_or_refused(rng, tmp_path, suffix):
    for name in "small.fmd", "small.fmd.ssa", "small.fmd.len.gz":
        shutil.copy(DATA / name, tmp_path)
    whole, refused = (DATA / f"small.fmd{suffix}").read_bytes(), 0
    for _ in range(250):
        place = rng.randrange(len(whole))
        write(
            tmp_path / f"small.fmd{suffix}",
            whole[:place] + bytes([whole[place] ^ rng.randrange(1, 256)]) + whole[place + 1 :],
        )
        try:
            assert import_fmd(str(tmp_path / "small.fmd"), "auto", None, Threads()).bwt.runs > 0
        except rbstream.IndexFileError:
            refused += 1
    assert refused > 150
