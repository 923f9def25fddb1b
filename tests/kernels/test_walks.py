"""The walk of an interval and its fork, against LF on the BWT's plain symbols."""

import numpy as np

from rbindex.alphabet import SORT_KEY, SYMBOLS, N
from rbindex.bwt.runs import runs_between, symbols_of
from rbindex.bwt.walks import fork_each, walk_to_forks
from support import dna, mutate


def test_intervals_walk_until_their_rows_differ_and_then_fork(rng, index_of, layout):
    stem = dna(rng, 150) + b"NN" + dna(rng, 150)
    copies = [mutate(rng, stem, 1) if copy % 40 == 0 else stem for copy in range(200)]
    bwt = index_of(copies, layout=layout)._searcher._index.bwt
    symbols = symbols_of(runs_between(bwt, 0, bwt.rows))
    lf = np.argsort(np.argsort(SORT_KEY[symbols], kind="stable"))
    rows = np.array([0, *rng.choices(range(bwt.rows - 500), k=600)])
    widths, most = (
        np.array([bwt.rows, *rng.choices([1, 2, 9, 150, 500], k=600)]),
        np.array(rng.choices(range(200), k=601)),
    )

    last_rows, steps = walk_to_forks(bwt, rows, widths, most)
    next_rows, next_widths = fork_each(bwt, last_rows, widths)

    for number, (row, width) in enumerate(zip(rows, widths, strict=True)):
        taken = 0
        while taken < most[number] and symbols[row] < N and (symbols[row : row + width] == symbols[row]).all():
            row, taken = lf[row], taken + 1
        assert (last_rows[number], steps[number]) == (row, taken)
        for symbol in range(SYMBOLS):
            branch = lf[row : row + width][symbols[row : row + width] == symbol]
            assert (next_rows[number, symbol], next_widths[number, symbol]) == (branch[:1].sum(), len(branch))
    assert steps[widths == 150].max() > 0  # rows of more than one dense block walked together
    assert (steps == most).any() and next_widths[1:].any(axis=0).all()
