import platform

import numpy as np
import pytest
from bwts import ask, bwt_from_runs

from rbindex.alphabet import SORT_ORDER
from rbindex.bwt.runs import runs_between
from rbindex.machine.emitter import has_avx512


def random_runs(generator, count, longest):
    """Lengths are log-uniform up to `longest`, in stretches, so that both kinds of block occur side by side."""
    kinds = generator.choice(6, count, p=[0.23, 0.23, 0.23, 0.23, 0.06, 0.02])
    kinds = kinds[np.diff(kinds, prepend=9) != 0]
    scale = np.repeat(generator.random(count // 50 + 1), 50)[: len(kinds)]
    lengths = (longest ** (generator.random(len(kinds)) * scale)).astype(np.int64)
    return kinds, np.where(kinds == 5, lengths % 5 + 1, lengths)


def check_against_counting(bwt, kinds, lengths, generator):
    starts, rows = np.cumsum(lengths) - lengths, int(lengths.sum())

    def lf(symbol, row):
        smaller = sum(lengths[kinds == other].sum() for other in SORT_ORDER[: SORT_ORDER.index(symbol)])
        return smaller + (row - starts).clip(0, lengths)[kinds == symbol].sum()

    anywhere, unit = (
        generator.integers(rows, size=800),
        generator.choice([1, 128, 4096, 1 << bwt.superblock_shift], 800),
    )
    lo = (anywhere // unit * unit + generator.integers(-2, 3, 800)).clip(0, rows - 1)
    hi = np.minimum(lo + (2 ** generator.uniform(0, np.log2(rows + 1), 800)).astype(np.int64) - 1, rows)
    symbol = generator.integers(6, size=800)
    held = kinds[np.searchsorted(starts, lo, "right") - 1]
    expected = [
        (lf(s, a), lf(s, b), lf(s, b), own, *2 * (lf(s & 3, a), lf(s & 3, b), own), own)
        for s, a, b, own in zip(symbol.tolist(), lo, hi, held, strict=True)
    ]
    assert ask(bwt, symbol, lo, hi).T.tolist() == np.array(expected).tolist()
    assert (bwt.rows, bwt.runs) == (rows, len(kinds))


@pytest.mark.parametrize("longest", [2, 300, 300_000])
@pytest.mark.parametrize("shift", [12, 17, 24])
def test_rank_across_blocks_and_superblocks(layout, longest, shift):
    generator = np.random.default_rng([longest, shift])
    kinds, lengths = random_runs(generator, 3000 if longest < 1000 else 600, longest)
    bwt = bwt_from_runs(kinds, lengths, dense=layout == "dense", superblock_shift=shift)
    check_against_counting(bwt, kinds, lengths, generator)
    assert runs_between(bwt, 0, bwt.rows).tolist() == (lengths << 3 | kinds).tolist()


@pytest.mark.parametrize("rows", [1, 127, 128, 129, 4095, 4096, 4097, 8192])
def test_sizes_at_borders(layout, rows):
    kinds, lengths = np.array([2]), np.array([rows])
    bwt = bwt_from_runs(kinds, lengths, dense=layout == "dense", superblock_shift=12)
    check_against_counting(bwt, kinds, lengths, np.random.default_rng(rows))


def test_counts_past_32_bits():
    generator = np.random.default_rng(1)
    kinds, lengths = random_runs(generator, 400, 1000)
    lengths[np.flatnonzero(kinds == 0)[[3, 40]]] = 3 << 30
    lengths[np.flatnonzero(kinds == 3)[20]] = 5 << 30
    check_against_counting(bwt_from_runs(kinds, lengths), kinds, lengths, generator)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the names are of x86 CPUs")
@pytest.mark.parametrize(
    ("name", "features", "expected"),
    [
        (None, "+avx2,+avx512bw", True),
        (None, "+avx2,-avx512bw", False),
        (None, "", False),
        ("x86-64-v4", "", True),
        ("znver4", "", True),
        ("x86-64-v4", "+avx2,-avx512bw", False),
        ("x86-64-v3", "", False),
        ("generic", "", False),
    ],
)
def test_the_step_is_chosen_by_the_cpu_compiled_for(name, features, expected):
    assert has_avx512(name, features) == expected
