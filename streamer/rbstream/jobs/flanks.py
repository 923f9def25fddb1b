"""Where in the index an uncovered region belongs, going by the matches on its two sides."""

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import name_at, sequence_lengths
from rbindex.matches import Smems, Spans
from rbindex.search.cover import sizes_of
from rbindex.searcher import Searcher

NONE = -1


def _longest(smems: Smems, edges: Ints, queries: Ints, lowest: Ints, highest: Ints) -> Ints:
    """For each of some queries, its longest SMEM with an edge in this range."""
    scale, sizes = int(edges.max(initial=0)) + 2, sizes_of(smems)
    keys = smems["query"] * scale + edges
    firsts, ends = (np.searchsorted(keys, queries * scale + edge.clip(0, scale - 1)) for edge in (lowest, highest + 1))
    ranges = zip(firsts.tolist(), ends.tolist(), strict=True)
    return np.array([first + sizes[first:end].argmax() if first < end else NONE for first, end in ranges], np.int64)


def _places(searcher: Searcher, smems: Smems, chosen: Ints, points: Ints) -> list[bytes]:
    """Where points of the queries lie, if the chosen SMEMs' diagonals go on to them."""
    catalog, found = searcher.index.catalog, np.flatnonzero(chosen != NONE)
    anchors = smems[chosen[found]]
    sequences, starts, is_reverse = searcher.place_smems(anchors, 1).places
    offsets = np.where(is_reverse, anchors["end"] - points[found], points[found] - anchors["start"])
    positions = (starts + offsets).clip(0, sequence_lengths(catalog)[sequences])
    places = [b"*"] * len(chosen)
    for number, sequence, position, reverse in zip(found, sequences, positions, is_reverse, strict=True):
        places[number] = b"%s:%d:%s" % (name_at(catalog.names, sequence), position, b"-" if reverse else b"+")
    return places


def flank_places(searcher: Searcher, gaps: Spans, smems: Smems, flank: int) -> list[tuple[bytes, bytes]]:
    """For each gap's start and end, by the longest SMEM that reaches into the flank there."""
    query, start, end = gaps["query"], gaps["start"], gaps["end"]
    left = _longest(smems, smems["end"], query, start - flank + 1, start)
    right = _longest(smems, smems["start"], query, end, end + flank - 1)
    return list(zip(_places(searcher, smems, left, start), _places(searcher, smems, right, end), strict=True))
