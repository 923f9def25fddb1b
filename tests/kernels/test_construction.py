import io

import numpy as np
import pytest
from bwts import bwt_from_runs, bwt_from_text, symbols, text_of

import oracles
from rbindex.alphabet import FROM_LETTER, spell
from rbindex.arrays import offsets
from rbindex.bwt.dense import bwt_of_symbols
from rbindex.bwt.runs import is_dense, runs_between, with_layout
from rbindex.construction import bundles, list_ranking, merging, rank_array, rank_array_in_bundles
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.batch import Sketch
from rbindex.construction.builder import Builder
from rbindex.construction.list_ranking import anchors_among, rank_nodes
from rbindex.construction.merging import merge_all, merge_pair
from rbindex.construction.naming import Naming
from rbindex.construction.sample_store import sampled_positions
from rbindex.construction.sampling import take_positions
from rbindex.construction.sorting import parsing
from rbindex.construction.sorting.from_parse import sort_parse
from rbindex.construction.sorting.parsing import Parse
from rbindex.construction.sorting.sais import OWN_SORTER
from rbindex.construction.sorting.strings import sort_strings
from rbindex.formats.fmd import FmdReader, write_fmd
from rbindex.resources import available_memory
from rbindex.samples import NO_ANCHORS, SCATTER, Grid
from rbindex.threads import Threads
from rbindex.tunnels.layout import NO_TUNNELS
from support import dna, like_genomes, mutate, pangenome, write


@pytest.fixture(params=["rbstream", "libsais"])
def sorter(request):
    return OWN_SORTER if request.param == "rbstream" else request.getfixturevalue("libsais")


def sorted_by(sorter, sequences, first=0, **options):
    bounds = offsets(np.array(list(map(len, sequences))))
    return sort_strings(symbols(b"".join(sequences)), bounds, range(first, 2 * len(sequences)), sorter, **options)


def check(built, strings):
    """The BWT is that of `strings`, and its anchors are true."""
    assert text_of(built.bwt) == oracles.bwt_text(strings)
    starts = offsets(np.array(list(map(len, strings))) + 1)
    positions = np.array([starts[string] + offset for string, offset in oracles.sorted_suffixes(strings)])
    assert built.string_bounds.tolist() == starts.tolist()
    assert positions[built.anchors.rows].tolist() == built.anchors.positions.tolist() == sorted(built.anchors.positions)


def stutter(rng):
    """LMS substrings of every length, some of them repeated."""
    runs = [bytes([rng.choice(b"ACGTN")]) * rng.choice([1, 1, 1, 2, 8, 17]) for _ in range(rng.randint(1, 30))]
    return b"".join(runs) * rng.randint(1, 3)


def test_suffixes_of_integers_equal_the_definition(rng, sorter):
    for _ in range(300):
        kinds = rng.choice([1, 2, 3, 50])
        text = [rng.randrange(kinds) for _ in range(rng.randint(1, 40))] * rng.randint(1, 5)
        text[rng.randrange(len(text))] = 0
        order, shares = np.empty(len(text), np.int32), []
        sorter.sort(np.array(text, np.int32), kinds, order, shares.append)
        assert order.tolist() == sorted(range(len(text)), key=lambda at: text[at:])
        assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("narrow", [0, 1 << 30], ids=["64-bit", "32-bit"])
def test_sorting_equals_the_definition(rng, sorter, narrow, monkeypatch):
    monkeypatch.setattr("rbindex.construction.sorting.strings.SYMBOLS_AT_ONCE", 37)
    stutters = [[stutter(rng) for _ in range(rng.randint(1, 3))] * rng.randint(1, 2) for _ in range(20)]
    for sequences in pangenome(rng), [dna(rng, 2) for _ in range(400)], [b"T"], [b"N" * 200], *stutters:
        for first in 0, 1:
            strings = oracles.strings_of(sequences)[first:]
            check(built := sorted_by(sorter, sequences, first, narrow=narrow, anchor_shift=5), strings)
            assert {*built.anchors.positions, *built.string_bounds - 1} >= set(range(0, built.bwt.rows, 32))


def parse_of(sequences):
    parse = Parse()
    for sequence in sequences:
        parse.add(symbols(sequence))
    parse.complete()
    return parse


def sorted_by_parse(sorter, sequences, **options):
    bounds = offsets(np.repeat([len(sequence) + 1 for sequence in sequences], 2))
    return sort_parse(parse_of(sequences), bounds, sorter, Threads(2), **options)


def cut_window(rng):
    while parse_of([window := dna(rng, parsing.WINDOW)]).use_count < 2:
        pass
    return window


