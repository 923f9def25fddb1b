"""The seeds from which a fragment is aligned to every genome that might explain it.

An SMEM hides the runner-up, whose shorter match lies inside it. So a seed is only the middle of an SMEM.
"""

from typing import NamedTuple

import numpy as np

from rbindex.align.excerpts import excerpts_of
from rbindex.align.extension.probes import intervals_of
from rbindex.alphabet import N
from rbindex.arrays import Ints
from rbindex.catalog import name_count
from rbindex.contents import Contents
from rbindex.matches import Smems, Spans
from rbindex.search.cover import make_spans, sizes_of
from rbindex.search.queries import Queries, lengths_of

SEEDS_PER_READ = 2  # from its longest SMEMs. More change few calls, and each costs as much again
# A seed with more copies than two in each genome, within these bounds, is taken for a repeat: each might take a walk.
COPIES_PER_GENOME, ALWAYS_WALKED, NEVER_WALKED = 2, 64, 1000


class Seeds(NamedTuple):
    """Seed i has flank 2i on its right, and on the other strand flank 2i + 1."""

    spans: Spans
    known_bases: Ints  # of its read: those that are neither N nor adapter
    flanks: Queries
    rows: Ints  # by flank, those from which LF reads along it
    counts: Ints


def _strands(queries: Queries, as_they_are: Spans, revcomp: Spans) -> Queries:
    """In turn, a span of the first, and the reverse complement of one of the second."""
    return excerpts_of(queries, np.column_stack([as_they_are, revcomp]).ravel(), np.tile([False, True], len(revcomp)))


def _intervals(index: Contents, queries: Queries, spans: Spans) -> tuple[Ints, Ints]:
    return intervals_of(index, _strands(queries, spans, spans))


def _longest_of_each_read(smems: Smems) -> Smems:
    """Those that tie with the last are kept too, since a choice among them would depend on the strand."""
    reads, sizes = smems["query"], sizes_of(smems)
    ranked = sizes[np.lexsort((-sizes, reads))]
    last = np.minimum(np.searchsorted(reads, reads) + SEEDS_PER_READ, np.searchsorted(reads, reads, "right")) - 1
    return smems[sizes >= ranked[last]]


def find_seeds(index: Contents, queries: Queries, fragments: Ints, smems: Smems, length: int) -> Seeds:
    """Seeds of about `length` bases. A fragment has none if its longest SMEM is a repeat: the rest would mislead."""
    most = min(max(COPIES_PER_GENOME * name_count(index.catalog.genomes), ALWAYS_WALKED), NEVER_WALKED)
    smems = _longest_of_each_read(smems)
    is_repeat, fragment = smems["count"] > most, fragments[smems["query"]]
    longest = np.zeros((2, len(fragments)), np.int64)
    np.maximum.at(longest, (is_repeat.astype(np.int64), fragment), sizes_of(smems))
    smems = smems[~is_repeat & (longest[0] > longest[1])[fragment]]

    trimmed = np.maximum(0, sizes_of(smems) - length) // 2
    spans = make_spans(smems["query"], smems["start"] + trimmed, smems["end"] - trimmed)
    rows, counts = _intervals(index, queries, spans)
    is_common = counts[::2] > most
    spans["start"][is_common], spans["end"][is_common] = smems["start"][is_common], smems["end"][is_common]
    rows[np.repeat(is_common, 2)], counts[np.repeat(is_common, 2)] = _intervals(index, queries, spans[is_common])

    reads = spans["query"]
    right, left = make_spans(reads, spans["end"], lengths_of(queries)[reads]), make_spans(reads, 0, spans["start"])
    flanks = _strands(queries, right, left)
    unknown = np.diff(np.flatnonzero(flanks.text == N).searchsorted(flanks.starts[::2])) - 2
    return Seeds(spans, lengths_of(queries)[reads] - unknown, flanks, rows, counts)
