"""What the model of a sample is built from, against plain versions."""

import itertools
from collections import Counter

import numpy as np
import pytest

import rbstream
from oracles import rc
from rbindex.alphabet import spell
from rbindex.classification.classifier import Classifier
from rbindex.classification.taxonomy import Taxon, taxonomy_of
from rbindex.profiling import census as keeping
from rbindex.profiling import coverage
from rbindex.profiling.census import Census, windows_of
from rbindex.profiling.evidence import Evidence
from rbindex.profiling.fits import FIT, by_candidate, fit, grouped
from rbindex.profiling.mixture import drawn, share_out, two_peaks
from rbstream.arguments import as_fragments
from support import dna, fasta, substitute, write


def flat(count):
    return taxonomy_of([[Taxon(2 + number, f"t{number}", "species")] for number in range(count)])


def build(folder, *genomes):
    paths = [write(folder / f"g{n}.fa", fasta(contigs, b"g%d_" % n)) for n, contigs in enumerate(genomes)]
    return rbstream.build(paths, folder / "x.rbi")._searcher


def windows_for(clades, reads, mates=None):
    return windows_of(as_fragments(reads, mates), np.array(clades), np.ones(len(reads)), np.ones(len(reads)))


def texts_of(windows):
    text, starts = windows.queries
    return [spell(text[start : end - 1]) for start, end in itertools.pairwise(starts)]


def fits_of(rows):
    return np.array([(*row, 0) for row in rows], FIT)


def test_long_reads_are_cut_and_short_pairs_are_not(rng):
    reads, mates = [dna(rng, 100), dna(rng, 1200), b""], [dna(rng, 80), dna(rng, 50), dna(rng, 500)]
    windows = windows_for([1, 2, 1], reads, mates)
    thirds = [reads[1][at : at + 400] for at in (0, 400, 800)]
    assert texts_of(windows) == [reads[0], mates[0], *thirds, mates[1], b"", mates[2]]
    assert windows.of_read.tolist() == [0, 0, 1, 2, 3, 4, 5, 5]
    assert windows.records[["clade", "windows", "before", "length"]].tolist()[1:3] == [
        (2, 4, 0, 1250),
        (2, 4, 400, 1250),
    ]


def test_a_census_keeps_the_least_keys_however_it_is_batched(rng, monkeypatch):
    for name, value in {"MOST_OF_A_TAXON": 150, "LEAST_OF_A_TAXON": 5, "MOST_IN_ALL": 260}.items():
        monkeypatch.setattr(keeping, name, value)
    distinct = [(clade, dna(rng, 60)) for clade, count in enumerate([3000, 500, 120, 20]) for _ in range(count)]
    fragments = distinct + rng.choices(distinct, k=2000)
    rng.shuffle(fragments)
    keys = dict(zip(distinct, windows_for(*zip(*distinct, strict=True)).records["key"], strict=True))
    by_key = sorted(distinct, key=keys.get)
    wanted = {*by_key[:150], *(one for clade in range(4) for one in [f for f in by_key if f[0] == clade][:80])}
    for size in 7, 400, len(fragments):
        census = Census(flat(3))
        for first in range(0, len(fragments), size):
            clades, reads = zip(*fragments[first : first + size], strict=True)
            census.add(np.array(clades), windows_for(clades, reads))
        kept = census.kept()
        found = dict(zip(zip(kept.records["clade"], texts_of(kept), strict=True), kept.records["copies"], strict=True))
        assert found == {one: count for one, count in Counter(fragments).items() if one in wanted}
        assert census.has_kept_all().tolist() == [False, False, False, True, True]


def test_a_genome_trails_by_about_its_differences(rng, tmp_path):
    stem = dna(rng, 3000)
    searcher = build(
        tmp_path, [stem], [substitute(stem, 1070)], [rc(substitute(stem, 1010, 1070, 1130))], [dna(rng, 900)]
    )
    found = fit(searcher, as_fragments([stem[1000:1144], rc(stem[2000:2072])]), np.zeros(2, int)).records
    assert sorted(found[["fragment", "candidate", "votes"]].tolist()) == [
        *((0, 0, 8), (0, 1, 7), (0, 2, 5)),
        *((1, 0, 4), (1, 1, 4), (1, 2, 4)),
    ]


def test_a_taxon_fits_as_its_best_genome(rng):
    rows = [(fragment, genome, rng.randint(1, 9)) for fragment in range(60) for genome in rng.sample(range(6), 3)]
    taxon_of, best = [0, 2, 0, -1, 2, 1], Counter()
    for fragment, genome, votes in rows:
        best[fragment, taxon_of[genome]] = max(votes, best[fragment, taxon_of[genome]])
    found = grouped(fits_of(rows), np.array(taxon_of))
    for taxon, own in enumerate(by_candidate(found, 4)):
        assert own[["fragment", "votes"]].tolist() == [(f, votes) for (f, t), votes in best.items() if t == taxon]


