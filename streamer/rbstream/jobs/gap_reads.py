"""`match --emit gap-reads` on one chunk."""

from dataclasses import dataclass
from typing import Any

from rbindex.fragments import Fragments
from rbindex.search.queries import covered_bases, sizes_of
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
        fragments = Fragments(reads.queries, self.router.fragment_numbers(chunk, reads))
        smems = screener.searcher.smems(reads.queries, screener.min_length, screener.min_count)
        gaps = screener.gaps(reads.queries, smems, self.min_gap)
        has_gap = fragments.has_any(gaps[sizes_of(gaps) >= self.min_gap])[fragments.of_read]
        tally = screener.tally(reads, covered_bases(gaps, fragments.read_lengths) > 0, gaps, smems)
        return self.router.payloads(chunk, reads, fragments.of_read, has_gap, tally).payloads, tally
