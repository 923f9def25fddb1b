import itertools
import re

import pytest

import oracles
from rbstream import Scoring
from support import dna, mutate, read_from, substitute


def deletions_in(cigar, target):
    """For each that two or more matches follow, its first base and the base after it."""
    at = 0
    for (size, kind), (next_size, next_kind) in itertools.pairwise(re.findall(r"(\d+)(.)", cigar)):
        if kind == "D" and next_kind == "=" and int(next_size) > 1:
            yield target[at], target[at + int(size)]
        at += int(size) * (kind != "I")


@pytest.mark.parametrize("like_ropebwt3", [False, True])
def test_each_haplotype_is_in_the_text_as_its_line_says(rng, index_of, layout, like_ropebwt3):
    gene = b"".join(dna(rng, rng.randint(1, 3)) * rng.choice([1, 1, 1, 4]) for _ in range(60))
    sequences = [mutate(rng, gene, rng.randrange(4)).replace(b"N", b"A") for _ in range(30)] * 2
    index, deletions = index_of(sequences, layout=layout), []
    for _ in range(30):
        query = read_from(rng, sequences, 120, rng.randrange(3))
        found = index.haplotypes(query, both_strands=True, like_ropebwt3=like_ropebwt3)
        assert found == sorted(found, key=lambda one: (one.strand, -one.score))
        for one in found:
            strand = query if one.strand == "+" else oracles.rc(query)
            cigar, target = oracles.haplotype_of(one.cs, strand)
            assert oracles.replay(cigar, strand, target, Scoring())[:2] == (one.score, one.edits)
            assert one.count == len(oracles.occurrences(sequences, target))
            deletions += deletions_in(cigar, target)
    assert deletions and (like_ropebwt3 or all(first != after for first, after in deletions))


@pytest.mark.parametrize("costs", [(1, 3, 5, 2), (2, 4, 1, 1), (3, 2, 0, 2)], ids=str)
def test_ropebwt3s_rules_in_an_unbounded_band(rng, index_of, layout, costs):
    """An alignment that starts with a gap is not listed, and hides the others at its place."""
    scoring, lost = Scoring(*costs, min_score=1, band=2000), 0
    sequences = [base := dna(rng, 60), mutate(rng, base, 4), dna(rng, 25)]
    index, strings = index_of(sequences, layout=layout), oracles.strings_of(sequences)
    for _ in range(25):
        query = base[:12] + mutate(rng, base[12 : rng.randint(20, 50)], rng.randrange(5)) + dna(rng, 1)
        best, gapped = map(max, *(oracles.best_scores_above_zero(query, string, scoring) for string in strings))
        found = index.align(query, end_to_end=True, like_ropebwt3=True, scoring=scoring)
        score = sum(one.score for one in found)
        assert score == best if best > gapped else score <= best
        lost += max(oracles.smith_waterman(query, string, scoring, True) for string in strings) > best
    assert lost


def test_which_haplotypes_are_listed(rng, index_of):
    left, core, right = dna(rng, 40), dna(rng, 101), dna(rng, 40)
    alleles = [core] * 3 + [substitute(core, 50)] * 2 + [substitute(core, 30, 99), substitute(core, 10, 20, 40)]
    index = index_of([left + allele + right for allele in alleles])

    def listed(**options):
        return [(one.count, one.edits) for one in index.haplotypes(core, **options)]

    every = [(3, 0), (2, 1), (1, 2), (1, 3)]
    assert listed() == every and listed(like_ropebwt3=True) == [(3, 0), (2, 1), (1, 3)]
    assert [listed(within=within) for within in (0, 3, 4, 8)] == [every[:size] for size in (1, 1, 2, 3)]
    assert [listed(max_hits=copies) for copies in (1, 3, 4, 6, 99)] == [every[:size] for size in (1, 1, 2, 3, 4)]
    assert [one.edits for one in index.align(core, end_to_end=True, every=True, within=4)] == [0, 1]
