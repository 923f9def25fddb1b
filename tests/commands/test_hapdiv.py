import itertools
import runpy

import pytest

from support import GENOMES, ROOT, refusal, rows, run, write


@pytest.fixture(scope="module")
def c4(tmp_path_factory):
    """The example's two paralogues, and what its script says was planted."""
    folder = tmp_path_factory.mktemp("c4")
    planted = runpy.run_path(str(ROOT / "examples/c4.py"))["write_example"](folder)
    run("index", folder / "haplotypes.fa", "-o", folder / "x.rbi")
    return folder, planted


def test_paralogues_and_variants_are_counted(c4):
    folder, (gene, copies) = c4
    lines = [list(map(int, line[1:])) for line in rows(run("hapdiv", "-x", folder / "x.rbi", folder / "C4A.fa"))]
    found = {at: line[2:] for line in lines for at in range(line[0], line[1] - 100, 50)}
    expected = {}
    for at in range(0, len(gene) - 100, 50):
        alleles = [copy[at : at + 101] for copy in copies]
        distances = [sum(a != b for a, b in zip(allele, gene[at : at + 101], strict=True)) for allele in alleles]
        expected[at] = [len(set(alleles)), max(distances), *([min(d, 6) for d in distances].count(n) for n in range(7))]
    assert found == expected and max(figures[-1] for figures in expected.values()) > 20
    assert all(a[2:] != b[2:] for a, b in itertools.pairwise(lines))


def test_a_region_keeps_its_sequences_coordinates(c4, tmp_path):
    folder, (gene, _) = c4
    query = write(tmp_path / "q.fa", b">other\nACGT\n>C4A\n%s\n" % gene)
    inside = rows(run("hapdiv", "-x", folder / "x.rbi", query, "--region", "C4A:1001-2000"))
    alone = rows(run("hapdiv", "-x", folder / "x.rbi", stdin=b">C4A\n" + gene[1000:2000]))
    assert inside == [[name, str(int(start) + 1000), str(int(end) + 1000), *rest] for name, start, end, *rest in alone]
    assert "no sequence is called C4B" in refusal("hapdiv", "-x", folder / "x.rbi", query, "--region", "C4B:1-5")
    assert [path.name for path in tmp_path.iterdir()] == ["q.fa"]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", rb"$\x$&lt;b&gt;")])
def test_plot(c4, tmp_path, suffix, mark):
    folder, (gene, _) = c4
    run("hapdiv", "-x", folder / "x.rbi", "--plot", tmp_path / f"p.{suffix}", stdin=rb">$\x$<b>" + b"\n" + gene[:600])
    assert mark in (tmp_path / f"p.{suffix}").read_bytes()


def test_each_of_four_related_genomes_counts_at_most_once(virus_index):
    def copies(band):
        lines = [list(map(int, line[1:])) for line in rows(run("hapdiv", "-x", virus_index, GENOMES[0], "-N", band))]
        return [sum(line[4:]) for line in lines for _ in range(line[0], line[1] - 100, 50)]

    narrow, wide = copies(25), copies(3000)
    assert max(wide) == len(GENOMES) and all(1 <= few <= many for few, many in zip(narrow, wide, strict=True))
    assert sum(narrow) > 0.8 * sum(wide)
