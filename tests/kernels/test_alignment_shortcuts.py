"""Each thing that spares BWA-SW work, against BWA-SW without any."""

import numpy as np
import pytest

import oracles
from rbindex.align import long_indels, modes, prefilter, seeding
from rbindex.align.bwasw import workspace
from rbindex.align.bwasw.loop import align_regions
from rbindex.align.bwasw.workspace import HAPLOTYPES, LOCAL, X_DROP_IN_MATCHES, Limits, limits_for, no_guide
from rbindex.align.scoring import LARGEST_SCORE, Scoring
from rbindex.alphabet import FROM_LETTER, LETTERS
from rbindex.arrays import offsets
from rbindex.formats.rbi import open_index
from rbindex.search.excerpts import whole
from rbindex.search.kmers import kmer_table
from rbindex.search.locating.extract import symbols_before
from rbindex.search.queries import MARGIN, Queries, make_spans
from rbindex.threads import Threads
from support import dna, mutate, read_from, substitute

PLAIN = Limits(row_drop=LARGEST_SCORE, x_drop=LARGEST_SCORE, guessed_loss=0, widest_glide=0)


def queries_of(reads):
    letters = np.frombuffer(b"N" * MARGIN + b"N".join([*reads, b"N" * MARGIN]), np.uint8)
    return Queries(FROM_LETTER[letters], offsets(np.array([len(read) + 1 for read in reads])) + MARGIN)


@pytest.fixture
def contents_of(index_of):
    return lambda sequences, **options: open_index(index_of(sequences, **options)._searcher.name)


def haplotypes(rng):
    """Eight of them, with a diverged duplication."""
    repeat = dna(rng, 300)
    made = [dna(rng, 1000) + repeat + dna(rng, 1000) + mutate(rng, repeat, 8) + dna(rng, 500)]
    while len(made) < 8:
        made.append(mutate(rng, rng.choice(made), 6))
    return made


def mixed_reads(rng, sequences):
    """More than there are lanes: exact, with errors, diverged, partly foreign, foreign and empty."""
    kinds = (150, 0), (150, 1), (150, 3), (900, 4), (400, 25)
    reads = [read_from(rng, sequences, length, edits) for length, edits in kinds * 16]
    reads += [dna(rng, 200) + read_from(rng, sequences, 80, 3) + dna(rng, 200) for _ in range(12)]
    return [*reads, dna(rng, 500), b"", b"ACG", b"N" * 40]


def listed(found):
    """All that is reported of each alignment."""
    fields = found.records[["query", "start", "end", "score", "row", "count"]].tolist()
    ops = [found.ops[first:end].tobytes() for first, end in found.records[["first_op", "end_op"]].tolist()]
    return list(zip(fields, ops, strict=True))


def aligned_with(index, queries, guide, limits, monkeypatch, mode=LOCAL):
    monkeypatch.setattr(workspace, "limits_for", lambda *_: limits)
    return align_regions(index.bwt, index.kmers, queries, whole(queries), Scoring(), mode, guide)


@pytest.mark.parametrize(
    ("shortcuts", "may_lose"),
    [("losses", 0), ("losses guessed_loss", 0), ("row_drop", 0), ("x_drop", 0), ("may_end", 0.003), ("floor", 0.003)],
)
def test_shortcuts_keep_the_scores(rng, contents_of, monkeypatch, shortcuts, may_lose):
    """What is taken for chance may now and then be the weak end of an alignment, so those lose a share of the total."""
    sequences = haplotypes(rng)
    index, queries = contents_of(sequences), queries_of(mixed_reads(rng, sequences))

    def with_shortcuts(plain, usual):
        return plain._replace(**{name: getattr(usual, name) for name in shortcuts.split() if name in usual._fields})

    guide = with_shortcuts(no_guide(queries), seeding.find_guide(index, queries, Scoring()))
    limits = with_shortcuts(PLAIN, limits_for(Scoring(), LOCAL)._replace(x_drop=X_DROP_IN_MATCHES))
    plain, quick = (
        np.bincount(found.records["query"], found.records["score"], len(queries.starts))
        for found in (
            aligned_with(index, queries, *how, monkeypatch) for how in ((no_guide(queries), PLAIN), (guide, limits))
        )
    )
    assert np.count_nonzero(plain) > 75
    assert np.maximum(plain - quick, 0).sum() <= may_lose * plain.sum()