def parse_cases(rng):
    base, arm, (cut, other) = dna(rng, 900), dna(rng, 150), (cut_window(rng), cut_window(rng))
    family = [mutate(rng, base, 4) for _ in range(8)]
    return {
        "pangenome": pangenome(rng),
        "exact copies": [base] * 5 + [oracles.rc(base)] * 2,
        "variants": [rng.choice(family)[rng.randrange(200) : rng.randrange(700, 900)] for _ in range(25)],
        "palindromes": [arm + oracles.rc(arm), cut + oracles.rc(cut), b"AT", b"ANT", cut + b"N" + oracles.rc(cut)] * 2,
        "shorter than a window": [dna(rng, rng.randint(1, 17), b"ACGTN") for _ in range(300)],
        "without a cut": [b"A" * 400, b"N" * 300, b"T" * 401, b"N" * 300, b"A" * 90 + b"N" + b"A" * 90],
        "cuts at the ends": [cut, cut + other, cut + base[:99] + cut, cut, cut * 9, b"A" + cut, cut + b"N", cut[1:]],
        "repeats": [(unit := dna(rng, rng.randint(2, 80))) * 9 + cut + unit * 3 for _ in range(6)] * 2,
        "gaps": [base[:200] + b"N" * length + base[200:400] for length in (1, 300, 301, 300, 16)],
    }


@pytest.mark.parametrize("narrow", [0, 1 << 30], ids=["64-bit", "32-bit"])
def test_sorting_by_the_parse_equals_the_definition(rng, sorter, narrow, monkeypatch):
    monkeypatch.setattr(parsing, "PHRASES_AT_ONCE", 7)
    monkeypatch.setattr(parsing, "BASES_AT_ONCE", 1000)
    for _ in range(3):
        for sequences in parse_cases(rng).values():
            built = sorted_by_parse(sorter, sequences, narrow=narrow, anchor_shift=5, superblock_shift=12)
            check(built, oracles.strings_of(sequences))


def test_a_parse_spells_its_sequences(rng):
    for sequences in parse_cases(rng).values():
        parse, middle = parse_of(sequences), rng.randrange(1, len(sequences))
        for part in sequences[:middle], sequences[middle:]:
            assert spell(parse.spell_next(np.array(list(map(len, part))))) == b"".join(part)


def test_copies_on_either_strand_add_nothing_to_the_dictionary(rng):
    once = parse_of([sequence := dna(rng, 100_000)])
    assert parse_of([sequence, oracles.rc(sequence), sequence]).symbols == once.symbols
    assert 50 < len(sequence) / once.use_count < 80


def test_a_sketch_counts_copies_on_either_strand_once(rng):
    one, other, sketch = dna(rng, 200_000), dna(rng, 200_000), Sketch()
    for text, distinct in (one, 1), (one + oracles.rc(one) + one, 1), (one + oracles.rc(one) + one + other, 2):
        assert sketch.distinct_bases(symbols(text)) == pytest.approx(distinct * len(one), rel=0.2)


def test_phrases_with_one_hash_are_told_apart(rng, monkeypatch):
    def spoil(text, cuts, words, real=parsing._hash):
        real(text, cuts, words)
        cuts["hash"] = 0

    monkeypatch.setattr(parsing, "_hash", spoil)
    sequences = parse_cases(rng)["variants"]
    check(sorted_by_parse(OWN_SORTER, sequences), oracles.strings_of(sequences))


