import io
import os

import numpy as np
import pytest
from bwts import bwt_from_runs, bwt_from_text, symbols, text_of

import oracles
from rbindex.arrays import offsets
from rbindex.bwt.dense import bwt_of_symbols
from rbindex.bwt.encode import is_dense, with_layout
from rbindex.construction.merging import rank_array, segments
from rbindex.construction.merging.merge import merge_all, merge_pair
from rbindex.construction.sampling.list_ranking import compute_samples
from rbindex.construction.sampling.store import sampled_positions
from rbindex.construction.sorting import lms_substrings
from rbindex.construction.sorting.backends import OWN_SORTER, libsais
from rbindex.construction.sorting.strings import sort_strings
from rbindex.formats.fmd import FmdReader, write_fmd
from rbindex.threads import Threads
from support import dna, mutate, pangenome, write


@pytest.fixture(params=["rbstream", "libsais"])
def sorter(request):
    if request.param == "rbstream":
        return OWN_SORTER
    if os.environ.get("RBSTREAM_LIBSAIS", "none") == "none":
        pytest.skip("RBSTREAM_LIBSAIS names no library")
    return libsais(os.environ["RBSTREAM_LIBSAIS"])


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
    monkeypatch.setattr(lms_substrings, "SYMBOLS_AT_ONCE", 37)
    stutters = [[stutter(rng) for _ in range(rng.randint(1, 3))] * rng.randint(1, 2) for _ in range(20)]
    for sequences in pangenome(rng), [dna(rng, 2) for _ in range(400)], [b"T"], [b"N" * 200], *stutters:
        for first in 0, 1:
            strings = oracles.strings_of(sequences)[first:]
            check(built := sorted_by(sorter, sequences, first, narrow=narrow, anchor_shift=5), strings)
            assert {*built.anchors.positions, *built.string_bounds - 1} >= set(range(0, built.bwt.rows, 32))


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
@pytest.mark.parametrize("few_walks", [2, 512])
def test_merging_equals_the_definition(rng, layout, case, few_walks, monkeypatch):
    monkeypatch.setattr(rank_array, "FEW_WALKS", few_walks)
    monkeypatch.setattr(rank_array, "BYTES_PER_WALK", 64)
    old, new = merge_cases(rng)[case]
    parts = [sorted_by(OWN_SORTER, sequences, anchor_shift=3) for sequences in (old, new)]
    parts = [
        part._replace(bwt=bwt_from_text(text_of(part.bwt), dense=layout == "dense", superblock_shift=12))
        for part in parts
    ]
    check(merge_pair(*parts, Threads(2), superblock_shift=12), oracles.strings_of(old + new))


@pytest.mark.parametrize("dense_bytes", [0, 1 << 20])
def test_many_parts_merge_in_order(rng, dense_bytes):
    groups = [[dna(rng, 150)] * 40, *([stutter(rng)[:40]] for _ in range(12)), [b"A" * 900]]
    merged = merge_all([sorted_by(OWN_SORTER, group, anchor_shift=4) for group in groups], Threads(2), dense_bytes)
    check(merged, oracles.strings_of([sequence for group in groups for sequence in group]))


@pytest.mark.parametrize("kind", ["duplicate", "gap"])
def test_what_the_old_bwt_holds_whole_is_ranked_in_a_few_rounds(rng, kind, monkeypatch):
    """One round for each of its hundreds of segments would take time by the square of its length."""
    rounds, plan = [], segments._plan_round
    monkeypatch.setattr(segments, "_plan_round", lambda *args: rounds.append(1) or plan(*args))
    old = new = dna(rng, 200_000)
    if kind == "gap":
        old, new = (dna(rng, 500) + b"N" * length + dna(rng, 500) for length in (300_000, 200_000))
    merged = merge_pair(sorted_by(OWN_SORTER, [old]), sorted_by(OWN_SORTER, [new]), Threads())
    assert (text_of(merged.bwt) == text_of(sorted_by(OWN_SORTER, [old, new]).bwt)) is True
    assert len(rounds) <= 8


@pytest.mark.parametrize("rate", [1, 8])
def test_samples_equal_the_suffix_array(rng, layout, rate):
    strings = oracles.strings_of(pangenome(rng))
    bwt = bwt_from_text(oracles.bwt_text(strings), dense=layout == "dense")
    samples, lengths = compute_samples(bwt, rate, Threads(2), scatter=0)
    assert lengths.tolist() == list(map(len, strings))
    starts = offsets(lengths + 1)
    expected = [starts[string] + offset for string, offset in oracles.sorted_suffixes(strings)[len(strings) :: rate]]
    assert sampled_positions(samples, 0, len(expected)).tolist() == expected


def test_every_identical_copy_gets_samples(rng):
    bwt = sorted_by(OWN_SORTER, [dna(rng, 5000)] * 16).bwt
    samples, _ = compute_samples(bwt, 64, Threads())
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
