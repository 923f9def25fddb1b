import numpy as np
import pytest

from rbindex.classification.bins import OWN, SHARED, Bins
from rbindex.classification.census import CalledFragments, Census
from rbindex.classification.findings import breadth_of, find
from rbindex.classification.taxonomy import Taxon, taxonomy_of

BINS = 1000
ROOT, ONE, TWO = range(3)


@pytest.fixture
def census():
    taxonomy = taxonomy_of([[Taxon(2, "one", "species")], [Taxon(3, "two", "species")]])
    return Census(taxonomy, Bins(np.arange(3) * BINS, None, None))


def add(census, node, count, identity=0.995, length=150, stated=np.nan, bins=BINS):
    places = np.random.default_rng(count).integers(bins, size=count)
    genomes, kind = ([node - 1], OWN) if node else ([0, 1], SHARED)
    touches = np.concatenate([2 * (genome * BINS + places) + kind for genome in genomes])
    census.add(CalledFragments(*(np.full(count, value) for value in (node, length, identity, stated)), touches))


def findings(census, error_rate=None):
    return [one.finding for _, one in sorted(find(census, census.bins, error_rate).items())]


@pytest.mark.parametrize("fragments", [20, 300, 50_000])
@pytest.mark.parametrize("span", [1, 8])
def test_random_fragments_have_a_breadth_of_one(fragments, span):
    starts = np.random.default_rng(0).integers(BINS, size=(fragments, 1))
    touches = np.bincount((starts + np.arange(span)).ravel() % BINS, minlength=BINS)
    assert breadth_of(touches, fragments) > 0.8


@pytest.mark.parametrize(
    ("reads", "finding"),
    [
        ({"count": 9}, "trace"),
        ({"count": 12}, "present"),
        ({"count": 12, "bins": 20}, "local"),
        ({"count": 9000, "bins": 20}, "local"),
        ({"count": 500, "identity": 0.93}, "relative"),
        ({"count": 500, "identity": 0.93, "stated": 0.94}, "present"),
        ({"count": 500, "identity": 0.93, "length": 5000, "stated": 0.999}, "relative"),
        ({"count": 500, "identity": 0.93, "length": 5000}, "present"),
    ],
)
def test_one_taxon(census, reads, finding):
    add(census, ONE, **reads)
    assert findings(census) == [finding]


def test_long_reads_without_qualities_are_as_noisy_as_the_closest_taxons(census):
    add(census, ONE, 100, 0.87, 5000)
    add(census, ROOT, 900, 0.87, 5000)
    assert findings(census) == ["relative"] and findings(census, 0.12) == ["present"]
    add(census, TWO, 2000, 0.95, 5000)
    assert findings(census) == ["relative", "present"]


@pytest.mark.parametrize(("shared_bins", "finding"), [(BINS, "trace"), (7, "present")])
def test_strays_need_a_neighbour_that_is_alike_throughout(census, shared_bins, finding):
    add(census, ONE, 20_000)
    add(census, TWO, 200)
    add(census, ROOT, 600, bins=shared_bins)
    assert findings(census) == ["present", finding]


@pytest.mark.parametrize(("tied_with_cousin", "source"), [(9000, "abundant"), (150, None)])
def test_strays_may_come_from_beyond_their_own_genus(tied_with_cousin, source):
    lineages = [["abundant"], ["genus", "rare"], ["genus", "sibling"]]
    taxonomy = taxonomy_of([[Taxon(2, name, "") for name in lineage] for lineage in lineages])
    census, names = Census(taxonomy, Bins(np.arange(4) * BINS, None, None)), [taxon.name for taxon in taxonomy.taxa]
    for name, count, genome, kind in (
        ("abundant", 20_000, 0, OWN),
        ("rare", 100, 1, OWN),
        ("genus", 300, 1, SHARED),
        ("root", tied_with_cousin, 1, SHARED),
    ):
        touches = 2 * (genome * BINS + np.random.default_rng(count).integers(BINS, size=count)) + kind
        census.add(
            CalledFragments(*(np.full(count, value) for value in (names.index(name), 150, 0.995, np.nan)), touches)
        )
    rare = find(census, census.bins)[names.index("rare")]
    assert (rare.finding, rare.strays_of) == (("trace", names.index(source)) if source else ("present", None))
