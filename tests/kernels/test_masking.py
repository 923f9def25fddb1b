import numpy as np
import pytest
from test_verdict import fragments_of, hard_genomes, hard_read

from oracles import extension, rc
from rbindex.align.scoring import Scoring
from rbindex.search.queries import make_spans
from rbindex.verdict.ends import extended
from rbindex.verdict.judge import Judge, StretchMasker, Verdict
from rbindex.verdict.near import NearRule
from rbindex.verdict.rescue import Rescue
from rbindex.verdict.stretches import joined, windows
from rbstream.arguments import as_queries, exact_rule
from support import dna, mutate, substitute

EXACT = exact_rule({})
RULES = {
    "near": NearRule(EXACT),
    "exact": EXACT,
    "loose": exact_rule({"min_length": 17, "min_count": 2, "min_fraction": 0.3, "count_low_complexity": True}),
    "near, aligning": Rescue(NearRule(EXACT), EXACT, Scoring(), None),
    "exact, aligning": Rescue(EXACT, EXACT, Scoring(min_score=20), 15),
}


def test_extension_equals_the_whole_matrix(rng, index_of, layout):
    genomes = [mutate(rng, dna(rng, rng.choice([0, 9, 70, 70, 190])), 2) for _ in range(80)]
    anchors, reads = [dna(rng, rng.randint(20, 50)) for _ in genomes], []
    for genome in genomes:
        reads.append(
            mutate(rng, genome[: rng.choice([rng.randint(0, 70), 190])], rng.randrange(8))
            + dna(rng, rng.choice([0, 2, 40]))
        )
    built = index_of([anchor + genome for anchor, genome in zip(anchors, genomes, strict=True)], layout=layout)
    searcher, sizes = built._searcher, np.array(list(map(len, anchors)))
    expected = [extension(read, genome, x_drop=28, end_bonus=5)[1] for read, genome in zip(reads, genomes, strict=True)]
    whole = [anchor + read for anchor, read in zip(anchors, reads, strict=True)]
    numbers, lengths = np.arange(len(reads)), np.array(list(map(len, whole)))
    rightward = extended(searcher, as_queries(whole), make_spans(numbers, 0, sizes), 30)
    leftward = extended(searcher, as_queries(map(rc, whole)), make_spans(numbers, lengths - sizes, lengths), 30)
    assert (rightward["end"] - sizes).tolist() == (lengths - sizes - leftward["start"]).tolist() == expected
    assert max(expected) > 160


@pytest.mark.parametrize("longest_gap", [0, 30])
def test_joining_equals_the_plain_version(rng, longest_gap):
    starts = sorted((rng.randrange(9), rng.randrange(600)) for _ in range(70))
    spans, expected = [(query, start, start + rng.choice([1, 20, 90])) for query, start in starts], []
    for query, start, end in spans:
        if expected and expected[-1][0] == query and start <= expected[-1][2] + longest_gap:
            _, start, reach = expected.pop()
            end = max(end, reach)
        expected.append((query, start, end))
    assert joined(make_spans(*zip(*spans, strict=True)), longest_gap).tolist() == expected


def test_windows_overlap_and_are_alike_from_both_ends():
    for length in range(300):
        found = [(start, end) for _, start, end in windows(np.array([7]), np.array([length]), 40, 9).tolist()]
        assert found == [(length - end, length - start) for start, end in reversed(found)]
        assert found[0][0] == 0 and all(end - start <= 40 for start, end in found)
        assert all(any(start <= at <= end - 9 for start, end in found) for at in range(length - 8))


