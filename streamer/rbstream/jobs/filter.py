"""`filter` on one chunk."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbindex.catalog import Names
from rbindex.verdict.fragments import Batch
from rbindex.verdict.judge import Judge, Verdict
from rbstream.jobs.routing import Router
from rbstream.jobs.screener import Screener
from rbstream.reading.parse import Chunk, parse
from rbstream.writing.calls import call_lines, escaped_names
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tally import Tally


@dataclass
class FilterJob:
    screener: Screener
    judge: Judge
    router: Router
    deplete: bool
    calls: str | None  # the path of the last output, if that is the table of verdicts

    @cached_property
    def _genome_names(self) -> Names:
        return escaped_names(self.screener.searcher.index.catalog.genomes)

    def __getstate__(self) -> dict[str, Any]:
        """Pickling would make the names writable, and their kernel would be compiled again."""
        return {name: value for name, value in vars(self).items() if name != "_genome_names"}

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        reads = parse(chunk)
        fragments = self.router.fragments(chunk, reads)
        verdicts, cover = self.judge(Batch(reads.queries, fragments))
        is_matched = verdicts == Verdict.MATCH
        tally = self.screener.tally(reads, is_matched, cover.gaps if cover else None, None)
        tally.reads_spared = int(np.count_nonzero(verdicts == Verdict.SPARED))
        tally.reads_too_short = int(np.count_nonzero(verdicts == Verdict.TOO_SHORT))
        homes = (
            self.screener.count_genomes(tally, is_matched, cover.smems) if cover and self.screener.by_genome else None
        )
        pieces = self.router.pieces(chunk, reads, fragments, is_matched != self.deplete, tally)
        if self.calls:
            homes = homes and homes._replace(names=self._genome_names)
            pieces.append(encoded_for(self.calls, call_lines(reads, verdicts, homes)))
        return pieces, tally
