"""The work of `match`. Each --emit is a method of the job."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rbindex.search.queries import (
    SMEM,
    Smems,
    Spans,
    covered_bases,
    find_gaps,
    lengths_of,
    make_spans,
    sizes_of,
    spans_of,
)
from rbstream.commands.match import EMITS, Settings
from rbstream.jobs.gaps import Panel, flank_places, with_fields, with_flanks
from rbstream.jobs.screener import Screener
from rbstream.jobs.session import open_session
from rbstream.reading.records.parse import Chunk, Reads, parse
from rbstream.reading.sources.files import listing_of
from rbstream.running.stream import Result
from rbstream.writing.paf import position_lines, smem_lines
from rbstream.writing.records import region_records
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tables import table_lines

if TYPE_CHECKING:
    from rbstream.jobs.routing import Router

SMALLEST_CHUNK = 4096


@dataclass
class MatchJob:
    settings: Settings
    screener: Screener
    panel: Panel | None
    router: "Router | None"  # if whole reads go out

    def __call__(self, chunk: Chunk) -> Result:
        settings, reads = self.settings, parse(chunk)
        needs_smems = not settings.aligns_reads or settings.by_genome
        smems = self.screener.smems(reads.queries) if needs_smems else np.empty(0, SMEM)
        return getattr(self, settings.emit.replace("-", "_"))(chunk, reads, smems)

    def paf(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        if self.settings.align:
            return self._alignments(reads, smems)
        searcher = self.screener.searcher
        text = smem_lines(reads, searcher.catalog, smems, searcher.place_smems(smems, self.settings.max_hits))
        return self._with_text(text, self._count_matches(reads, smems, smems))

    def smems(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        text = table_lines(reads, smems["query"], smems["start"], smems["end"], smems["count"])
        return self._with_text(text, self._count_matches(reads, smems, smems))

    def positions(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        searcher = self.screener.searcher
        text = position_lines(reads, searcher.catalog, smems, searcher.place_smems(smems, self.settings.max_hits))
        return self._with_text(text, self._count_matches(reads, smems, smems))

    def gaps(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        gaps, result = self._long_gaps(reads, smems, self.settings.min_gap)
        text = table_lines(reads, gaps["query"], gaps["start"], gaps["end"], lengths_of(reads.queries)[gaps["query"]])
        return self._with_text(self._explained(text, reads, gaps, smems, as_fasta=False), result)

    def gap_seqs(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        (gaps, result), flank = self._long_gaps(reads, smems, self.settings.min_gap), self.settings.flank
        text = self._explained(region_records(reads, gaps), reads, gaps, smems, as_fasta=True)
        return self._with_text(with_flanks(text, reads.queries, gaps, flank) if flank else text, result)

    def coverage(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        (gaps, result), lengths = self._long_gaps(reads, smems, 1), lengths_of(reads.queries)
        return self._with_text(
            table_lines(reads, np.arange(len(lengths)), lengths, covered_bases(gaps, lengths)), result
        )

    def gap_reads(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        from rbindex.fragments import Fragments

        assert self.router
        fragments = Fragments(reads.queries, self.router.fragment_numbers(chunk, reads))
        gaps, result = self._long_gaps(reads, smems, self.settings.min_gap)
        has_gap = fragments.has_any(gaps)[fragments.of_read]
        self.router.route(chunk, reads, fragments.of_read, has_gap, result)
        return result

    def haplotypes(self, chunk: Chunk, reads: Reads, smems: Smems) -> Result:
        from rbstream.writing.alignments import haplotype_lines

        settings, chosen = self.settings, self.screener.passes_gate(reads.queries)
        enough_copies = settings.max_hits if "max_hits" in settings.given else None
        found = self.screener.searcher.haplotypes(
            reads.queries, chosen, settings.scoring, settings.selection, settings.both_strands, enough_copies
        )
        matched = np.flatnonzero(found.totals.reshape(len(chosen), -1).any(axis=1))
        matches = make_spans(matched, 0, lengths_of(reads.queries)[matched])
        return self._with_text(haplotype_lines(reads, found), self._count_matches(reads, matches, smems))

    def _alignments(self, reads: Reads, smems: Smems) -> Result:
        from rbstream.writing.alignments import alignment_lines

        settings, searcher = self.settings, self.screener.searcher
        chosen = np.flatnonzero(self.screener.passes_gate(reads.queries))
        regions = make_spans(chosen, 0, lengths_of(reads.queries)[chosen])
        end_to_end, every = settings.align == "end-to-end", settings.split or settings.all
        found = searcher.align(reads.queries, regions, settings.scoring, end_to_end, every, settings.selection)
        hits = searcher.place_alignments(found.records, settings.max_hits)
        text = alignment_lines(reads, searcher.catalog, found, hits, settings.all)
        matches = found.records[np.lexsort((found.records["start"], found.records["query"]))]
        return self._with_text(text, self._count_matches(reads, matches, smems))

    def _count_matches(self, reads: Reads, matches: Spans, smems: Smems) -> Result:
        lengths = lengths_of(reads.queries)
        gaps = find_gaps(spans_of(matches), lengths) if self.settings.in_detail else None
        return self.screener.count(reads, np.bincount(matches["query"], minlength=len(lengths)) > 0, gaps, smems)

    def _long_gaps(self, reads: Reads, smems: Smems, min_gap: int) -> tuple[Spans, Result]:
        """The result counts the short ones too."""
        gaps = self.screener.gaps(reads.queries, smems, min_gap)
        result = self.screener.count(reads, covered_bases(gaps, lengths_of(reads.queries)) > 0, gaps, smems)
        return gaps[sizes_of(gaps) >= min_gap] if min_gap > 1 else gaps, result

    def _explained(self, text: Any, reads: Reads, gaps: Spans, smems: Smems, as_fasta: bool) -> Any:
        if self.panel:
            text = with_fields(text, self.panel.sources(reads.queries, gaps), as_fasta)
        if flank := self.settings.flank:
            text = with_fields(text, flank_places(self.screener.searcher, gaps, smems, flank), as_fasta)
        return text

    def _with_text(self, text: Any, result: Result) -> Result:
        result.payloads.append(encoded_for(self.settings.output, text))
        return result


def run(settings: Settings) -> None:
    listing, locates = listing_of(settings.explain) if settings.explain else None, EMITS[settings.emit].locates
    with open_session(settings, listing.all_read if listing else ()) as session:
        screener, panel = Screener(settings, session.open_index()), Panel(listing) if listing else None
        if locates or settings.flank:
            screener.searcher.require_samples()
        # Chunks are smaller where a read can give many lines, so that a chunk's output stays small too.
        chunk_bytes = screener.chunk_bytes() // max(1, settings.max_hits // 8 if locates else 1)
        job = MatchJob(settings, screener, panel, session.router if settings.passes_reads_on else None)
        screener.run(session, job, max(SMALLEST_CHUNK, chunk_bytes))
