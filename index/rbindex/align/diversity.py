"""The haplotypes that the index holds of a query: listed, or counted by edit distance for each window."""

from typing import NamedTuple

import numpy as np

from rbindex.align.alignments import Alignments, shift_deletions_right
from rbindex.align.modes import align_end_to_end
from rbindex.align.scoring import Scoring, Selection
from rbindex.arrays import Array, Ints, offsets
from rbindex.bwt.lanes import NEVER
from rbindex.bwt.layout import Bwt
from rbindex.search.excerpts import excerpts_of, whole
from rbindex.search.queries import Queries, Spans, lengths_of, make_spans

DISTANCES = 7  # 0 to 5 edits, and more
WINDOWS_AT_ONCE = 2000


class Haplotypes(NamedTuple):
    """Of each strand that was asked for. A query's other strand comes right after it."""

    strands: Queries
    found: Alignments  # those that are listed, best first. Their `query` is a strand
    totals: Ints  # [strand, (haplotypes found, copies of those listed, copies of those found)]


class Diversity(NamedTuple):
    windows: Spans
    figures: Ints  # [window, (alleles, largest distance, copies at each distance)]


def list_haplotypes(
    bwt: Bwt,
    queries: Queries,
    chosen: Array,
    scoring: Scoring,
    selection: Selection,
    both_strands: bool,
    enough_copies: int | None,
) -> Haplotypes:
    each = 1 + both_strands
    strands = excerpts_of(queries, whole(queries).repeat(each), np.arange(each * len(chosen)) % each == 1)
    records, ops = align_end_to_end(bwt, strands, whole(strands)[chosen.repeat(each)], scoring, True, selection)
    strand, copies = records["query"], records["count"]
    before = offsets(copies)[:-1]
    is_listed = before - before[np.searchsorted(strand, strand)] < (enough_copies or NEVER)
    totals = np.zeros((each * len(chosen), 3), np.int64)
    np.add.at(totals, strand, np.column_stack([np.ones_like(copies), copies * is_listed, copies]))
    listed = Alignments(records[is_listed], ops)
    if not selection.like_ropebwt3:  # its rules put them there, and rb3tools.js should call them at the same places
        shift_deletions_right(listed)
    return Haplotypes(strands, listed, totals)


def _figures(bwt: Bwt, queries: Queries, windows: Spans, scoring: Scoring, selection: Selection) -> Ints:
    found = align_end_to_end(bwt, queries, windows, scoring, every=True, selection=selection).records
    window, edits = found["region"], found["end_op"] - found["first_op"] - found["matches"]
    figures = np.zeros((len(windows), 2 + DISTANCES), np.int64)
    np.add.at(figures[:, 0], window, 1)
    np.maximum.at(figures[:, 1], window, edits)
    np.add.at(figures, (window, 2 + np.minimum(edits, DISTANCES - 1)), found["count"])
    return figures


def measure_diversity(
    bwt: Bwt, queries: Queries, window: int, step: int, scoring: Scoring, selection: Selection
) -> Diversity:
    counts = np.maximum(0, (lengths_of(queries) - window) // step + 1)
    query = np.repeat(np.arange(len(counts)), counts)
    starts = (np.arange(len(query)) - offsets(counts)[query]) * step
    windows = make_spans(query, starts, starts + window)
    parts = np.array_split(windows, len(windows) // WINDOWS_AT_ONCE + 1)
    return Diversity(windows, np.concatenate([_figures(bwt, queries, part, scoring, selection) for part in parts]))


def join_equal_neighbours(diversity: Diversity) -> Diversity:
    windows, figures = diversity
    opens = np.ones(len(windows) + 1, np.bool_)
    opens[1:-1] = (np.diff(windows["query"]) != 0) | np.diff(figures, axis=0).any(axis=1)
    joined = windows[opens[:-1]]
    joined["end"] = windows["end"][opens[1:]]
    return Diversity(joined, figures[opens[:-1]])
