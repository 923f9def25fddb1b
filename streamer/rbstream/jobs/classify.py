"""`classify` on one chunk."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.classification.classifier import Calls, Classifier
from rbindex.classification.taxonomy import UNCLASSIFIED
from rbindex.fragments import Fragments
from rbindex.profiling.census import windows_of
from rbstream.jobs.routing import Router, roles_of, written
from rbstream.reading.qualities import stated_identities
from rbstream.reading.records.pairs import looks_interleaved
from rbstream.reading.records.parse import Chunk, Reads, is_bam, parse
from rbstream.writing.records import OWN_NAMES
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tally import Tally
from rbstream.writing.taxon_files import MATE, Split
from rbstream.writing.taxon_lines import Labels, kraken_lines, table_lines


def _split_payloads(split: Split, chunk: Chunk, reads: Reads, fragment_of: Ints, clades: Ints) -> list[tuple[str, Any]]:
    """Each file's path and bytes. A read's role is its mate's number, or 0 if it has no mate."""
    files, mates = split.file_of[clades[fragment_of]], roles_of(fragment_of) * (MATE in split.pattern)
    order = np.lexsort((mates, files))
    payloads = []
    for chosen in filter(len, np.split(order, np.flatnonzero(np.diff(files[order]) | np.diff(mates[order])) + 1)):
        path = split.path(files[chosen[0]], mates[chosen[0]])
        payloads.append((path, bytes(written(chunk, reads, chosen, OWN_NAMES, path))))  # a view would keep all its room
    return payloads


class Called(NamedTuple):
    chunk: Chunk
    reads: Reads
    fragments: Fragments
    calls: Calls


class TaxonLines(NamedTuple):
    labels: Labels
    output: str
    as_kraken: bool

    def payloads(self, called: Called, router: Router, tally: Tally) -> list[Any]:
        chunk, reads, fragments, calls = called
        router.note_singles(chunk, reads, fragments.of_read, tally)
        if chunk.number == 0 and len(fragments.lengths) == tally.reads_in and looks_interleaved(reads):
            name = chunk.parts[0].origins[0].name
            tally.warning = f"{name} looks like interleaved pairs. Without --interleaved, each mate is called by itself"
        lines = (kraken_lines if self.as_kraken else table_lines)(reads, fragments, calls, self.labels)
        return [encoded_for(self.output, lines)]


class TaxonReads(NamedTuple):
    is_passed_on: Array  # by node, and last for UNCLASSIFIED

    def payloads(self, called: Called, router: Router, tally: Tally) -> list[Any]:
        chunk, reads, fragments, calls = called
        is_kept = self.is_passed_on[calls.clades[fragments.of_read]]
        return router.payloads(chunk, reads, fragments.of_read, is_kept, tally).payloads


@dataclass
class ClassifyJob:
    classifier: Classifier
    router: Router
    emitter: TaxonLines | TaxonReads
    split: Split | None
    with_windows: bool  # whether the census keeps any, for the findings

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        """The bytes for each output, the calls for the census, and the split reads."""
        reads = parse(chunk)
        fragments = Fragments(reads.queries, self.router.fragment_numbers(chunk, reads))
        calls, read_count = self.classifier(fragments), len(fragments.of_read)
        matched = int(np.count_nonzero(calls.clades[fragments.of_read] != UNCLASSIFIED))
        tally = Tally(reads_in=read_count, reads_matched=matched, bases_in=int(fragments.lengths.sum()))
        payloads = self.emitter.payloads(Called(chunk, reads, fragments, calls), self.router, tally)
        windows, is_classified = None, calls.clades != UNCLASSIFIED
        if self.with_windows:
            columns = calls.clades, calls.identities, stated_identities(reads, is_bam(chunk), fragments)
            windows = windows_of(calls.classified, *(column[is_classified] for column in columns))
        payloads.append((calls.clades, windows))
        if self.split:
            payloads.append(_split_payloads(self.split, chunk, reads, fragments.of_read, calls.clades))
        return payloads, tally
