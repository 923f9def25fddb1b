"""Additions to the table or the FASTA of uncovered regions."""

from collections.abc import Iterable
from typing import Any

from rbindex.alphabet import spell
from rbindex.matches import Spans
from rbindex.search.queries import Queries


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
