"""What `match` and `filter` share: finding what covers each read, counting it, and reporting the counts."""

import functools
from collections import Counter
from collections.abc import Callable

import numpy as np

from rbindex.arrays import Array, Ints, offsets
from rbindex.search.queries import Queries, Smems, Spans, covered_bases, find_gaps, lengths_of, sizes_of, spans_of
from rbindex.searcher import Searcher
from rbstream.commands.stream_options import Screening
from rbstream.jobs.bisulfite import ConversionSigns, count_converted
from rbstream.jobs.session import Session
from rbstream.reading.chunks import CHUNK_BYTES, Cutter
from rbstream.reading.records.parse import Reads, shown_name
from rbstream.running.stream import Job, Result
from rbstream.writing.tally import COVERAGE_BINS, LONGEST_GAPS, SHORT_READ, ReadGap, ReadGenomes, Tally

ALIGNED_CHUNK_BYTES = 1 << 20  # alignment can be slow, yet needs a long read for each of its lanes


def _nonzero(counts: Ints) -> Counter[int]:
    places = np.flatnonzero(counts)
    return Counter(dict(zip(places.tolist(), counts[places].tolist(), strict=True)))


def _longest_gaps(reads: Reads, gaps: Spans, lengths: Ints) -> list[ReadGap]:
    longest = gaps[np.argsort(-sizes_of(gaps), kind="stable")[:LONGEST_GAPS]].tolist()
    return [ReadGap(shown_name(reads, read), start, end, int(lengths[read])) for read, start, end in longest]


class Screener:
    def __init__(self, settings: Screening, searcher: Searcher) -> None:
        self.settings, self.searcher = settings, searcher
        if settings.by_genome:
            searcher.require_samples()

    def chunk_bytes(self) -> int:
        return ALIGNED_CHUNK_BYTES if self.settings.align else CHUNK_BYTES

    def smems(self, queries: Queries) -> Smems:
        return self.searcher.smems(queries, self.settings.min_length, self.settings.min_count)

    def passes_gate(self, queries: Queries) -> Array:
        gate = self.settings.gate
        return self.searcher.has_smem(queries, gate) if gate else np.ones(len(queries.starts) - 1, np.bool_)

    def gaps(self, queries: Queries, smems: Smems, min_gap: int) -> Spans:
        """All that the SMEMs leave uncovered. Alignment narrows only the gaps of at least `min_gap`."""
        gaps = find_gaps(spans_of(smems), lengths_of(queries))
        if not self.settings.align:
            return gaps
        chosen = self.passes_gate(queries)[gaps["query"]] & (sizes_of(gaps) >= min_gap)
        return self.searcher.narrow_gaps(queries, gaps, chosen, self.settings.scoring)

    def count(self, reads: Reads, is_matched: Array, gaps: Spans | None, smems: Smems | None) -> Result:
        """A result that lacks only its payloads. `gaps` are needed only in detail, and `smems` only by genome."""
        lengths = lengths_of(reads.queries)
        tally = Tally(reads_in=len(lengths), reads_matched=int(is_matched.sum()), bases_in=int(lengths.sum()))
        if self.settings.in_detail and gaps is not None:
            covered = covered_bases(gaps, lengths)
            tally.bases_covered = int(covered.sum())
            tally.coverage = _nonzero(np.bincount(-(-covered * COVERAGE_BINS // np.maximum(lengths, 1))))
            is_notable = (sizes_of(gaps) >= SHORT_READ) | (sizes_of(gaps) < lengths[gaps["query"]])
            tally.longest_gaps = _longest_gaps(reads, gaps, lengths)
            tally.notable_gaps = _longest_gaps(reads, gaps[is_notable], lengths)
        if self.settings.by_genome and smems is not None:
            self.count_genomes(tally, is_matched, smems)
        return Result(tally, notes={"conversion": count_converted(reads.queries)})

    def count_genomes(self, tally: Tally, is_matched: Array, smems: Smems) -> ReadGenomes:
        """Place each matching read by its longest SMEM."""
        from rbindex.search.locating.places import in_portions

        searcher, smems = self.searcher, smems[is_matched[smems["query"]]]
        ordered = smems[np.lexsort((-sizes_of(smems), smems["query"]))]
        longest = ordered[np.diff(ordered["query"], prepend=-1) > 0]
        rows, counts = longest["row"], searcher.placeable_counts(longest["count"])
        parts = [searcher.holders(rows[first:end], counts[first:end]) for first, end in in_portions(counts)]
        sizes = np.concatenate([np.diff(part.first) for part in parts])
        genomes, slots = np.concatenate([part.genome for part in parts]), searcher.genome_count
        unique = np.bincount(genomes[offsets(sizes)[:-1][sizes == 1]], minlength=slots)
        tally.unique, tally.shared = _nonzero(unique), _nonzero(np.bincount(genomes, minlength=slots) - unique)
        tally.unplaced, tally.without_smem = int(np.count_nonzero(counts == 0)), tally.reads_matched - len(longest)
        return ReadGenomes(np.repeat(longest["query"], sizes), genomes, searcher.catalog.genomes)

    def _report(self, tally: Tally, is_complete: bool, kind: str) -> bytes:
        from rbstream.writing.summary import ScreeningReports

        settings = self.settings
        return ScreeningReports(settings.command, settings.described(), tally, is_complete, self.searcher.catalog)(kind)

    def _reporter(self, tally: Tally, is_complete: bool) -> Callable[[str], bytes]:
        return functools.partial(self._report, tally, is_complete)

    def run(self, session: Session, job: Job, chunk_bytes: int) -> None:
        signs = ConversionSigns()
        collectors = {"conversion": signs.add}
        if self.settings.passes_reads_on:
            cutter = session.router.cutter(session.inputs, chunk_bytes)
            session.run(job, self.searcher, cutter, self._reporter, collectors, session.router.wrappings)
        else:
            session.run(job, self.searcher, Cutter(session.inputs, chunk_bytes), self._reporter, collectors)
        signs.warn(self.searcher)
