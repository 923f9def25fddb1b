"""`filter` on one chunk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbindex.verdict.fragments import Batch
from rbindex.verdict.judge import Judge, Verdict
from rbstream.jobs.routing import Router
from rbstream.jobs.screener import Screener
from rbstream.reading.parse import Chunk, parse
from rbstream.writing.calls import call_lines
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tally import Tally


@dataclass
class FilterJob:
    screener: Screener
    judge: Judge
    router: Router
    deplete: bool
    calls: str | None  # the path of the last output, if that is the table of verdicts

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
            pieces.append(encoded_for(self.calls, call_lines(reads, verdicts, homes)))
        return pieces, tally