def test_em_reaches_the_plain_one(rng):
    votes = np.array([[rng.choice([0, 5, 6, 6]) for _ in range(4)] for _ in range(300)])
    votes[:, 3], votes[:150, 0] = np.maximum(votes[:, 3], 1), 6
    weights, odds, sizes = np.array(rng.choices([1.0, 9.0], k=300)), np.full(300, 0.1), np.array([1.0, 1.2, 1.4, 1.5])
    likelihoods, totals = (votes > 0) * 0.1 ** (6.0 - votes), np.ones(4)
    for _ in range(2000):
        chances = likelihoods * totals / (likelihoods @ totals)[:, None]
        totals = weights @ chances
    fits = fits_of((*place, votes[place]) for place in zip(*votes.nonzero(), strict=True))
    shares = share_out(fits, weights, odds, np.zeros(300, np.bool_), sizes, 1e9)
    assert shares.totals == pytest.approx(totals, abs=0.5)
    draws = np.array([drawn(shares, np.full(300, lot)) for lot in np.arange(0.005, 1, 0.01)])
    assert (draws[:, :, None] == np.arange(4)).mean(axis=0) == pytest.approx(chances, abs=0.02)


def test_two_peaks():
    numbers = np.random.default_rng(0)
    distances = np.append(numbers.gamma(2, 0.005, 500), numbers.gamma(8, 0.0125, 4500))
    assert two_peaks(distances, np.ones(5000), 0.035) == pytest.approx((0.01, 0.1, 0.1), rel=0.1)


def test_windows_are_placed_on_contigs_laid_longest_first(rng, tmp_path):
    short, long = dna(rng, 700), dna(rng, 3000)
    searcher, taxonomy = build(tmp_path, [dna(rng, 500)], [short, long]), flat(2)
    calls = Classifier(searcher, taxonomy.tree)(
        as_fragments([substitute(short[100:200], 30), rc(long[500:600]), rc(long[1000:1900])])
    )
    census = Census(taxonomy)
    census.add(calls.clades, windows_of(calls.classified, calls.clades, calls.identities, calls.identities))
    evidence = Evidence(searcher, census, census.kept())
    assert np.column_stack(evidence.place(evidence.fits)).tolist() == [
        *([3150, 3100, 3200, 0], [550, 500, 600, 1]),
        *([1675, 1000, 1900, 1], [1225, 1000, 1900, 1]),
    ]
    assert evidence.weights.tolist() == [1, 1, 0.5, 0.5]


def test_ns_are_left_out_of_a_genomes_size(rng, tmp_path):
    masked = b"".join(dna(rng, 2000) + b"N" * 3000 for _ in range(20))
    layout = coverage.layout_of(build(tmp_path, [dna(rng, 30_000)], [masked]))
    assert layout.known == pytest.approx([30_000, 40_000], rel=0.15)
    assert coverage.without_unknown(layout, 1, np.array([50_000])) == pytest.approx([20_000], rel=0.2)


def coverage_at(*parts, size=1_000_000):
    """Each part is so many reads of 100 bases, between two places."""
    numbers = np.random.default_rng(len(parts))
    places = np.concatenate([numbers.integers(start, end, count) for count, start, end in parts]).astype(float)
    return coverage.coverage_of(places, size, np.ones(len(places)), *[np.full(len(places), 100.0)] * 2)


@pytest.mark.parametrize("reads", [20, 500, 10_000])
def test_neither_piles_nor_holes_change_the_typical_depth(reads):
    even, tolerance = (reads, 0, 1_000_000), 0.02 + 1.5 / reads**0.5
    assert coverage_at(even).depth == pytest.approx(reads / 1e4, rel=tolerance)
    assert coverage_at(even).covered == pytest.approx(1 - np.exp(-reads / 1e4), rel=tolerance)
    piled = coverage_at(even, (reads, 5000, 15_000))
    assert (piled.depth, piled.piled) == pytest.approx((reads / 1e4, 0.5), rel=tolerance)
    assert coverage_at((reads, 0, 600_000)).depth == pytest.approx(reads / 6e3, rel=tolerance)
    assert coverage_at((reads, 0, 20_000)).lone == 0


def test_small_holes_do_not_lower_it():
    islands = [(12, start, start + 1200) for start in range(0, 1_000_000, 2000)]
    assert coverage_at(*islands).depth == pytest.approx(1, rel=0.12)


def test_bases_under(rng):
    starts = np.array(rng.choices(range(900), k=30))
    ends = starts + rng.choices(range(60), k=30)
    assert coverage.bases_under(starts, ends) == len(
        {at for span in zip(starts, ends, strict=True) for at in range(*span)}
    )
