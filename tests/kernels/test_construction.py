import io
import os

import numpy as np
import pytest
from bwts import bwt_from_runs, bwt_from_text, symbols, text_of

import oracles
from rbindex.arrays import offsets
from rbindex.construction import ranks
from rbindex.construction.merge import merge_bwts
from rbindex.construction.sampling import compute_samples, sampled_positions
from rbindex.construction.sort import sort_strings
from rbindex.construction.sorters import Divsufsort, Libsais
from rbindex.formats.fmd import FmdReader, write_fmd
from rbindex.threads import Threads
from support import dna, mutate, pangenome, write


@pytest.fixture(params=["libdivsufsort", "libsais"])
def sorter(request):
    if request.param == "libdivsufsort":
        return Divsufsort()
    if os.environ.get("RBSTREAM_LIBSAIS", "none") == "none":
        pytest.skip("RBSTREAM_LIBSAIS names no library")
    return Libsais(os.environ["RBSTREAM_LIBSAIS"])


def sorted_by(sorter, sequences, first=0, **options):
    bounds = offsets(np.array(list(map(len, sequences))))
    return sort_strings(symbols(b"".join(sequences)), bounds, first, 2 * len(sequences), sorter, **options)


@pytest.mark.parametrize("narrow", [0, 1 << 30], ids=["64-bit", "32-bit"])
def test_sorting_equals_the_definition(rng, sorter, narrow):
    for sequences in pangenome(rng), [dna(rng, 2) for _ in range(400)], [b"T"]:
        for first in 0, 1:
            expected = oracles.bwt_text(oracles.strings_of(sequences)[first:])
            assert text_of(sorted_by(sorter, sequences, first, narrow=narrow)) == expected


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
def test_merging_equals_the_definition(rng, layout, case):
    old, new = map(oracles.strings_of, merge_cases(rng)[case])
    bwts = [bwt_from_text(oracles.bwt_text(part), dense=layout == "dense", superblock_shift=12) for part in (old, new)]
    assert text_of(merge_bwts(*bwts, Threads(2), superblock_shift=12)) == oracles.bwt_text(old + new)


def test_an_exact_duplicate_is_ranked_in_a_few_rounds(rng, monkeypatch):
    """One round for each of its hundreds of stations would be the slow walk from the sentinel again."""
    rounds, pass_on = [], ranks._pass_ranks_on
    monkeypatch.setattr(ranks, "_pass_ranks_on", lambda *args: rounds.append(1) or pass_on(*args))
    seq = dna(rng, 200_000)
    once, twice = sorted_by(Divsufsort(), [seq]), sorted_by(Divsufsort(), [seq, seq])
    assert (text_of(merge_bwts(once, once, Threads())) == text_of(twice)) is True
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
    bwt = sorted_by(Divsufsort(), [dna(rng, 5000)] * 16)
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
