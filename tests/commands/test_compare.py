"""`compare`, on real summaries and on edited copies of one."""

import csv
import gzip
import json
import random

import numpy as np
import pytest

import rbstream
from rbstream.comparison.run import texts_of
from support import attempt, dna, fasta, fastq, refusal, run, write

RNG = random.Random(0)
GENOMES = {name: dna(RNG, 30_000) for name in ("host", "alba", "nigra", "kit")}
TABLE = "host\ts__Homo\nalba\tg__Prima;s__alba;t__strain\nnigra\tg__Prima\nkit\ts__=kit\n"
SAMPLES = {
    "a": {"host": 2000, "alba": 200, "nigra": 100, "kit": 40},
    "<img src=x>": {"host": 500, "kit": 2000},
    "blank": {"host": 2000, "kit": 20, "alba": 2},
    "empty": {},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    rbstream.build(
        [write(folder / f"{name}.fa", fasta({name.encode(): seq})) for name, seq in GENOMES.items()], folder / "x"
    )
    flags = "-x", "x", "--taxonomy", write(folder / "taxa", TABLE.encode()), "--host", "Homo"
    for number, (name, counts) in enumerate(SAMPLES.items()):
        places = ((GENOMES[one], RNG.randrange(29_850)) for one, count in counts.items() for _ in range(count))
        reads = b"".join(fastq(b"r", seq[at : at + 150]) for seq, at in places)
        reports = "--summary", f"{number}.json", "--profile", f"{number}.tsv"
        run("classify", *flags, "--sample", name, *reports, stdin=reads, cwd=folder)
    return folder


def table(data):
    return list(csv.DictReader(data.decode().splitlines(), delimiter="\t"))


def edited(folder, path, number, **fields):
    return write(path, json.dumps(json.loads((folder / f"{number}.json").read_text()) | fields).encode())


def test_without_controls_it_is_the_profiles(folder):
    header, *lines = (folder / "0.tsv").read_text().splitlines()
    assert run("compare", folder / "0.json", folder / "3.json").decode().splitlines() == [
        f"sample\t{header}\tcontrol_per_million",
        *(f"a\t{line}\t0.0" for line in lines),
    ]


def test_what_a_control_explains_is_background(folder, tmp_path):
    summaries, blank = sorted(folder.glob("*.json")), folder / "2.json"
    lines = table(run("compare", *summaries, "--control", blank, "--report", tmp_path / "page"))
    assert [(line["sample"], line["taxon"], line["finding"]) for line in lines if line["taxon"] != "Homo"] == [
        ("a", "alba", "present"),
        ("a", "Prima", "present"),
        ("a", "'=kit", "background"),
        ("<img src=x>", "'=kit", "present"),
    ]
    assert [float(line["read_share"]) for line in lines[:3]] == pytest.approx([2 / 3, 1 / 3, 0], abs=1e-3)
    assert [float(line["control_per_million"]) for line in lines[:3]] == pytest.approx(
        [2e6 / 2022, 0, 20e6 / 2022], 1e-3
    )
    compared = rbstream.compare(summaries, blank)
    assert [(one.sample, *map(str, (*one.abundance[3:], one.control_per_million))) for one in compared] == [
        (line["sample"], *list(line.values())[4:]) for line in lines
    ]
    assert rbstream.compare(summaries, blank, control_ratio=1.5)[2].abundance.finding == "present"
    page = (tmp_path / "page").read_text()
    assert "3 organisms are present beyond the controls, in 2 of the 3 samples" in page
    assert "&lt;img src=x&gt;" in page and "<img" not in page and "The input held no reads" in page


def test_two_fragments_in_a_control_explain_nothing(folder, tmp_path):
    taxa = json.loads((folder / "2.json").read_text())["taxa"]
    for fragments, finding in (2, "present"), (3, "background"):
        tiny = [
            taxon | {"estimated_fragments": fragments, "per_million": 4e5} for taxon in taxa if taxon["taxon"] == "alba"
        ]
        controls = folder / "2.json", edited(folder, tmp_path / "tiny", 2, sample="tiny", taxa=tiny)
        found = {one.abundance.taxon: one.abundance.finding for one in rbstream.compare(folder / "0.json", controls)}
        assert found["alba"] == finding
    run("compare", folder / "0.json", "--control", tmp_path / "tiny", "--report", tmp_path / "page")
    assert "no sample could have 10 times as much" in (tmp_path / "page").read_text()


def test_a_matrix_has_no_host_and_no_formula(folder, tmp_path):
    odd = edited(folder, tmp_path / "odd", 0, sample='"a\tb\nc'), edited(folder, tmp_path / "sum", 3, sample="@SUM(1)")
    listed = write(tmp_path / "list", b"%s\n%s\n" % odd)
    packed = write(tmp_path / "1.json.gz", gzip.compress((folder / "1.json").read_bytes()))
    lines = table(run("compare", f"@{listed}", packed, "--matrix", "estimated_fragments"))
    assert list(lines[0])[1:] == ["taxon", "rank", '"a b c', "'@SUM(1)", "<img src=x>"]
    assert [list(line.values())[1:] for line in lines] == [
        ["'=kit", "species", "40", "0", "2000"],
        ["alba", "species", "200", "0", "0"],
        ["Prima", "genus", "100", "0", "0"],
    ]


def test_numbers_are_written_as_in_a_profile():
    numbers = [0.0, 1.0, 333333.0, 0.0001, 9.99999e-05, 1.5e-07, 1e15, 1e16]
    assert texts_of(np.array(numbers)) == list(map(str, numbers))
    assert texts_of(np.array([0, 12])) == ["0", "12"] and texts_of(np.array([])) == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_summary_that_windows_saved_again(folder, tmp_path, encoding):
    saved = write(tmp_path / "saved.json", (folder / "0.json").read_text().encode(encoding))
    assert run("compare", saved) == run("compare", folder / "0.json")


def test_a_large_run_goes_through_workers_and_is_drawn(folder, tmp_path):
    paths = [edited(folder, tmp_path / f"{n}.json", n % 2, sample=f"s{n}", notes=" " * 600_000) for n in range(60)]
    flags = "--control", folder / "2.json", "--report", tmp_path / "page"
    assert run("compare", *paths, *flags, "-t2") == run("compare", *paths, *flags, "-t1")
    page = (tmp_path / "page").read_text()
    assert '<path class="b3" d="' + "".join(f"M{2 + n} 1h1" for n in range(0, 60, 2)) + '"/>' in page
    paths[50].write_bytes(paths[50].read_bytes()[:-9])
    assert "50.json: this is no summary, or it is cut short" in refusal("compare", *paths, "-t2")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"index_id": "x"}, "different indexes"),
        ({"taxonomy_id": "x"}, "different taxonomies"),
        ({"complete": False}, "not all come"),
    ],
)
def test_a_doubtful_comparison_draws_a_warning(folder, tmp_path, fields, words):
    other = edited(folder, tmp_path / "other", 2, **fields)
    done = attempt("compare", "-q", folder / "0.json", "--control", other, "--report", tmp_path / "page")
    assert words in done.stderr.decode() and words in (tmp_path / "page").read_text() and b"background" in done.stdout