def with_gap(rng, genome, inserted, left, right):
    """A read, and its score across the gap. A deletion is negative."""
    at = rng.randrange(left, len(genome) - right - 50)
    read = genome[at - left : at] + dna(rng, max(0, inserted)) + genome[at + max(0, -inserted) :][:right]
    return rng.choice([read, oracles.rc(read)]), left + right - 5 - 2 * abs(inserted)


def scores_of(found, queries):
    return np.bincount(found.records["query"], found.records["score"], len(queries.starts) - 1)


GAPS = [sign * size for size in range(1, 51) for sign in (1, -1)]


def test_pruning_costs_no_score_on_reads_with_one_gap(rng, contents_of, monkeypatch):
    genome = dna(rng, 20_000)
    flanks = [(75, 75), (300, 200), *((left, 150 - left) for left in (11, 14, 20, 30, 45, 110, 125, 138))]
    reads, across = zip(*(with_gap(rng, genome, gap, *sides) for gap in GAPS for sides in flanks), strict=True)
    index, queries = contents_of([genome]), queries_of(reads)
    found = scores_of(modes.align(index, queries, whole(queries), Scoring(), False, False), queries)
    assert (found >= across).all()
    assert (found >= scores_of(aligned_with(index, queries, no_guide(queries), PLAIN, monkeypatch), queries)).all()


def test_a_long_gap_is_bridged_beside_a_mismatch_and_among_copies(rng, contents_of):
    repeat = dna(rng, 400)
    index = contents_of([repeat, *(substitute(repeat, *rng.sample(range(400), 25)) for _ in range(300))])
    reads, across = zip(*(with_gap(rng, repeat, gap, 130, 130) for gap in GAPS), strict=True)
    found = modes.align(index, queries := queries_of(reads), whole(queries), Scoring(), False, False)
    assert (scores_of(found, queries) >= across).all()

    index = contents_of([repeat])
    queries = queries_of([substitute(read, rng.choice([118, 124, -125, -119])) for read in reads])
    found = modes.align(index, queries, whole(queries), Scoring(), False, False)
    assert (scores_of(found, queries) >= np.array(across) - 4).all()


def test_the_bases_before_a_match_are_read_from_a_copy_of_it(rng, contents_of, layout):
    repeat = dna(rng, 60)
    sequences = [dna(rng, 40) + b"NN" + dna(rng, 10) + repeat + dna(rng, 150) for _ in range(3)]
    index, strings = contents_of(sequences, layout=layout), oracles.strings_of(sequences)
    places = [(query, start, start + size) for query in range(3) for start in range(42, 100) for size in (20, 70, 150)]
    rows = long_indels._rows_of(index, queries_of(sequences), make_spans(*np.array(places).T))
    suffixes = oracles.sorted_suffixes(strings)
    for (query, start, end), row, symbols in zip(places, rows, symbols_before(index.bwt, rows, 30), strict=True):
        string, offset = suffixes[row]
        assert strings[string][offset:].startswith(sequences[query][start:end])
        assert LETTERS[symbols].tobytes() == strings[string][offset - 30 : offset]


def test_long_gaps_are_found_however_many_smems_are_taken_at_once(rng, contents_of, monkeypatch):
    genome = dna(rng, 5000)
    index, queries = contents_of([genome]), queries_of([with_gap(rng, genome, gap, 75, 75)[0] for gap in GAPS])
    together = seeding.find_guide(index, queries, Scoring()).indel_lengths
    monkeypatch.setattr(long_indels, "SMEMS_AT_ONCE", 3)
    assert together.max() == long_indels.LONGEST_INDEL
    assert (seeding.find_guide(index, queries, Scoring()).indel_lengths == together).all()


