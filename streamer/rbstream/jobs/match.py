"""`match` on one chunk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbindex.align.scoring import Selection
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
from rbstream.jobs.gaps import Panel, flank_places, with_fields, with_flanks
from rbstream.jobs.screener import Screener
from rbstream.reading.records.parse import Chunk, Reads, parse
from rbstream.writing.paf import position_lines, smem_lines
from rbstream.writing.records import region_records
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tables import table_lines
from rbstream.writing.tally import Tally

SMALLEST_CHUNK = 4096


@dataclass
class MatchJob:
    screener: Screener
    output: str
    emit: str
    max_hits: int
    min_gap: int
    split: bool
    all_haplotypes: bool
    selection: Selection
    both_strands: bool
    enough_copies: int | None  # of a read's haplotypes
    panel: Panel | None
    flank: int

    def chunk_bytes(self) -> int:
        """Smaller where a read can give many lines, so that a chunk's output stays small too."""
        lines = self.max_hits if self.emit in ("paf", "positions") else 1
        return max(SMALLEST_CHUNK, self.screener.chunk_bytes() // max(1, lines // 8))

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        reads, screener = parse(chunk), self.screener
        lengths, aligns_reads = lengths_of(reads.queries), self.emit in ("paf", "haplotypes") and screener.align
        smems, gaps = np.empty(0, SMEM), None
        if not aligns_reads or screener.by_genome:
            smems = screener.searcher.smems(reads.queries, screener.min_length, screener.min_count)
        if self.emit in ("paf", "haplotypes", "smems", "positions"):
            aligned_lines = self._alignment_lines if self.emit == "paf" else self._haplotype_lines
            text, matches = aligned_lines(reads) if aligns_reads else (self._smem_lines(reads, smems), smems)
            is_matched = np.bincount(matches["query"], minlength=len(lengths)) > 0
            if screener.in_detail:
                gaps = find_gaps(spans_of(matches), lengths)
        else:
            gaps = screener.gaps(reads.queries, smems, 1 if self.emit == "coverage" else self.min_gap)
            text, is_matched = self._gap_lines(reads, gaps, smems), covered_bases(gaps, lengths) > 0
        return [encoded_for(self.output, text)], screener.tally(reads, is_matched, gaps, smems)

    def _smem_lines(self, reads: Reads, smems: Smems) -> Any:
        if self.emit == "smems":
            return table_lines(reads, smems["query"], smems["start"], smems["end"], smems["count"])
        searcher = self.screener.searcher
        lines = smem_lines if self.emit == "paf" else position_lines
        return lines(reads, searcher.catalog, smems, searcher.place_smems(smems, self.max_hits))

    def _alignment_lines(self, reads: Reads) -> tuple[Any, Spans]:
        from rbstream.writing.alignments import alignment_lines

        screener, chosen = self.screener, np.flatnonzero(self.screener.passes_gate(reads.queries))
        regions = make_spans(chosen, 0, lengths_of(reads.queries)[chosen])
        end_to_end, every = screener.align == "end-to-end", self.split or self.all_haplotypes
        found = screener.searcher.align(reads.queries, regions, screener.scoring, end_to_end, every, self.selection)
        hits = screener.searcher.place_alignments(found.records, self.max_hits)
        text = alignment_lines(reads, screener.searcher.catalog, found, hits, self.all_haplotypes)
        return text, found.records[np.lexsort((found.records["start"], found.records["query"]))]

    def _haplotype_lines(self, reads: Reads) -> tuple[Any, Spans]:
        from rbstream.writing.alignments import haplotype_lines

        screener, chosen = self.screener, self.screener.passes_gate(reads.queries)
        settings = screener.scoring, self.selection, self.both_strands, self.enough_copies
        haplotypes = screener.searcher.haplotypes(reads.queries, chosen, *settings)
        matched = np.flatnonzero(haplotypes.totals.reshape(len(chosen), -1).any(axis=1))
        return haplotype_lines(reads, haplotypes), make_spans(matched, 0, lengths_of(reads.queries)[matched])

    def _gap_lines(self, reads: Reads, gaps: Spans, smems: Smems) -> Any:
        lengths = lengths_of(reads.queries)
        if self.emit == "coverage":
            return table_lines(reads, np.arange(len(lengths)), lengths, covered_bases(gaps, lengths))
        gaps = gaps[sizes_of(gaps) >= self.min_gap]
        if as_fasta := self.emit == "gap-seqs":
            text: Any = region_records(reads, gaps)
        else:
            text = table_lines(reads, gaps["query"], gaps["start"], gaps["end"], lengths[gaps["query"]])
        if self.panel:
            text = with_fields(text, self.panel.sources(reads.queries, gaps), as_fasta)
        if self.flank:
            text = with_fields(text, flank_places(self.screener.searcher, gaps, smems, self.flank), as_fasta)
        return with_flanks(text, reads.queries, gaps, self.flank) if self.flank and as_fasta else text
