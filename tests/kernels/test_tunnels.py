"""The search and locating through tunnels, against brute force, at run lengths from 1 to 1,000."""

import numpy as np
import pytest
from bwts import bwt_from_runs

import oracles
import rbstream
from rbindex.bwt.walks import rows_of
from rbindex.construction import budget
from rbindex.construction.bitmap import make_bitmap
from rbindex.search.locating.locate import locate
from rbindex.search.smem.pieces import find_smems
from rbindex.threads import Threads
from rbindex.tunnels.layout import HAS_GENOMES, HAS_POSITIONS, trigger_count
from rbindex.tunnels.shared import evenly_spaced, stretches_of
from rbindex.tunnels.triggers import choose_triggers
from rbstream.arguments import as_queries
from support import dna, fasta, mutate, read_from, substitute, write

ANSWERS = ["query", "start", "end", "count"]
LOCATED = 25  # long SMEMs of each trial, whose places are all checked


def unlike_sequences(rng):
    """Mostly unique, with all that a diagonal can run into: N, ends, a palindrome, dispersed and tandem repeats."""
    repeat, arm, unit = dna(rng, 120), dna(rng, 70), dna(rng, rng.randrange(1, 8))
    odd = [repeat, oracles.rc(repeat), mutate(rng, repeat, 2), b"N", b"N" * 40, arm + oracles.rc(arm), unit * 25]
    rng.shuffle(odd)
    mosaic = b"".join(dna(rng, rng.randrange(40, 400)) + part for part in odd)
    without_triggers = dna(rng, 600, b"AT")
    ends = [b"C", dna(rng, 200) + repeat[:80], dna(rng, 33), dna(rng, 700) + without_triggers + dna(rng, 50)]
    return [mosaic, b"NN" + dna(rng, 300) + b"N", *ends]


def haplotypes(rng, copies, length, variants):
    """A tree of near and exact copies. Some are cut short, and some lie on the other strand."""
    made = [b"".join(unlike_sequences(rng))[:length]]
    while len(made) < copies:
        made.append(mutate(rng, rng.choice(made), 1) if rng.random() < variants / copies else rng.choice(made))
    return [rng.choice([seq, seq, seq, seq, seq[9:], oracles.rc(seq)]) for seq in made]


