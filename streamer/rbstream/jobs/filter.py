"""The work of `filter`."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import Names
from rbindex.fragments import Fragments
from rbindex.search.queries import Spans, sizes_of
from rbindex.verdict.choice import rule_named
from rbindex.verdict.exact import ExactRule
from rbindex.verdict.judge import MASKERS, Decider, Judge, Rule, Verdict
from rbindex.verdict.rescue import Rescue
from rbstream.commands.filter import Settings
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.routing import Router
from rbstream.jobs.screener import Screener
from rbstream.jobs.session import open_session
from rbstream.reading.records.parse import Chunk, Reads, is_bam, parse
from rbstream.reading.sources.files import listing_of
from rbstream.running.stream import Result
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tally import Tally
from rbstream.writing.verdicts import NO_MATES, bed_lines, call_lines, calls_header, escaped_names, with_masks

log = logging.getLogger(__name__)

TOO_SHORT_TO_WARN = 0.05  # of the reads


@dataclass
class FilterJob:
    settings: Settings
    screener: Screener
    decider: Decider
    router: Router

    @cached_property
    def _genome_names(self) -> Names:
        return escaped_names(self.screener.searcher.catalog.genomes)

    def __getstate__(self) -> dict[str, Any]:
        """Pickling would make the names writable, and their kernel would be compiled again."""
        return {name: value for name, value in vars(self).items() if name != "_genome_names"}

    def __call__(self, chunk: Chunk) -> Result:
        reads = parse(chunk)
        fragment_of = self.router.fragment_numbers(chunk, reads)
        verdicts, cover, masked = self.decider(Fragments(reads.queries, fragment_of))
        is_matched = verdicts == Verdict.MATCH
        settings, result = self.settings, self.screener.count(reads, is_matched, cover.gaps if cover else None, None)
        tally = result.tally
        tally.reads_spared = int(np.count_nonzero(verdicts == Verdict.SPARED))
        tally.reads_too_short = int(np.count_nonzero(verdicts == Verdict.TOO_SHORT))
        held = self.screener.count_genomes(tally, is_matched, cover.smems) if cover and settings.by_genome else None
        if masked is None:
            self.router.route(chunk, reads, fragment_of, is_matched != settings.deplete, result)
        else:
            self._route_masked(chunk, reads, fragment_of, masked, result)
        if settings.calls:
            held = held and held._replace(names=self._genome_names)
            result.payloads.append(encoded_for(settings.calls, call_lines(reads, verdicts, held)))
        return result

    def _route_masked(self, chunk: Chunk, reads: Reads, fragment_of: Ints, masked: Spans, result: Result) -> None:
        result.tally.bases_masked, reads = int(sizes_of(masked).sum()), with_masks(reads, masked, is_bam(chunk))
        renaming, roles = self.router.route(chunk, reads, fragment_of, np.ones(len(fragment_of), np.bool_), result)
        if self.settings.masked:
            mates = roles.astype(np.int64) if self.router.is_paired or is_bam(chunk) else NO_MATES
            result.payloads.append(encoded_for(self.settings.masked, bed_lines(reads, masked, renaming, mates)))


def _rule(settings: Settings) -> Rule:
    exact = ExactRule(settings.min_length, settings.min_count, settings.min_fraction, settings.count_low_complexity)
    first = rule_named(settings.rule, exact)
    return Rescue(first, exact, settings.scoring, settings.gate) if settings.align else first


def _warn_of_short_reads(tally: Tally) -> None:
    if tally.reads_too_short > TOO_SHORT_TO_WARN * tally.reads_in:
        log.warning(
            "%s of %s reads are too short to match anything, and count as not matching. "
            "Drop them by length, or accept shorter matches with -l",
            f"{tally.reads_too_short:,}",
            f"{tally.reads_in:,}",
        )


def run(settings: Settings) -> None:
    spared = None if settings.spare is None else listing_of(settings.spare)
    with open_session(settings, spared.all_read if spared else ()) as session:
        screener = Screener(settings, session.open_index())
        spare = open_or_build(spared, settings.workers) if spared else None
        judge = Judge(screener.searcher, _rule(settings), spare, settings.in_detail or settings.by_genome)
        if settings.calls:
            session.write_header(settings.calls, calls_header(settings.by_genome))
        job = FilterJob(settings, screener, MASKERS[settings.mask](judge) if settings.mask else judge, session.router)
        screener.run(session, job, screener.chunk_bytes())
    _warn_of_short_reads(session.tally)
