import functools
import math

import numpy as np
import pytest
from near_rule import Genomes, worth_of_each_base

from oracles import rc
from rbindex.bwt.lanes import NEVER
from rbindex.construction.bitmap import make_bitmap
from rbindex.fragments import Fragments
from rbindex.search.kmers import kmer_table
from rbindex.search.queries import spans_of
from rbindex.searcher import Searcher
from rbindex.threads import Threads
from rbindex.verdict import near
from rbindex.verdict.chance import SearchSpace, space_of
from rbindex.verdict.exact import cover_of
from rbstream.arguments import as_queries, exact_rule
from support import ROOT, dna, mutate, pangenome, read_from, substitute


def satellite(rng, units):
    return b"".join(rng.choices([b"GGAAT"] * 8 + [b"GGAGT", b"CGAAT", b"GGACT", b"GAAT"], k=units))


def hard_genomes(rng):
    return [
        *pangenome(rng, 400, 4),
        dna(rng, 1500),
        dna(rng, 300, b"AAATTTC"),
        satellite(rng, 80),
        mutate(rng, b"A" * 80 + b"TC" * 40, 5),
    ]


def hard_read(rng, sequences):
    """Noisy pieces of the genomes, among foreign ones."""
    sizes = rng.choices([0, 14, 22, 30, 45, 80, 330], k=rng.randint(1, 3))
    pieces = (read_from(rng, sequences, size, rng.randint(0, size // 9)) for size in sizes)
    return dna(rng, rng.choice([0, 0, 9, 60])).join(pieces)


def fragments_of(fragments):
    reads = [read for fragment in fragments for read in fragment]
    return Fragments(as_queries(reads), np.repeat(np.arange(len(fragments)), list(map(len, fragments))))


def test_evidence_equals_the_plain_rule(rng, index_of, layout):
    sequences = hard_genomes(rng)
    index, genomes = index_of(sequences, layout=layout)._searcher._index, Genomes(sequences)
    fragments = [[hard_read(rng, sequences) for _ in range(rng.randint(1, 2))] for _ in range(250)]
    expected = np.array([genomes.evidence(reads) for reads in fragments])
    flipped = [[rc(read) for read in reversed(reads)] for reads in fragments]
    for k, bitmap_length, given in (1, 0, fragments), (4, 7, fragments), (6, 9, flipped), (6, 15, flipped):
        tables = {
            "kmers": kmer_table(index.bwt, k, Threads()),
            "bitmap": make_bitmap(index.bwt, bitmap_length, Threads()),
        }
        searcher, judged = Searcher(index._replace(**tables), "x"), fragments_of(given)
        bits_found = functools.partial(near.bits_found, searcher, space_of(searcher), judged)
        assert bits_found(np.full(len(given), NEVER)).tolist() == expected.tolist()
        for enough in expected, expected + 1, expected // 2:  # stopping early changes no comparison
            assert ((bits_found(enough) >= enough) == (expected >= enough)).all()
        is_matched = near.matches(searcher, judged)
        assert (is_matched == (expected >= 16 + judged.lengths // 100)).all() and 50 < is_matched.sum() < 230


@pytest.mark.parametrize(("length", "mates"), [(50, 1), (101, 1), (150, 2), (300, 1), (1000, 1), (4000, 1)])
def test_a_lone_stretch_is_found_wherever_it_lies(rng, index_of, length, mates):
    """Decoys share each end of the stretch and go on with the read, to lead a seed's match astray."""
    size = math.ceil((27 + math.ceil(math.log2(length * mates)) + 16 + length * mates // 100) / 2)
    sequences, fragments = [], []
    for at in [*range(0, length - size, 1 + length // 1000 * 10), length - size]:
        stretch, left, right = dna(rng, size), dna(rng, at), dna(rng, length - size - at)
        sequences += stretch, stretch[-16:] + right[:5], left[-5:] + stretch[:16]
        read = left + stretch + right
        if all(sum(worth_of_each_base(strand)[16 : 16 + size]) == 2 * size for strand in around(read, at, size)):
            fragments.append(rng.sample([read, *[dna(rng, length)] * (mates - 1)], mates))
    searcher = index_of([b"N".join(sequences)])._searcher
    assert len(fragments) > 10 and near.matches(searcher, fragments_of(fragments)).all()


def around(read, at, size):
    """Both strands of a stretch, with 16 bases on each side."""
    padded = (b"N" * 16 + read + b"N" * 16)[at : at + size + 32]
    return padded, rc(padded)


def test_sparing_compares_whole_evidence(rng, index_of):
    shared = dna(rng, 600)
    host, spare = ([mutate(rng, shared, 8), dna(rng, 200)] for _ in range(2))
    reads = [read_from(rng, host + spare, 100, rng.randrange(3)) for _ in range(200)]
    found, in_host, in_spare = index_of(host).filter(reads, spare=index_of(spare)), Genomes(host), Genomes(spare)
    is_match = np.array([in_host.matches([read]) for read in reads])
    is_as_good = np.array([in_spare.evidence([read]) >= in_host.evidence([read]) for read in reads])
    assert (found.spared == is_match & is_as_good).all() and (found.matched == is_match & ~is_as_good).all()
    assert found.spared.sum() > 20 < found.matched.sum()


def test_plain_repeats_are_no_evidence_but_their_variants_are(rng, index_of):
    plain = [(unit * 3000)[:3000] for unit in (b"A", b"G", b"CA", b"CAG", b"GATA", b"GGAAT", b"TTAGGG")]
    varied = satellite(rng, 300)
    index = index_of([*plain, varied])
    noisy = [mutate(rng, seq[:length], length // 30) for seq in plain[:3] for length in (50, 150, 3000)]
    noisy += [b"".join(substitute(seq[:60], 30) for _ in range(20)) for seq in plain]
    assert not index.filter(plain + noisy).matched.any()
    assert index.filter([varied[at : at + 150] for at in range(0, 1200, 100)]).matched.all()


def test_differences_and_junctions_do_not_hide_a_short_read(rng, index_of):
    host = dna(rng, 3000)
    snps = [substitute(host[100:150], at) for at in range(50)]
    gaps = [host[200 : 200 + at] + extra + host[201 + at : 250] for at in range(50) for extra in (b"", b"NN")]
    spliced = [host[300 : 300 + at] + host[900 + at : 950] for at in range(50)]
    assert index_of([host]).filter(snps + gaps + spliced).matched.mean() > 0.97


@pytest.mark.parametrize("rule", ["near", "exact"])
def test_too_short_is_what_cannot_match(rng, index_of, rule):
    host = b"ACGGTCATTGCTAGCCTGAATCGTACCAGTTCAGGCATGA"
    index, reads = index_of([host]), [host[:length] for length in range(len(host))]
    for mates in None, reads, [b""] * len(reads):
        found = index.filter(reads, mates, rule=rule)
        assert (found.too_short != found.matched).all() and found.too_short[12] and found.matched[-1]


def test_the_threshold_grows_with_the_index_but_not_with_copies(rng, index_of):
    genome = dna(rng, 2000)
    one, many = (space_of(index_of([genome] * copies)._searcher).places for copies in (1, 30))
    assert one <= many < 2 * one
    human, lengths = SearchSpace(6_200_000_000), np.array([50, 15_000])
    assert (human.seed_length(), human.bits(lengths).tolist()) == (21, [39, 47])


def test_a_seed_grows_by_a_base_at_each_power_of_four():
    for bases in range(10, 25):
        assert [SearchSpace(4**bases + more).seed_length() for more in (-1, 0)] == [bases + 4, bases + 5]


def test_the_manual_gives_the_lengths_of_lone_stretches():
    rows = [line.split("|")[1:-1] for line in (ROOT / "docs/screening.md").read_text().splitlines() if line[:1] == "|"]
    table = {row[0].strip(): row[1:] for row in rows}
    lengths = np.array([int(cell.replace(",", "")) for cell in table["bases in the read or pair"]])
    for name, places in ("up to 67 Mb", 1 << 27), ("a human genome", 6_200_000_000):
        bits = SearchSpace(places).bits(lengths) + near.bits_needed(lengths)
        assert list(map(int, table[name])) == np.ceil(bits / 2).tolist()


@pytest.mark.parametrize("bitmap_length", [0, 7, 9])
def test_searching_for_the_cover_first_changes_no_answer(rng, index_of, bitmap_length):
    sequences = hard_genomes(rng)
    index, rule = index_of(sequences)._searcher._index, near.NearRule(exact_rule({}))
    searcher = Searcher(index._replace(bitmap=make_bitmap(index.bwt, bitmap_length, Threads())), "x")
    reads = [[hard_read(rng, sequences) for _ in range(rng.randint(1, 2))] for _ in range(1500)]
    fragments = fragments_of(reads + [[read_from(rng, sequences, size, 0) + dna(rng, 99)] for size in range(20, 60)])
    (is_matched, _, cover), expected = rule.judge(searcher, fragments, True), near.matches(searcher, fragments)
    assert (is_matched == expected).all() and len(cover.smems) > 300
    plain = cover_of(fragments, rule.exact.smems_of(searcher, fragments, expected))
    assert (
        cover.gaps.tolist() == plain.gaps.tolist() and spans_of(cover.smems).tolist() == spans_of(plain.smems).tolist()
    )
