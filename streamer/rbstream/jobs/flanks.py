"""Where in the index an uncovered region belongs, going by the matches on its two sides."""

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import name_at, sequence_lengths
from rbindex.matches import Smems, Spans
from rbindex.search.cover import sizes_of
from rbindex.searcher import Searcher

NONE = -1
LONG_ENOUGH = 350  # bases, more than an Alu has. Of such SMEMs the nearest is best, as an indel may lie beyond it


def _best(smems: Smems, edges: Ints, queries: Ints, nearest: Ints, furthest: Ints) -> Ints:
    """For each of some queries, its longest SMEM with an edge in this range, or the nearest that is long enough."""
    scale, sizes = int(edges.max(initial=0)) + 2, np.minimum(sizes_of(smems), LONG_ENOUGH)
    keys, bounds = smems["query"] * scale + edges, (np.minimum(nearest, furthest), np.maximum(nearest, furthest) + 1)
    firsts, ends = (np.searchsorted(keys, queries * scale + edge.clip(0, scale - 1)).tolist() for edge in bounds)

    def best(first: int, end: int, edge: int) -> int:
        return first + int(np.lexsort((abs(edges[first:end] - edge), -sizes[first:end]))[0]) if first < end else NONE

    return np.array(list(map(best, firsts, ends, nearest.tolist())), np.int64)


def _places(searcher: Searcher, smems: Smems, chosen: Ints, points: Ints) -> list[bytes]:
    """Where points of the queries lie, if the chosen SMEMs' diagonals go on to them."""
    catalog, found = searcher.index.catalog, np.flatnonzero(chosen != NONE)
    seeds = smems[chosen[found]]
    sequences, starts, is_reverse = searcher.place_smems(seeds, 1).places
    offsets = np.where(is_reverse, seeds["end"] - points[found], points[found] - seeds["start"])
    positions = (starts + offsets).clip(0, sequence_lengths(catalog)[sequences])
    places = [b"*"] * len(chosen)
    for number, sequence, position, reverse in zip(found, sequences, positions, is_reverse, strict=True):
        places[number] = b"%s:%d:%s" % (name_at(catalog.names, sequence), position, b"-" if reverse else b"+")
    return places


def flank_places(searcher: Searcher, gaps: Spans, smems: Smems, flank: int) -> list[tuple[bytes, bytes]]:
    """For each gap's start and end, by an SMEM that reaches into the flank there."""
    query, start, end = gaps["query"], gaps["start"], gaps["end"]
    left = _best(smems, smems["end"], query, start, start - flank + 1)
    right = _best(smems, smems["start"], query, end, end + flank - 1)
    return list(zip(_places(searcher, smems, left, start), _places(searcher, smems, right, end), strict=True))