@pytest.mark.parametrize("unit", [b"N", b"A", b"GGAAT"])
def test_huge_phrases_sort_as_base_by_base(rng, unit):
    left, right, run = dna(rng, 300), dna(rng, 300), unit * (60_000 // len(unit))
    sequences = [left + run + right, mutate(rng, left, 9) + run + right, left + run[1:] + mutate(rng, right, 9)]
    built = sorted_by_parse(OWN_SORTER, sequences, superblock_shift=14)
    assert (text_of(built.bwt) == text_of(sorted_by(OWN_SORTER, sequences).bwt)) is True


@pytest.mark.parametrize("rows", [1, 63, 64, 128, 4095, 4096, 9000])
def test_planes_make_the_same_blocks_as_runs(rng, rows):
    letters = bytes(rng.choice(b"AAAACGTN$") for _ in range(rows))
    expected = bwt_from_text(letters, dense=True, superblock_shift=12)
    assert all(map(np.array_equal, bwt_of_symbols(symbols(letters), superblock_shift=12), expected))


@pytest.mark.parametrize(("run_length", "dense"), [(1, True), (6, True), (40, False)])
def test_auto_takes_runs_only_where_they_save(run_length, dense):
    bwt = bwt_from_runs(np.arange(20_000) % 4, np.full(20_000, run_length))
    assert is_dense(with_layout(bwt, "auto", Threads())) == dense


def merge_cases(rng):
    base = dna(rng, 1500)
    return {
        "pangenome": (pangenome(rng), pangenome(rng)),
        "duplicates": ([base] * 3, [base] * 4),
        "near and exact": (
            [mutate(rng, base, 3) for _ in range(6)] + [base, base[300:]],
            [base, base[:900], base[700:]],
        ),
        "short": ([dna(rng, 3) for _ in range(300)], [dna(rng, 4) for _ in range(300)]),
        "small into large": ([dna(rng, 900) for _ in range(9)], [dna(rng, 30)]),
        "repeats": ([b"AC" * 400, b"N" * 500], [b"AC" * 600, b"N" * 800, b"A" * 300]),
    }


@pytest.mark.parametrize("case", ["pangenome", "duplicates", "near and exact", "short", "small into large", "repeats"])
@pytest.mark.parametrize("few_walks", [2, 512, None], ids=["few walks", "many walks", "in bundles"])
def test_merging_equals_the_definition(rng, layout, case, few_walks, monkeypatch):
    monkeypatch.setattr(merging, "suits_bundles", lambda old, new: few_walks is None)
    monkeypatch.setattr(rank_array, "FEW_WALKS", few_walks)
    monkeypatch.setattr(rank_array, "BYTES_PER_WALK", 64)
    old, new = merge_cases(rng)[case]
    parts = [sorted_by(OWN_SORTER, sequences, anchor_shift=3) for sequences in (old, new)]
    parts = [
        part._replace(bwt=bwt_from_text(text_of(part.bwt), dense=layout == "dense", superblock_shift=12))
        for part in parts
    ]
    check(merge_pair(*parts, Threads(2), superblock_shift=12), oracles.strings_of(old + new))


def test_merging_in_bundles_with_any_spacing_of_nodes(rng, monkeypatch):
    monkeypatch.setattr(merging, "suits_bundles", lambda old, new: True)
    monkeypatch.setattr(bundles, "MOST_NODES", 37)
    monkeypatch.setattr(rank_array_in_bundles, "_spacing", lambda old, new: rng.choice([8, 40, 200]))
    cases = list(parse_cases(rng).values())
    for sequences in cases:
        middle = rng.randrange(1, len(sequences))
        for old, new in (sequences[:middle], sequences[middle:]), (rng.choice(cases), sequences), (sequences,) * 2:
            merged = merge_pair(sorted_by(OWN_SORTER, old), sorted_by_parse(OWN_SORTER, new), Threads(2))
            check(merged, oracles.strings_of(old + new))


@pytest.mark.parametrize("bases", [b"A", b"AT", b"CG"])
def test_merging_in_bundles_into_a_bwt_that_lacks_the_nodes_kmer(rng, bases, monkeypatch):
    monkeypatch.setattr(merging, "suits_bundles", lambda old, new: True)
    monkeypatch.setattr(rank_array_in_bundles, "_spacing", lambda old, new: 40)
    old, new = [dna(rng, 60, bases)], [dna(rng, 600)] * 3
    merged = merge_pair(sorted_by(OWN_SORTER, old), sorted_by(OWN_SORTER, new), Threads(2))
    check(merged, oracles.strings_of(old + new))


@pytest.mark.parametrize("dense_bytes", [0, 1 << 20])
def test_many_parts_merge_in_order(rng, dense_bytes):
    groups = [[dna(rng, 150)] * 40, *([stutter(rng)[:40]] for _ in range(12)), [b"A" * 900]]
    merged = merge_all([sorted_by(OWN_SORTER, group, anchor_shift=4) for group in groups], Threads(2), dense_bytes)
    check(merged, oracles.strings_of([sequence for group in groups for sequence in group]))


@pytest.mark.parametrize("kind", ["duplicate", "gap"])
def test_what_the_old_bwt_holds_whole_is_ranked_in_a_few_rounds(rng, kind, monkeypatch):
    """One round for each of its hundreds of segments would take time by the square of its length."""
    rounds, plan = [], rank_array._plan_round
    monkeypatch.setattr(rank_array, "_plan_round", lambda *args: rounds.append(1) or plan(*args))
    old = new = dna(rng, 200_000)
    if kind == "gap":
        old, new = (dna(rng, 500) + b"N" * length + dna(rng, 500) for length in (300_000, 200_000))
    merged = merge_pair(sorted_by(OWN_SORTER, [old]), sorted_by(OWN_SORTER, [new]), Threads())
    assert (text_of(merged.bwt) == text_of(sorted_by(OWN_SORTER, [old, new]).bwt)) is True
    assert len(rounds) <= 8


@pytest.mark.parametrize("copies", [3, 60], ids=["too few to pay", "many"])
def test_a_batch_ends_when_its_parse_would_outgrow_the_memory(rng, copies, monkeypatch):
    monkeypatch.setattr("rbindex.construction.builder.DEFAULT_SORT", 5000)
    monkeypatch.setattr("rbindex.construction.builder.PARSE_MEMORY", 800_000 / available_memory())
    monkeypatch.setattr("rbindex.construction.batch.FIRST_SKETCH", 1)
    monkeypatch.setattr(parsing, "BASES_AT_ONCE", 1)
    sequences = [*like_genomes(rng, copies), *(dna(rng, 3000) for _ in range(20))]
    builder, batches = Builder(None, None, OWN_SORTER, Threads(2)), []
    monkeypatch.setattr(Sketch, "distinct_bases", lambda _, bases: len(bases) * bool(batches))
    for sequence in sequences:
        if builder.is_full_for(len(sequence)):
            batches.append(builder.batch.symbols)
            builder.flush()
        builder.batch.add(FROM_LETTER[list(sequence)])
    bwt, bounds = builder.flush().bwt, offsets(np.array(list(map(len, sequences))))
    assert batches[0] > 4000 * copies and 10_000 < batches[-1] < 60_000
    expected = sort_strings(FROM_LETTER[list(b"".join(sequences))], bounds, range(2 * len(sequences)), OWN_SORTER).bwt
    assert np.array_equal(runs_between(bwt, 0, bwt.rows), runs_between(expected, 0, expected.rows))


def samples_of(bwt, sequences, shift, scatter):
    naming = Naming()
    for number, sequence in enumerate(sequences):
        naming.add(b"%d" % number, len(sequence), naming.new_genome(b"%d" % number))
    grid = Grid(2 * len(sequences), shift, scatter)
    return take_positions(bwt, naming.catalog(), NO_ANCHORS, grid, NO_TUNNELS, Threads(2))[0]


@pytest.mark.parametrize("shared_runs", [0, 1 << 40], ids=["in bundles", "from anchors"])
def test_samples_equal_the_suffix_array(rng, layout, shared_runs, monkeypatch):
    monkeypatch.setattr(list_ranking, "SHORTEST_SHARED_RUNS", shared_runs)
    monkeypatch.setattr(bundles, "MOST_NODES", 37)
    for sequences in parse_cases(rng).values():
        strings, shift = oracles.strings_of(sequences), rng.choice([0, 3])
        bwt = bwt_from_text(oracles.bwt_text(strings), dense=layout == "dense")
        nodes = rank_nodes(bwt, Threads(2))
        check(AnchoredBwt(bwt, anchors_among(nodes), nodes.string_bounds), strings)
        positions = np.array([nodes.string_bounds[own] + at for own, at in oracles.sorted_suffixes(strings)])
        samples, expected = samples_of(bwt, sequences, shift, scatter=0), positions[len(strings) :: 1 << shift]
        assert sampled_positions(samples, 0, len(expected)).tolist() == expected.tolist()
        assert samples.string_starts.tolist() == positions[bwt.sentinel_rows].tolist()


def test_every_identical_copy_gets_samples(rng):
    sequences = [dna(rng, 5000)] * 16
    samples = samples_of(sorted_by(OWN_SORTER, sequences).bwt, sequences, 6, SCATTER)
    by_string = np.bincount(sampled_positions(samples, 0, 2400) // 5001)
    assert len(by_string) == 32 and by_string.min() > 40


@pytest.mark.parametrize("longest", [3, 5000, 1 << 31])
def test_fmd_round_trip_with_every_width_of_counts(tmp_path, longest):
    generator = np.random.default_rng(longest)
    kinds = np.cumsum(generator.integers(1, 5, 2000)) % 5
    lengths = generator.integers(1, min(longest, 5000), len(kinds))
    lengths[700] = longest
    bwt, out = bwt_from_runs(kinds, lengths), io.BytesIO()
    write_fmd(out, bwt)
    reader, bounds = FmdReader(str(write(tmp_path / "x.fmd", out.getvalue()))), offsets(lengths)
    assert reader.rows == bwt.rows
    for lo in 0, *bounds[generator.integers(1, len(kinds), 30)].tolist(), int(bounds[701]) - 1:
        sizes = np.diff(bounds.clip(lo, hi := min(bwt.rows, lo + 100_000)))
        assert reader.runs_in(lo, hi).tolist() == (sizes << 3 | kinds)[sizes > 0].tolist()
