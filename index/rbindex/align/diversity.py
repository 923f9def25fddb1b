"""How many haplotypes the index holds at each edit distance from each window of a query."""

from typing import NamedTuple

import numpy as np

from rbindex.align.modes import align_end_to_end
from rbindex.align.scoring import Scoring
from rbindex.arrays import Ints, offsets
from rbindex.bwt.layout import Bwt
from rbindex.matches import Spans
from rbindex.search.cover import make_spans
from rbindex.search.queries import Queries, lengths_of

DISTANCES = 7  # 0 to 5 edits, and more
WINDOWS_AT_ONCE = 2000


class Diversity(NamedTuple):
    windows: Spans
    figures: Ints  # [window, (alleles, largest distance, copies at each distance)]


def _figures(bwt: Bwt, queries: Queries, windows: Spans, scoring: Scoring) -> Ints:
    found = align_end_to_end(bwt, queries, windows, scoring, every=True).records
    window, edits = found["region"], found["end_op"] - found["first_op"] - found["matches"]
    figures = np.zeros((len(windows), 2 + DISTANCES), np.int64)
    np.add.at(figures[:, 0], window, 1)
    np.maximum.at(figures[:, 1], window, edits)
    np.add.at(figures, (window, 2 + np.minimum(edits, DISTANCES - 1)), found["count"])
    return figures


def measure_diversity(bwt: Bwt, queries: Queries, window: int, step: int, scoring: Scoring) -> Diversity:
    counts = np.maximum(0, (lengths_of(queries) - window) // step + 1)
    query = np.repeat(np.arange(len(counts)), counts)
    starts = (np.arange(len(query)) - offsets(counts)[query]) * step
    windows = make_spans(query, starts, starts + window)
    parts = np.array_split(windows, len(windows) // WINDOWS_AT_ONCE + 1)
    return Diversity(windows, np.concatenate([_figures(bwt, queries, part, scoring) for part in parts]))


def join_equal_neighbours(diversity: Diversity) -> Diversity:
    windows, figures = diversity
    opens = np.ones(len(windows) + 1, np.bool_)
    opens[1:-1] = (np.diff(windows["query"]) != 0) | np.diff(figures, axis=0).any(axis=1)
    joined = windows[opens[:-1]]
    joined["end"] = windows["end"][opens[1:]]
    return Diversity(joined, figures[opens[:-1]])