@pytest.mark.parametrize("mode", [LOCAL, HAPLOTYPES])
def test_gliding_changes_nothing(rng, contents_of, monkeypatch, layout, mode):
    sequences = haplotypes(rng)
    index, queries = contents_of(sequences, layout=layout), queries_of(mixed_reads(rng, sequences))
    usual = limits_for(Scoring(), mode)
    stepped = aligned_with(index, queries, no_guide(queries), usual._replace(widest_glide=0), monkeypatch, mode)
    assert listed(aligned_with(index, queries, no_guide(queries), usual, monkeypatch, mode)) == listed(stepped)


@pytest.mark.parametrize("every", [False, True])
def test_alignments_depend_on_neither_the_batch_nor_the_layout(rng, contents_of, every):
    sequences = haplotypes(rng)
    dense, runs = (contents_of(sequences, layout=layout) for layout in ("dense", "runs"))
    reads = mixed_reads(rng, sequences)

    def aligned(index, some):
        queries = queries_of(some)
        found = modes.align(index, queries, whole(queries), Scoring(), False, every)
        return [(fields[1:], ops) for fields, ops in listed(found)]

    together = aligned(dense, reads)
    assert together == [one for read in reads for one in aligned(runs, [read])]
    assert together == aligned(dense._replace(kmers=kmer_table(dense.bwt, 1, Threads())), reads)


@pytest.mark.parametrize("costs", [(1, 3, 5, 2), (2, 9, 0, 1), (1, 40, 30, 1), (3, 2, 0, 2)])
def test_no_alignment_loses_less_than_the_guide_says(rng, contents_of, costs):
    sequences, scoring = [dna(rng, 70)], Scoring(*costs)
    index, positive = contents_of(sequences), 0
    for _ in range(6):
        read = mutate(rng, sequences[0][5:65], 3)
        losses = seeding.find_guide(index, queries_of([read]), scoring).losses[MARGIN:]
        for end in range(1, len(read), 9):
            strings = oracles.strings_of(sequences)
            pieces = (read[start:end] for start in range(0, end, 6))
            best = max(oracles.smith_waterman(piece, string, scoring, True) for piece in pieces for string in strings)
            assert best <= end * scoring.match - losses[end - 1]
            positive += losses[end - 1] > 0
    assert positive


def passes(text, read, thresholds, origin):
    """The prefilter's search, by looking its targets up in the text."""
    ways, forks = [(b"", 0, 0)], 0
    for target, taken, score in ways:
        if target not in text:
            continue
        if score >= thresholds.passing or forks > prefilter.MOST_FORKS:
            return True
        if taken > origin:
            continue
        base = read[origin - taken : origin - taken + 1]
        ways += [(base + target, taken + 1, score + 1)] * (base != b"N")
        if taken >= thresholds.seed and score - prefilter.MISMATCH_COST >= thresholds.floor:
            forks, others = forks + 1, [other + target for other in (b"A", b"C", b"G", b"T") if other != base]
            ways += [(other, taken + 1, score - prefilter.MISMATCH_COST) for other in others]
            if score - prefilter.GAP_COST + 1 >= thresholds.floor and text.count(base + target) < text.count(target):
                ways += [(other, taken, score - prefilter.GAP_COST) for other in others]
                ways.append((target, taken + 1, score - prefilter.GAP_COST))
    return False


def test_the_prefilter_passes_what_a_plain_search_does(rng, contents_of, layout):
    sequences, thresholds = [dna(rng, 3000)], prefilter.Thresholds(seed=9, floor=6, passing=17)
    index, text = contents_of(sequences, layout=layout), b"$".join(oracles.strings_of(sequences))
    reads = [mutate(rng, sequences[0][:1500], 170), dna(rng, 300), b"", mutate(rng, sequences[0][-200:], 15)]
    queries = queries_of(reads)
    expected = [
        start + at
        for start, read in zip(queries.starts, reads, strict=False)
        for at in range(thresholds.seed - 1, len(read), prefilter.STRIDE)
        if passes(text, read, thresholds, at)
    ]
    assert len(expected) > 50
    assert prefilter.passing_origins(index, queries, thresholds, np.zeros_like(queries.text)).tolist() == expected


def test_foreign_sequence_is_spared_the_band(rng, contents_of):
    guide = seeding.find_guide(contents_of([dna(rng, 20_000)]), queries_of([dna(rng, 20_000)]), Scoring())
    assert guide.may_end.mean() < 0.01