def reads_of(rng, sequences, count):
    reads = [read_from(rng, sequences, rng.randrange(1, 900), rng.randrange(5)) for _ in range(count)]
    joined = b"".join(sequences[:6])
    recombined = sequences[0][: len(sequences[0]) // 2] + sequences[-1][len(sequences[0]) // 2 :]
    return [*reads, *sequences[-6:], oracles.rc(sequences[0]), recombined, joined.replace(b"N", b"A"), joined, b""]


def search(searcher, reads, min_length, min_count, piece):
    index = searcher._index
    bitmap = make_bitmap(index.bwt, 9 if piece > 1 else 0, Threads())
    parts = {"tunnels": index.tunnels, "bitmap": bitmap, "shortest_piece": piece}
    return find_smems(index.bwt, index.kmers, as_queries(reads), min_length, min_count, **parts)


def places_of(searcher, smems, most):
    match, places = searcher.place_smems(smems, most)
    listed = [[] for _ in smems]
    for number, sequence, at, reverse in zip(match.tolist(), *(column.tolist() for column in places), strict=True):
        listed[number].append((sequence, at, "+-"[reverse]))
    return listed


def check(rng, searcher, sequences, reads, min_length, min_count):
    """Returns the share of the long SMEMs that ended in a tunnel."""
    plain = find_smems(searcher._index.bwt, searcher._index.kmers, as_queries(reads), min_length, min_count)
    for number in rng.sample(range(len(reads) - 12), 3):
        own = plain[plain["query"] == number][ANSWERS[1:]].tolist()
        assert own == oracles.smems(sequences, reads[number], min_length, min_count)
    first_places = []
    for piece in 1, 150, 100_000:
        found = search(searcher, reads, min_length, min_count, piece)
        assert found[ANSWERS].tolist() == plain[ANSWERS].tolist()
        first_places.append(places_of(searcher, found, 1))
    assert first_places[0] == first_places[1] == first_places[2]  # whichever way the search came to them
    long = found[found["end"] - found["start"] >= 60]
    assert len(long) >= LOCATED, "the reads have too few long SMEMs to test the tunnels"
    some = long[rng.sample(range(len(long)), LOCATED)]
    every, three = places_of(searcher, some, 100_000), places_of(searcher, some, 3)
    for (query, start, end, *_), listed, few in zip(some.tolist(), every, three, strict=True):
        assert sorted(listed) == sorted(oracles.occurrences(sequences, reads[query][start:end]))
        assert len(set(few) & set(listed)) == len(few) == min(3, len(listed))
    for (query, start, end, *_), [(sequence, at, strand)] in zip(found.tolist(), first_places[0], strict=True):
        there = sequences[sequence][at : at + end - start]
        assert (oracles.rc(there) if strand == "-" else there) == reads[query][start:end]
    return np.mean(long["shift"] != 0)


@pytest.mark.parametrize(("min_length", "min_count"), [(1, 1), (9, 1), (19, 1), (31, 1), (60, 1), (15, 2)])
@pytest.mark.parametrize("trial", range(2))
def test_unlike_sequences(rng, index_of, layout, trial, min_length, min_count):
    sequences = unlike_sequences(rng)
    searcher = index_of(sequences, layout=layout)._searcher
    assert searcher._index.tunnels.copy_bits == 0
    inside = check(rng, searcher, sequences, reads_of(rng, sequences, 40), min_length, min_count)
    assert inside > 0.3 if min_count == 1 else inside == 0  # these tunnels have one copy


@pytest.mark.parametrize(
    ("copies", "length", "variants", "min_length", "min_count"),
    [
        (2, 4000, 9, 31, 1),
        (3, 4000, 9, 19, 2),
        (12, 1500, 9, 1, 1),
        (30, 1500, 20, 31, 1),
        (30, 1500, 20, 19, 9),
        (150, 900, 40, 25, 2),
        (1000, 400, 12, 31, 1),
    ],
)
@pytest.mark.parametrize("long", [0, 1 << 20])
def test_like_sequences(rng, index_of, monkeypatch, layout, long, copies, length, variants, min_length, min_count):
    monkeypatch.setattr("rbindex.tunnels.shared.LONG", long)
    monkeypatch.setattr("rbindex.tunnels.planning.LEAST_SHARE_TOGETHER", 0)
    sequences = haplotypes(rng, copies, length, variants)
    searcher = index_of(sequences, layout=layout)._searcher
    assert searcher._index.tunnels.copy_bits > 0 and searcher._index.tunnels.are_long == (long == 0)
    assert check(rng, searcher, sequences, reads_of(rng, sequences, 50), min_length, min_count) > 0.3


@pytest.mark.parametrize("long", [0, 1 << 20])
def test_tunnels_that_are_cut_or_left_out(rng, index_of, monkeypatch, long):
    monkeypatch.setattr("rbindex.tunnels.shared.LONG", long)
    monkeypatch.setattr("rbindex.tunnels.tracing.LONGEST", 45)
    monkeypatch.setattr("rbindex.tunnels.tracing.GROUPS_AT_ONCE", 32)
    monkeypatch.setattr(budget, "LEAST_TUNNEL_BYTES", 9000)
    monkeypatch.setattr(budget, "TIMES_ROPEBWT3", 0)
    sequences = haplotypes(rng, 30, 2500, 25)
    searcher = index_of(sequences)._searcher
    assert 0.05 < check(rng, searcher, sequences, reads_of(rng, sequences, 80), 19, 1) < 0.95


@pytest.mark.parametrize("farthest_list", [60, 1 << 20])
def test_genomes_from_lists_are_those_of_the_located_copies(rng, tmp_path, monkeypatch, layout, farthest_list):
    """Genomes have several contigs, and these do not come together."""
    monkeypatch.setattr("rbindex.tunnels.shared.LONG", 1 << 20)
    monkeypatch.setattr("rbindex.tunnels.planning.ROWS_PER_POSITION", farthest_list)
    sequences = haplotypes(rng, 150, 1500, 60)
    path = write(tmp_path / "all.fa", fasta({b"g%d#0#c%d" % (n % 70, n): seq for n, seq in enumerate(sequences)}))
    searcher = rbstream.build(path, tmp_path / "x.rbi", layout=layout)._searcher
    reads = reads_of(rng, sequences, 150)
    smems = searcher.smems(as_queries(reads), 12)
    holders, located = searcher.holders(smems["row"], smems["count"]), places_of(searcher, smems, 1 << 30)
    assert smems["count"].max() > 100
    for own, places in zip(np.split(holders.genome, holders.first[1:-1]), located, strict=True):
        assert sorted(own) == sorted({sequence % 70 for sequence, _, _ in places})
    for number in rng.sample(range(len(smems)), 40):
        pattern = reads[smems["query"][number]][smems["start"][number] : smems["end"][number]]
        assert sorted(located[number]) == sorted(oracles.occurrences(sequences, pattern))
    copies, _ = locate(searcher._index, smems["row"], smems["count"], 1 << 30, HAS_GENOMES | HAS_POSITIONS)
    assert np.mean(copies < 0) > 0.1  # so many came from lists of genomes


def test_groups_that_fork_at_once_have_lists_too(rng, tmp_path):
    """Among these genomes there is a variant at nearly every base."""
    stem = dna(rng, 400)
    sequences = [substitute(stem, *rng.sample(range(400), 3)) for _ in range(600)]
    path = write(tmp_path / "all.fa", fasta({b"g%d#0#c" % n: seq for n, seq in enumerate(sequences)}))
    searcher, reads = rbstream.build(path, tmp_path / "x.rbi")._searcher, reads_of(rng, sequences, 40)
    check(rng, searcher, sequences, reads, 19, 1)
    patterns = [stem[at : at + 20] for at in range(0, 380, 10)]
    smems = searcher.smems(as_queries(patterns), 20)
    holders = searcher.holders(smems["row"], smems["count"])
    for pattern, own in zip(patterns, np.split(holders.genome, holders.first[1:-1]), strict=True):
        assert sorted(own) == [number for number, seq in enumerate(sequences) if pattern in seq]
    copies, _ = locate(searcher._index, smems["row"], smems["count"], 1 << 30, HAS_GENOMES | HAS_POSITIONS)
    assert np.mean(copies < 0) > 0.3


def test_lists_are_evenly_spaced_along_every_allele(rng):
    """A loop of 300 tunnels, each with a twin that leads to the same next one."""
    order = np.array(rng.sample(range(300), 300))
    successors, costs = np.empty(300, np.int64), np.array(rng.choices(range(5, 30), k=300))
    successors[order] = np.roll(order, -1)
    stretches = stretches_of(np.tile(successors, 2), np.tile(costs, 2), np.ones(600, np.bool_))
    has_list = evenly_spaced(stretches, np.ones(600, np.int64), 60)
    gaps = np.diff(costs[order].cumsum()[has_list[order]])
    assert 54 <= has_list.sum() <= 60 and np.count_nonzero(has_list[:300] != has_list[300:]) <= 1
    assert np.count_nonzero(np.abs(gaps - np.median(gaps)) > 40) <= 1  # where the loop is cut


def test_a_pattern_may_have_more_rows_than_a_kmer_table_can_count():
    """As every short one has in a hundred human genomes. Here the rows that start with A, and no others, hold C."""
    bwt = bwt_from_runs(np.array([1, 0, 2, 3]), np.array([1 << 31, 1 << 31, 9, 9]))
    assert np.column_stack(rows_of(bwt, np.array([[1, 0], [0, 1]]))).tolist() == [[1 << 31, 1 << 32], [0, 1 << 31]]
    assert trigger_count(choose_triggers(bwt, bwt.rows // 2)) == 1 << 31


@pytest.mark.parametrize(("differences", "are_shared"), [(80, True), (800, False)])
def test_two_people_share_tunnels_and_two_species_do_not(rng, index_of, differences, are_shared):
    one = dna(rng, 40_000)
    other = substitute(one, *rng.sample(range(len(one)), differences))[:36_000] + dna(rng, 4000)
    assert (index_of([one, other])._searcher._index.tunnels.copy_bits > 0) == are_shared


def test_tunnels_keep_to_their_room_among_scattered_n(rng, index_of, monkeypatch):
    monkeypatch.setattr(budget, "LEAST_TUNNEL_BYTES", 0)
    index = index_of([b"N".join(dna(rng, 30) for _ in range(3000))])._searcher._index
    assert index.tunnels.words.nbytes <= budget.budget_for(index.bwt).tunnel_bytes
