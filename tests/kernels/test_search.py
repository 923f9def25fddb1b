import numpy as np
import pytest
from bwts import bwt_from_runs, bwt_from_text

import oracles
from rbindex.construction.bitmap import make_bitmap
from rbindex.search.complexity import varied_spans
from rbindex.search.kmers import kmer_table, usual_kmer_length
from rbindex.search.queries import covered_bases, find_gaps, lengths_of, make_spans, spans_of
from rbindex.search.smem.early_stop import EarlyStop
from rbindex.search.smem.pieces import find_smems
from rbindex.threads import Threads
from rbstream.arguments import as_queries
from support import dna, mutate, pangenome, read_from


def small_bwt(sequences, layout):
    return bwt_from_text(oracles.bwt_text(oracles.strings_of(sequences)), dense=layout == "dense", superblock_shift=12)


def mixed_queries(rng, sequences, count):
    reads = [read_from(rng, sequences, rng.randrange(1, 200), rng.randrange(6)) for _ in range(count)]
    return [b"", b"N", b"A" * 150, *reads, b"".join(rng.sample(sequences, 3)), dna(rng, 90), b""]


@pytest.mark.parametrize(
    ("min_length", "min_count"), [(1, 1), (3, 5), (8, 1), (11, 1), (13, 2), (19, 1), (31, 1), (25, 3), (70, 9)]
)
def test_smems_equal_brute_force(rng, layout, min_length, min_count):
    sequences = pangenome(rng)
    bwt, reads = small_bwt(sequences, layout), mixed_queries(rng, sequences, 25)
    expected = [
        (n, *smem) for n, read in enumerate(reads) for smem in oracles.smems(sequences, read, min_length, min_count)
    ]
    assert expected
    for k, bitmap_length, shortest_piece in (1, 0, 1), (4, 7, 1), (7, 0, 50), (3, 9, 50), (9, 7, 10_000):
        parts = {"shortest_piece": shortest_piece, "bitmap": make_bitmap(bwt, bitmap_length, Threads())}
        found = find_smems(bwt, kmer_table(bwt, k, Threads()), as_queries(reads), min_length, min_count, **parts)
        assert found[["query", "start", "end", "count"]].tolist() == expected


def test_matches_that_span_pieces_are_found_once(rng, layout):
    sequences = [dna(rng, 400), dna(rng, 300)]
    bwt = small_bwt(sequences, layout)
    query = sequences[0] + sequences[1][100:200] + sequences[0][17:]
    for piece in range(12, 70):
        found = find_smems(
            bwt, kmer_table(bwt, usual_kmer_length(bwt), Threads()), as_queries([query]), 12, shortest_piece=piece
        )
        assert found[["start", "end", "count"]].tolist() == oracles.smems(sequences, query, 12)


@pytest.mark.parametrize("unit_length", [1, 2, 3, 7, 40])
@pytest.mark.parametrize(("min_length", "min_count"), [(5, 1), (31, 1), (20, 3)])
def test_reads_in_tandem_repeats(rng, index_of, unit_length, min_length, min_count):
    endless = dna(rng, unit_length) * 700
    held = [endless[phase : phase + rng.randrange(85, 90)] for phase in range(4)]
    sequences = [dna(rng, 300) + part + dna(rng, 300) for part in held]
    index = index_of(sequences)._searcher._index
    reads = [sequences[0][250:300] + mutate(rng, endless[:700], edits) + sequences[1][-330:] for edits in range(4)]
    reads += [endless[:400], oracles.rc(endless[3:500])]
    expected = [
        (n, *smem) for n, read in enumerate(reads) for smem in oracles.smems(sequences, read, min_length, min_count)
    ]
    for piece in 1, 130, 100_000:
        parts = {"tunnels": index.tunnels, "shortest_piece": piece}
        found = find_smems(index.bwt, index.kmers, as_queries(reads), min_length, min_count, **parts)
        assert found[["query", "start", "end", "count"]].tolist() == expected


def test_a_long_read_in_a_long_repeat(index_of):
    """Walking each of these SMEMs would take a hundred billion steps."""
    found = index_of([b"C" + b"A" * 100_000 + b"G"]).smems_batch([b"A" * 600_000])
    assert (found["start"] == np.arange(500_001)).all() and (found["end"] - found["start"] == 100_000).all()


