"""`match --emit gap-reads` on one chunk."""

from dataclasses import dataclass
from typing import Any

from rbindex.search.cover import covered_bases, sizes_of
from rbindex.verdict.fragments import Batch
from rbstream.jobs.routing import Router
from rbstream.jobs.screener import Screener
from rbstream.reading.records.parse import Chunk, parse
from rbstream.writing.tally import Tally


@dataclass
class GapReadsJob:
    screener: Screener
    router: Router
    min_gap: int

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        reads, screener = parse(chunk), self.screener
        batch = Batch(reads.queries, self.router.fragments(chunk, reads))
        smems = screener.searcher.smems(reads.queries, screener.min_length, screener.min_count)
        gaps = screener.gaps(reads.queries, smems, self.min_gap)
        has_gap = batch.has_any(gaps[sizes_of(gaps) >= self.min_gap])[batch.fragments]
        tally = screener.tally(reads, covered_bases(gaps, batch.read_lengths) > 0, gaps, smems)
        return self.router.payloads(chunk, reads, batch.fragments, has_gap, tally).payloads, tally
