"""Looks for the source of uncovered regions in a second collection, with minimap2."""

import contextlib
import tempfile
from typing import Any

from rbindex.alphabet import spell
from rbindex.matches import Spans
from rbindex.search.queries import Queries

# minimap2's defaults ask for some 80 matching bases. These place a short read too.
_SENSITIVE = {"min_cnt": 2, "min_chain_score": 25, "min_dp_score": 50}


class Panel:
    def __init__(self, paths: list[str]) -> None:
        """Our reader takes the file: mappy's would end in silence at a truncated one."""
        from rbstream.reading.fasta.references import read_references
        from rbstream.reading.sources.source import Source

        records = []
        for path in paths:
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