def test_smem_counts_past_32_bits():
    """The BWT of one poly-A sequence and its other strand has a closed form."""
    length = 5_000_000_000
    bwt = bwt_from_runs(np.array([0, 3, 0, 5, 3, 5]), np.array([1, 1, length - 1, 1, length - 1, 1]))
    found = find_smems(
        bwt, kmer_table(bwt, 3, Threads()), as_queries([b"A" * 40 + b"C" + b"T" * 33]), 31, min_count=1 << 32
    )
    assert found[["start", "end", "count"]].tolist() == [(0, 40, length - 39), (41, 74, length - 32)]


@pytest.mark.parametrize("variety", [0, 9])
@pytest.mark.parametrize("share", [0, 0.3, 0.9, 1])
def test_stopping_early_keeps_the_verdict(rng, share, variety):
    sequences = pangenome(rng)
    bwt, reads = small_bwt(sequences, "runs"), mixed_queries(rng, sequences, 60)
    queries = as_queries(reads)
    lengths = lengths_of(queries)
    needed = np.maximum(1, (lengths * share).astype(np.int64))
    expected = []
    for read, enough in zip(reads, needed, strict=True):
        evidence = [(a, b) for a, b, _ in oracles.smems(sequences, read, 15) if oracles.variety(read[a:b]) >= variety]
        expected.append(len(read) - sum(b - a for a, b in oracles.gaps(evidence, len(read))) >= enough)
    for piece in 15, 100_000:
        spans = spans_of(
            find_smems(
                bwt,
                kmer_table(bwt, usual_kmer_length(bwt), Threads()),
                queries,
                15,
                1,
                EarlyStop(needed, lengths - needed, variety),
                piece,
                bitmap=make_bitmap(bwt, 9 if variety else 0, Threads()),
            )
        )
        gaps = find_gaps(spans[varied_spans(queries, spans, variety)], lengths)
        assert (covered_bases(gaps, lengths) >= needed).tolist() == expected


def test_the_variety_of_long_spans_that_overlap(rng):
    reads = [mutate(rng, dna(rng, rng.randint(1, 9)) * 400, 4).replace(b"N", b"A") for _ in range(40)]
    cuts = [(n, sorted(rng.choices(range(len(read) + 1), k=30))) for n, read in enumerate(reads)]
    listed = [(n, at[k], at[k + rng.choice([1, 9, 9, 9])]) for n, at in cuts for k in range(21)]
    spans = make_spans(*map(np.array, zip(*listed, strict=True)))
    for needed in range(1, 22):
        wanted = [oracles.variety(reads[n][start:end]) >= needed for n, start, end in listed]
        assert varied_spans(as_queries(reads), spans, needed).tolist() == wanted


def test_gaps_are_what_spans_leave(rng):
    lengths = [rng.randrange(30) for _ in range(200)]
    spans = [
        sorted(tuple(sorted(rng.sample(range(length + 1), 2))) for _ in range(rng.randrange(4) if length else 0))
        for length in lengths
    ]
    flat = make_spans(*np.array([(query, *span) for query, own in enumerate(spans) for span in own]).T)
    expected = [(query, *gap) for query, own in enumerate(spans) for gap in oracles.gaps(own, lengths[query])]
    assert find_gaps(flat, np.array(lengths)).tolist() == expected


@pytest.mark.parametrize("rate", [1, 4, 64, 4096])
def test_locate_finds_every_place_once(rng, index_of, layout, rate):
    sequences = pangenome(rng, 150, 90)
    index = index_of(sequences, layout=layout, sample_rate=rate)
    for _ in range(25):
        pattern = read_from(rng, sequences, rng.choice([2, 6, 20, 60]), 0)
        places = {(f"s{n}", at, at + len(pattern), strand) for n, at, strand in oracles.occurrences(sequences, pattern)}
        assert index.count(pattern) == len(places)
        assert sorted(index.locate(pattern)) == sorted(places)
        for most in 1, 2, 70:
            some = index.locate(pattern, most)
            assert len(some) == len(set(some) & places) == min(most, len(places))


@pytest.mark.parametrize("rate", [0, 1, 32, 8192])
def test_regions_come_back(rng, index_of, layout, rate):
    sequences = [dna(rng, 30_000), b"A", b"N" * 5000 + dna(rng, 9000), dna(rng, 50)]
    index = index_of(sequences, layout=layout, sample_rate=rate)
    for number, seq in enumerate(sequences):
        assert index.sequence(f"s{number}") == seq.decode()
        for _ in range(15):
            start, end = sorted(rng.choices(range(len(seq) + 1), k=2))
            assert index.sequence(f"s{number}", start, end) == seq[start:end].decode()