def blanked(reads, spans):
    reads = list(map(bytearray, reads))
    for read, start, end in spans.tolist():
        reads[read][start:end] = b"N" * (end - start)
    return list(map(bytes, reads))


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("spares", [False, True])
def test_nothing_that_matches_is_left(rng, index_of, name, spares):
    sequences = hard_genomes(rng)
    spare = index_of([mutate(rng, seq[: len(seq) // 2], 2) for seq in sequences])._searcher if spares else None
    judge = Judge(index_of(sequences)._searcher, RULES[name], spare)
    reads = [dna(rng, rng.choice([0, 0, 0, 700])).join(hard_read(rng, sequences) for _ in "ab") for _ in range(300)]
    pairs = list(zip(reads[::2], reads[1::2], strict=True))
    verdicts, _, masked = StretchMasker(judge)(fragments_of(pairs))
    left = blanked(reads, masked)
    assert Verdict.MATCH not in judge(fragments_of(list(zip(left[::2], left[1::2], strict=True)))).verdicts
    is_changed = [left[at & ~1 :][:2] != reads[at & ~1 :][:2] for at in range(len(reads))]
    assert (verdicts == Verdict.MATCH).tolist() == is_changed and sum(is_changed) > 30
    assert masked.tolist() == joined(masked, 0).tolist()


def test_a_mask_depends_on_neither_strand_nor_neighbours(rng, index_of):
    sequences = hard_genomes(rng)
    index = index_of(sequences)
    reads = [dna(rng, rng.choice([0, 900])).join(hard_read(rng, sequences) for _ in "abc") for _ in range(150)]
    masked = index.mask(reads).seqs
    assert [rc(read) for read in index.mask(map(rc, reads[::-1])).seqs[::-1]] == masked != reads
    assert [index.mask([read]).seqs[0] for read in reads[:20]] == masked[:20]


@pytest.mark.parametrize("rule", ["near", "exact"])
def test_a_short_stretch_is_found_anywhere_in_a_long_record(rng, index_of, rule):
    host, record, planted = dna(rng, 20_000), b"", []
    for at in range(0, len(host), 100):
        record += dna(rng, 400 + at // 100)
        planted.append((len(record), len(record) + 40))
        record += rng.choice([host[at : at + 40], rc(host[at : at + 40])])
    found = index_of([host]).mask([record + dna(rng, 400_000)], rule=rule).stretches
    assert len(found) == len(planted)
    assert all(0 <= a - c < 20 and 0 <= d - b < 20 for (a, b), (_, _, c, d) in zip(planted, found, strict=True))


def test_a_noisy_stretch_goes_whole_and_what_lies_between_two_stays(rng, index_of):
    host = dna(rng, 9000)
    host = host[:1000] + b"A" * 60 + host[1000:]
    parts = [dna(rng, 900), mutate(rng, host[:3000], 240), dna(rng, 80), mutate(rng, host[3000:6000], 240), b"T" * 99]
    edges = np.cumsum(list(map(len, parts)))[:4].reshape(2, 2)
    found = index_of([host]).mask([b"".join(parts)]).stretches[["start", "end"]].tolist()
    assert len(found) == 2 and np.abs(found - edges).max() <= 20


def test_a_seed_that_ends_in_a_repeat_goes_on_along_its_own_copy(rng, index_of):
    host = dna(rng, 640)
    copies = [dna(rng, 50) + host[300:340] + base + dna(rng, 50) for base in (b"A", b"C", b"G", b"T") * 9]
    index, read = index_of([host, *copies]), substitute(host, *range(339, 640, 14)) + dna(rng, 60)
    for strand, expected in (read, (0, 640)), (rc(read), (60, 700)):
        assert np.abs(np.subtract(index.mask([strand]).stretches[["start", "end"]].tolist(), [expected])).max() < 10


def test_a_seed_in_the_wrong_copy_does_not_end_a_stretch(rng, index_of):
    host = dna(rng, 400)
    read = substitute(host, *range(200, 400, 12)) + dna(rng, 60)
    index = index_of([host, read[195:225]])
    for strand, expected in (read, (0, 400)), (rc(read), (60, 460)):
        assert np.abs(np.subtract(index.mask([strand]).stretches[["start", "end"]].tolist(), [expected])).max() < 10


def test_weak_stretches_go_only_where_they_make_a_match(rng, index_of):
    pieces = b"ACGGTCATTGCTAGCCTGAATCGTACCA", b"CCAGTTCAGGCATGACTTGCAAGTCGAT"
    index = index_of([*pieces, b"A" * 90])
    rest = dna(rng, 40) + b"A" * 80 + dna(rng, 40)
    found = index.mask([pieces[0] + rest + pieces[1], pieces[0] + rest + dna(rng, 900)])
    assert found.stretches["query"].tolist() == [0, 0] and rest[5:-5] in found.seqs[0]


def test_repeats_and_adapters_are_no_stretches(rng, index_of):
    adapter, host = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", dna(rng, 500)
    index = index_of([host[:250] + adapter + host[250:], b"A" * 200, b"CA" * 100])
    foreign = dna(rng, 700).join([b"", adapter, b"A" * 150, b"CA" * 70, b""])
    reads = foreign, substitute(host[:100], 0, 40, 98), host[150:250] + adapter
    assert index.mask(reads).seqs == [foreign, b"N" * 100, b"N" * 100 + adapter]
