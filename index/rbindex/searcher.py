"""What an open index answers, many queries at a time. The commands and the Python API both ask here."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rbindex.align.scoring import ANY_FOUND, Scoring, Selection
from rbindex.arrays import Array, Bytes, Ints, frozen
from rbindex.bwt.lanes import NEVER
from rbindex.catalog import Catalog
from rbindex.contents import Contents
from rbindex.errors import IndexFileError
from rbindex.formats.rbi import open_index
from rbindex.samples import sample_rate
from rbindex.search.complexity import varied_spans
from rbindex.search.queries import (
    AlignedSpans,
    Queries,
    Smems,
    Spans,
    find_gaps,
    lengths_of,
    sizes_of,
    spans_of,
)
from rbindex.search.smem.early_stop import NO_EARLY_STOP, EarlyStop
from rbindex.search.smem.pieces import find_smems

if TYPE_CHECKING:
    from rbindex.align.alignments import Alignments
    from rbindex.search.locating.places import GenomeRuns, Holders, Places, Strings

# Kernels beyond the SMEM search are imported where they are used: each module adds to every run's start-up.


class Hits(NamedTuple):
    match: Ints  # for each hit, the number of the match that it places
    places: "Places"


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def _reopen(path: str, identity: tuple[int, int]) -> "Searcher":
    searcher = Searcher.open(path)
    if searcher._file != (path, identity):
        raise IndexFileError(f"{path}: the index changed while it was in use")
    return searcher


def _all_frozen(part: Any) -> Any:
    if isinstance(part, tuple):
        return type(part)(*map(_all_frozen, part))
    return frozen(part) if isinstance(part, np.ndarray) else part


def _from_copy(index: Contents, name: str) -> "Searcher":
    """Pickling makes arrays writable, and every kernel would be compiled again for those."""
    return Searcher(_all_frozen(index), name)


def _with_catalog(searcher: "Searcher", catalog: Catalog) -> "Searcher":
    return searcher.with_catalog(_all_frozen(catalog))


class Searcher:
    def __init__(self, index: Contents, name: str) -> None:
        self.index, self.name = index, name
        self._file: tuple[str, tuple[int, int]] | None = None
        self._as_built: Searcher | None = None  # if the genomes are not those of the build

    @classmethod
    def open(cls, path: str) -> "Searcher":
        searcher = cls(open_index(path), path)
        searcher._file = os.path.abspath(path), _identity(path)
        return searcher

    def with_catalog(self, catalog: Catalog) -> "Searcher":
        """The same sequences, grouped into these genomes."""
        if catalog is self.index.catalog:
            return self
        searcher = Searcher(self.index._replace(catalog=catalog), self.name)
        searcher._file, searcher._as_built = self._file, self
        return searcher

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process maps the same file, and copies nothing that the file holds."""
        if self._as_built:
            return _with_catalog, (self._as_built, self.index.catalog)
        if self._file is None:
            return _from_copy, (self.index, self.name)
        return _reopen, self._file

    def mapped_arrays(self) -> list[Array]:
        """The large parts of a file that searches read at random, the most read for their size first."""
        index = self.index
        parts = index.bitmap, index.kmers, index.bwt.directory, index.bwt.blocks, index.tunnels.entries
        return [*parts, index.tunnels.words, index.samples.packed] if self._file else []

    @cached_property
    def strings(self) -> "Strings":
        from rbindex.search.locating.places import string_table

        return string_table(self.index.catalog.string_bounds)

    @cached_property
    def _genome_runs(self) -> "GenomeRuns":
        from rbindex.search.locating.places import genome_runs

        return genome_runs(self.index.catalog)

    def require_samples(self) -> None:
        if not sample_rate(self.index.samples):
            raise IndexFileError(
                f"{self.name}: this index has no samples, so it cannot give locations. `--emit smems`, `gaps` and "
                "`coverage` need none; `rbstream merge INDEX -o NEW.rbi --sample-rate 64` adds them"
            )

    def smems(
        self, queries: Queries, min_length: int, min_count: int = 1, early_stop: EarlyStop = NO_EARLY_STOP
    ) -> Smems:
        index = self.index
        return find_smems(
            index.bwt,
            index.kmers,
            queries,
            min_length,
            min_count,
            early_stop,
            tunnels=index.tunnels,
            bitmap=index.bitmap,
        )

    def has_smem(self, queries: Queries, min_length: int) -> Any:
        count = len(queries.starts) - 1
        smems = self.smems(queries, min_length, 1, EarlyStop(np.ones(count, np.int64), np.full(count, NEVER), 0))
        return np.bincount(smems["query"], minlength=count) > 0

    def _hits(self, matches: Spans, lengths: Ints, shifts: Ints, max_hits: int) -> Hits:
        from rbindex.search.locating.locate import locate
        from rbindex.search.locating.places import place, sort_each

        self.require_samples()
        positions, first_hits = locate(self.index, matches["row"], matches["count"], max_hits)
        match = np.repeat(np.arange(len(matches)), np.diff(first_hits))
        sort_each(positions, first_hits)
        return Hits(match, place(self.strings, positions + shifts[match], lengths[match]))

    def place_smems(self, smems: Smems, max_hits: int) -> Hits:
        match, places = self._hits(smems, sizes_of(smems), smems["shift"], max_hits)
        return Hits(match, places._replace(reverse=places.reverse ^ smems["reverse"][match]))

    def place_alignments(self, alignments: AlignedSpans, max_hits: int) -> Hits:
        return self._hits(alignments, alignments["target_length"], np.zeros(len(alignments), np.int64), max_hits)

    def holders(self, rows: Ints, counts: Ints) -> "Holders":
        """The genomes that hold each match, given its first row and its count."""
        from rbindex.search.locating.places import find_holders

        self.require_samples()
        return find_holders(self.index, self._genome_runs, rows, counts, uses_genome_lists=not self._as_built)

    def align(
        self,
        queries: Queries,
        regions: Spans,
        scoring: Scoring,
        end_to_end: bool,
        every: bool,
        selection: Selection = ANY_FOUND,
    ) -> "Alignments":
        """The best alignment of each region. With `every`, also its other haplotypes, or the rest of it if local."""
        from rbindex.align.modes import align

        return align(self.index, queries, regions, scoring, end_to_end, every, selection)

    def narrow_gaps(self, queries: Queries, gaps: Spans, chosen: Any, scoring: Scoring, variety: int = 0) -> Spans:
        """`gaps`, less what local alignments with `variety` distinct 4-mers cover of the `chosen` ones."""
        from rbindex.align.modes import align_within_gaps

        aligned = align_within_gaps(self.index, queries, gaps[chosen], scoring)
        lengths = lengths_of(queries)
        covered = spans_of(find_gaps(gaps, lengths), aligned[varied_spans(queries, aligned, variety)])
        return find_gaps(covered, lengths)

    def regions(self, sequences: Ints, starts: Ints, ends: Ints) -> Bytes:
        from rbindex.search.locating.extract import extract

        index = self.index
        return extract(index.bwt, index.samples, index.catalog.string_bounds, 2 * sequences, starts, ends)