def test_an_index_is_known_by_its_content(folder, tmp_path):
    def ids(index):
        summary = json.loads(run("classify", "-x", index, "-o", "/dev/null", "--summary", "-"))
        return summary["index_id"], summary["taxonomy_id"]

    run("merge", folder / "x", "--layout", "runs", "-o", tmp_path / "copy")
    own = json.loads((folder / "0.json").read_text())
    assert ids(tmp_path / "copy")[0] == own["index_id"] and ids(tmp_path / "copy")[1] != own["taxonomy_id"]
    assert len({ids(write(tmp_path / "g.fa", fasta([seq])))[0] for seq in (GENOMES["alba"], GENOMES["kit"])}) == 2


def test_what_cannot_be_compared_is_refused(folder, tmp_path):
    first = folder / "0.json"
    earlier = write(tmp_path / "earlier", b'{"command": "classify", "taxa": []}')
    for words, arguments in {
        "both of the sample 'a'": (first, edited(folder, tmp_path / "twin", 1, sample="a")),
        "a summary of `filter`": (edited(folder, tmp_path / "filter", 1, command="filter"),),
        "has been changed": (
            edited(folder, tmp_path / "changed", 1, taxa=[{"rank": "genus", "estimated_fragments": 1}]),
        ),
        "earlier release": (earlier,),
        "0.tsv: this is no summary": (folder / "0.tsv",),
        "no sample to compare": (first, "--control", first),
        "overwrite the input": (earlier, "-o", earlier),
    }.items():
        assert words in refusal("compare", *arguments)
