"""`filter` on one chunk."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import Names
from rbindex.fragments import Fragments
from rbindex.search.queries import Spans, sizes_of
from rbindex.verdict.judge import Decider, Verdict
from rbstream.jobs.routing import Router
from rbstream.jobs.screener import Screener
from rbstream.reading.records.parse import Chunk, Reads, is_bam, parse
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tally import Tally
from rbstream.writing.verdicts import NO_MATES, bed_lines, call_lines, escaped_names, with_masks


@dataclass
class FilterJob:
    screener: Screener
    decider: Decider
    router: Router
    deplete: bool
    masked: str | None  # the paths of the tables, which follow the router's outputs in this order
    calls: str | None

    @cached_property
    def _genome_names(self) -> Names:
        return escaped_names(self.screener.searcher.catalog.genomes)

    def __getstate__(self) -> dict[str, Any]:
        """Pickling would make the names writable, and their kernel would be compiled again."""
        return {name: value for name, value in vars(self).items() if name != "_genome_names"}

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        reads = parse(chunk)
        fragment_of = self.router.fragment_numbers(chunk, reads)
        verdicts, cover, masked = self.decider(Fragments(reads.queries, fragment_of))
        is_matched = verdicts == Verdict.MATCH
        tally = self.screener.tally(reads, is_matched, cover.gaps if cover else None, None)
        tally.reads_spared = int(np.count_nonzero(verdicts == Verdict.SPARED))
        tally.reads_too_short = int(np.count_nonzero(verdicts == Verdict.TOO_SHORT))
        held = (
            self.screener.count_genomes(tally, is_matched, cover.smems) if cover and self.screener.by_genome else None
        )
        if masked is None:
            payloads = self.router.payloads(chunk, reads, fragment_of, is_matched != self.deplete, tally).payloads
        else:
            payloads = self._masked_payloads(chunk, reads, fragment_of, masked, tally)
        if self.calls:
            held = held and held._replace(names=self._genome_names)
            payloads.append(encoded_for(self.calls, call_lines(reads, verdicts, held)))
        return payloads, tally

    def _masked_payloads(self, chunk: Chunk, reads: Reads, fragment_of: Ints, masked: Spans, tally: Tally) -> list[Any]:
        tally.bases_masked, reads = int(sizes_of(masked).sum()), with_masks(reads, masked, is_bam(chunk))
        payloads, renaming, roles = self.router.payloads(
            chunk, reads, fragment_of, np.ones(len(fragment_of), np.bool_), tally
        )
        if self.masked:
            mates = roles.astype(np.int64) if self.router.is_paired or is_bam(chunk) else NO_MATES
            payloads.append(encoded_for(self.masked, bed_lines(reads, masked, renaming, mates)))
        return payloads
