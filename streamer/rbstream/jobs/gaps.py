"""What more can be said of an uncovered region: where in the index it belongs (--flank), and its source (--explain)."""

import contextlib
import tempfile
from collections.abc import Iterable
from typing import Any

import numpy as np

from rbindex.alphabet import spell
from rbindex.arrays import Ints
from rbindex.catalog import name_at, sequence_lengths
from rbindex.search.queries import Queries, Smems, Spans, sizes_of
from rbindex.searcher import Searcher
from rbstream.reading.sources.files import Listing

NONE = -1
LONG_ENOUGH = 350  # bases, more than an Alu has. Of such SMEMs the nearest is best, as an indel may lie beyond it
# minimap2's defaults ask for some 80 matching bases. These place a short read too.
_SENSITIVE = {"min_cnt": 2, "min_chain_score": 25, "min_dp_score": 50}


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
    catalog, found = searcher.catalog, np.flatnonzero(chosen != NONE)
    seeds = smems[chosen[found]]
    sequences, starts, is_reverse = searcher.place_smems(seeds, 1).places
    offsets = np.where(is_reverse, seeds["end"] - points[found], points[found] - seeds["start"])
    positions = (starts + offsets).clip(0, sequence_lengths(catalog)[sequences])
    places = [b"*"] * len(chosen)
    for number, sequence, position, reverse in zip(found, sequences, positions, is_reverse, strict=True):
        places[number] = b"%s:%d:%s" % (name_at(catalog.names, sequence), position, b"-" if reverse else b"+")
    return places


def flank_places(searcher: Searcher, gaps: Spans, smems: Smems, flank: int) -> list[tuple[bytes, bytes]]:
    """Where each gap's start and end lie in the index, by an SMEM that reaches into the flank there."""
    query, start, end = gaps["query"], gaps["start"], gaps["end"]
    left = _best(smems, smems["end"], query, start, start - flank + 1)
    right = _best(smems, smems["start"], query, end, end + flank - 1)
    return list(zip(_places(searcher, smems, left, start), _places(searcher, smems, right, end), strict=True))


class Panel:
    """A second collection, in which minimap2 looks for the source of each gap."""

    def __init__(self, listing: Listing) -> None:
        """Our reader takes the file: mappy's would end in silence at a truncated one."""
        from rbstream.reading.references import read_references, without_genes
        from rbstream.reading.sources.source import Source

        records = []
        for path in without_genes(listing).paths:
            with contextlib.closing(Source(path)) as source:
                records += [(name, spell(symbols)) for name, symbols in read_references(source)]
        self._names = [name for name, _ in records]
        self._fasta = b"".join(b">%d\n%s\n" % (number, letters) for number, (_, letters) in enumerate(records))
        self._aligner: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_aligner": None}

    def _source_of(self, letters: bytes) -> tuple[bytes, bytes]:
        if self._aligner is None:
            import mappy

            with tempfile.NamedTemporaryFile(suffix=".fa") as file:
                file.write(self._fasta)
                file.flush()
                self._aligner = mappy.Aligner(file.name, n_threads=1, **_SENSITIVE)
        best = max(self._aligner.map(letters.decode()), key=lambda hit: hit.mlen, default=None)
        return (self._names[int(best.ctg)], b"%.4f" % (best.mlen / best.blen)) if best else (b"*", b"*")

    def sources(self, queries: Queries, gaps: Spans) -> list[tuple[bytes, bytes]]:
        """Each gap's best target, and its identity."""
        letters = (spell(queries.text[queries.starts[query] :][start:end]) for query, start, end in gaps.tolist())
        return list(map(self._source_of, letters))


def with_fields(text: Any, fields: Iterable[tuple[bytes, ...]], as_fasta: bool) -> bytes:
    """`text` with more fields at the end of each gap's line, or of its header."""
    lines, (stride, space) = bytes(text).split(b"\n"), (2, b" ") if as_fasta else (1, b"\t")
    for number, more in enumerate(fields):
        lines[stride * number] = space.join([lines[stride * number], *more])
    return b"\n".join(lines)


def with_flanks(fasta: bytes, queries: Queries, gaps: Spans, flank: int) -> bytes:
    """Each gap's sequence between up to `flank` bases on each side, in lower case."""
    lines = fasta.split(b"\n")
    for number, (query, start, end) in enumerate(gaps.tolist()):
        read = queries.text[queries.starts[query] : queries.starts[query + 1] - 1]
        left, right = spell(read[max(0, start - flank) : start]), spell(read[end : end + flank])
        lines[2 * number + 1] = left.lower() + lines[2 * number + 1] + right.lower()
    return b"\n".join(lines)
