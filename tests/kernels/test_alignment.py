import pytest

import oracles
from rbindex.align import alignments
from rbindex.align.bwasw import recurrence, workspace
from rbstream import Scoring
from support import dna, mutate, read_from, substitute

EXACT = {"band": 5000, "seed": 1, "min_score": -10_000}
COSTS = (1, 3, 5, 2), (2, 4, 1, 1), (3, 2, 0, 2), (5, 9, 7, 1), (2, 9, 0, 1), (1, 0, 2, 1)
SCORINGS = [Scoring(*costs, **EXACT) for costs in COSTS]


def check_replay(found, query, sequences, scoring):
    name, start, end, strand = found.location
    piece = query[found.start : found.end]
    target = sequences[int(name[1:])][start:end]
    replayed = oracles.replay(found.cigar, piece if strand == "+" else oracles.rc(piece), target, scoring)
    assert replayed == (found.score, found.edits, found.cs)


@pytest.mark.parametrize("end_to_end", [False, True], ids=["local", "end-to-end"])
@pytest.mark.parametrize("scoring", SCORINGS, ids=range(len(SCORINGS)))
def test_an_unbounded_band_is_exact(rng, index_of, layout, scoring, end_to_end):
    for letters in b"ACGT", b"AACN":
        sequences = [base := dna(rng, 50, letters), mutate(rng, base, 4), dna(rng, 25)]
        index = index_of(sequences, layout=layout)
        for _ in range(20):
            query = b"A" + read_from(rng, sequences, 30, rng.randrange(6))
            (found,) = index.align(query, end_to_end=end_to_end, scoring=scoring)
            strings = oracles.strings_of(sequences)
            assert found.score == max(oracles.smith_waterman(query, string, scoring, end_to_end) for string in strings)
            check_replay(found, query, sequences, scoring)


def test_long_alignments_survive_collection_and_growth(rng, index_of, monkeypatch):
    sequences = [dna(rng, 6000)]
    index, query = index_of(sequences), mutate(rng, sequences[0], 80)
    (roomy,) = index.align(query)
    check_replay(roomy, query, sequences, Scoring())
    assert roomy.end - roomy.start > 5800

    def cramped(bwt, scoring, widest, edits, scale):
        matrix = recurrence.new_matrix(bwt, scoring, widest, edits, scale)
        return matrix._replace(traceback=alignments.new_traceback(50 * scale))

    monkeypatch.setattr(workspace, "new_matrix", cramped)
    assert index.align(query) == [roomy]


@pytest.mark.parametrize("filler", [b"N", b"C"])
def test_end_to_end_work_is_linear_in_what_cannot_match(rng, index_of, monkeypatch, filler):
    """No deletion can close on such a base, so none raises the floor that would end them."""
    sequences, matrices = [dna(rng, 3000, b"AT" if filler == b"C" else b"ACGT")], []
    index, scoring = index_of(sequences), Scoring(min_score=-1_000_000)

    def counted(*args):
        matrices.append(recurrence.new_matrix(*args))
        assert len(matrices) <= 2
        return matrices[-1]

    monkeypatch.setattr(workspace, "new_matrix", counted)
    query = sequences[0][:100] + filler * 1000 + sequences[0][100:200]
    (found,) = index.align(query, end_to_end=True, scoring=scoring)
    check_replay(found, query, sequences, scoring)


def test_the_seed_rule(rng, index_of):
    seq = dna(rng, 200)
    index, query = index_of([seq]), substitute(seq, *range(9, 200, 10))
    assert index.align(query) == []
    assert index.align(query, scoring=Scoring(seed=9))[0].score == 123


def test_split_finds_each_part_of_a_chimera(rng, index_of, layout):
    sequences = [dna(rng, 3000)]
    query = sequences[0][100:400] + dna(rng, 200) + oracles.rc(sequences[0][2000:2500]) + sequences[0][1000:1100]
    found = index_of(sequences, layout=layout).align(query, every=True)
    assert [(round(one.score, -2), one.location.strand) for one in found] == [(500, "-"), (300, "+"), (100, "+")]
    for one in found:
        check_replay(one, query, sequences, Scoring())


def test_each_haplotype_is_counted_once(rng, index_of, layout):
    left, core, right = dna(rng, 80), dna(rng, 101), dna(rng, 80)
    alleles = {
        core: 7,
        substitute(core, 50): 4,
        substitute(core, 0): 3,
        substitute(core, 20, 100): 2,
        core[:40] + core[43:]: 1,
    }
    index = index_of(
        [left + allele + right for allele, copies in alleles.items() for _ in range(copies)], layout=layout
    )
    found = index.align(core, end_to_end=True, every=True)
    assert [(one.edits, one.count) for one in found[:1]] == [(0, 7)]
    assert sorted((one.edits, one.count) for one in found) == [(0, 7), (1, 3), (1, 4), (2, 2), (3, 1)]


def gene_family(rng, gene):
    """A sequence with copies of a gene on both strands, and where they lie. Some differ at their very ends."""
    alleles = [gene] * 3 + [substitute(gene, *rng.sample(range(len(gene)), edits)) for edits in (1, 2, 3, 5)]
    alleles += [substitute(gene, 0, 2), substitute(gene, -1, -4), gene[:4] + gene[6:], gene[:-5] + b"G" + gene[-5:]]
    alleles += [gene[:90] + gene[96:], gene[:200] + dna(rng, 4) + gene[200:]]
    rng.shuffle(alleles)
    locus, middles = dna(rng, 50), []
    for allele in alleles:
        middles.append(len(locus) + len(allele) // 2)
        locus += rng.choice([allele, oracles.rc(allele)]) + dna(rng, rng.choice([0, 3, 60]))
    return locus + dna(rng, 50), middles


@pytest.mark.parametrize(("band", "may_miss"), [(25, 2), (50, 1), (100, 1), (200, 1), (400, 0)])
def test_each_gene_copy_is_listed_once(rng, index_of, band, may_miss):
    """In a narrow band, chance crowds out a copy that differs in the first bases taken, or by a long gap."""
    genes = [dna(rng, 300) for _ in range(6)]
    loci, middles = zip(*(gene_family(rng, gene) for gene in genes), strict=True)
    index, missed = index_of(loci), 0
    for gene, copies in zip(genes, middles, strict=True):
        found = index.align(gene, end_to_end=True, every=True, max_hits=50, scoring=Scoring(band=band))
        listed = [copy for one in found for copy in copies if one.location.start < copy < one.location.end]
        assert len(set(listed)) == len(listed) == len(found)
        missed += len(copies) - len(listed)
        for one in found:
            check_replay(one, gene, loci, Scoring())
    assert missed <= may_miss * len(genes)


def test_copies_that_overlap_in_a_tandem_array_are_places_of_their_own(rng, index_of):
    unit = dna(rng, 40)
    index = index_of([dna(rng, 50) + unit * 3 + substitute(unit, 20) + unit + dna(rng, 50)])
    found = index.align(unit * 2, end_to_end=True, every=True, max_hits=9, scoring=Scoring(band=200, min_score=60))
    assert sorted(one.location.start for one in found) == [50, 90, 130, 170]


def test_a_gap_is_narrowed_from_both_sides(rng, index_of):
    """Beside the insert lie 100 known bases without a seed, which only an alignment from further out can reach."""
    seq = dna(rng, 1000)
    diverged = substitute(seq, *range(400, 600, 9))
    index, query = index_of([seq]), diverged[:500] + dna(rng, 300) + diverged[500:]
    for strand in query, oracles.rc(query):
        ((start, end),) = index.gaps(strand, align=True)
        assert abs(start - 500) < 15 and abs(end - 800) < 15


def test_gaps_keep_only_what_cannot_be_aligned(rng, index_of):
    seq = dna(rng, 9000)
    diverged = substitute(seq, *range(7, 9000, 25))
    index, replaced = index_of([seq]), diverged[:4000] + dna(rng, 600) + diverged[4600:]
    assert index.gaps(diverged) == [(0, 9000)]
    assert index.gaps(substitute(seq, 500), align=True) == []
    ((start, end),) = index.gaps(replaced, align=True, min_gap=50)  # one alignment could afford to run through it
    assert abs(start - 4000) < 30 and abs(end - 4600) < 30


@pytest.mark.parametrize("unit", [b"A", b"CA", b"GGAAT"])
def test_reads_within_and_beyond_a_long_repeat(rng, index_of, unit):
    sequences = [dna(rng, 300) + unit * 400 + dna(rng, 300)]
    index = index_of(sequences)
    for query, least in (unit * 1000, len(unit) * 400), (sequences[0][200:600], 400):
        (found,) = index.align(query)
        assert found.score >= least
        check_replay(found, query, sequences, Scoring())
        assert index.gaps(substitute(query, 50), align=True) == []
