"""What an open index answers, many queries at a time. The layers above ask here, and never see its parts.

Only the near rule has a kernel of its own that steps through the BWT. It gets what that needs from `prober`.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from rbindex.align.scoring import ANY_FOUND, Scoring, Selection
from rbindex.alphabet import N
from rbindex.arrays import Array, Bytes, Ints, Records, frozen
from rbindex.bwt.lanes import NEVER
from rbindex.catalog import Catalog, name_count
from rbindex.contents import NO_BITMAP, Contents, bitmap_bytes
from rbindex.errors import IndexFileError, WayOut
from rbindex.formats.rbi import open_index
from rbindex.samples import grid_size, sample_rate
from rbindex.search.bitmap import likely_matches
from rbindex.search.complexity import varied_spans
from rbindex.search.queries import AlignedSpans, Queries, Smems, Spans, find_gaps, lengths_of, sizes_of, spans_of
from rbindex.search.smem.early_stop import NO_EARLY_STOP, EarlyStop
from rbindex.search.smem.pieces import find_smems
from rbindex.threads import Threads

if TYPE_CHECKING:
    from rbindex.align.alignments import Alignments
    from rbindex.align.diversity import Diversity, Haplotypes
    from rbindex.align.extension import XDrop
    from rbindex.search.frequent import Kmers
    from rbindex.search.locating.places import GenomeRuns, Holders, Places, Strings
    from rbindex.search.probes import Prober

# Kernels beyond the SMEM search are imported where they are used: each module adds to every run's start-up.

Result = TypeVar("Result")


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
        self._index, self.name, self.catalog = index, name, index.catalog
        self.rows, self.runs = index.bwt.rows, index.bwt.runs
        self.genome_count, self.has_samples = name_count(index.catalog.genomes), sample_rate(index.samples) > 0
        self._file: tuple[str, tuple[int, int]] | None = None
        self._as_built: Searcher | None = None  # if the genomes are not those of the build

    @classmethod
    def open(cls, path: str) -> "Searcher":
        searcher = cls(open_index(path), path)
        searcher._file = os.path.abspath(path), _identity(path)
        return searcher

    def with_catalog(self, catalog: Catalog) -> "Searcher":
        """The same sequences, grouped into these genomes."""
        if catalog is self.catalog:
            return self
        searcher = Searcher(self._index._replace(catalog=catalog), self.name)
        searcher._file, searcher._as_built = self._file, self
        return searcher

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process maps the same file, and copies nothing that the file holds."""
        if self._as_built:
            return _with_catalog, (self._as_built, self.catalog)
        if self._file is None:
            return _from_copy, (self._index, self.name)
        return _reopen, self._file

    def mapped_arrays(self) -> list[Array]:
        """The large parts of a file that searches read at random, the most read for their size first."""
        index = self._index
        parts = index.bitmap, index.kmers, index.bwt.directory, index.bwt.blocks, index.tunnels.entries
        return [*parts, index.tunnels.words, index.samples.packed] if self._file else []

    def identifying_arrays(self) -> list[Array]:
        """Small parts that tell one index from another, whatever their layouts."""
        catalog, bwt = self.catalog, self._index.bwt
        return [catalog.names.text, catalog.string_bounds, bwt.first_rows, bwt.sentinel_rows]

    @cached_property
    def _strings(self) -> "Strings":
        from rbindex.search.locating.places import string_table

        return string_table(self.catalog.string_bounds)

    @cached_property
    def _genome_runs(self) -> "GenomeRuns":
        from rbindex.search.locating.places import genome_runs

        return genome_runs(self.catalog)

    def require_samples(self) -> None:
        if not self.has_samples:
            raise IndexFileError(
                f"{self.name}: this index has no samples, so it cannot give locations. {WayOut.ADD_SAMPLES}"
            )

    def smems(
        self, queries: Queries, min_length: int, min_count: int = 1, early_stop: EarlyStop = NO_EARLY_STOP
    ) -> Smems:
        index = self._index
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

    def likely_matches(self, text: Bytes, starts: Ints) -> Ints:
        """The numbers of those `starts` from which a few look-ups suggest a long match. None, without a bitmap."""
        return likely_matches(self._index.bitmap, text, starts)

    def prober(self, text: Bytes, seed_length: int) -> "Prober":
        """For a kernel that grows matches in `text`. One of `seed_length` must have rows, which the bitmap lacks."""
        from rbindex.search.probes import new_prober

        index = self._index
        hides_seeds = len(index.bitmap) >= bitmap_bytes(seed_length)
        return new_prober(index._replace(bitmap=NO_BITMAP) if hides_seeds else index, text)

    def intervals_of(self, seeds: Queries) -> tuple[Ints, Ints]:
        """For seeds that are known to occur, the first and the number of the rows from which LF reads what follows."""
        from rbindex.search.probes import intervals_of

        return intervals_of(self._index, seeds)

    def extend(self, rows: Ints, counts: Ints, flanks: Queries, limits: "XDrop") -> Records:
        """Each flank along each haplotype that follows the seed with that interval, ordered by flank."""
        from rbindex.align.extension import find_haplotypes

        return find_haplotypes(self._index.bwt, rows, counts, flanks, limits)

    def placeable_counts(self, counts: Ints) -> Ints:
        """0 for the matches that are too frequent to place."""
        from rbindex.search.locating.places import placeable_counts

        return placeable_counts(self._index, counts)

    def _hits(self, matches: Spans, lengths: Ints, shifts: Ints, max_hits: int) -> Hits:
        from rbindex.search.locating.locate import locate
        from rbindex.search.locating.places import place, sort_each

        self.require_samples()
        positions, first_hits = locate(self._index, matches["row"], matches["count"], max_hits)
        match = np.repeat(np.arange(len(matches)), np.diff(first_hits))
        sort_each(positions, first_hits)
        return Hits(match, place(self._strings, positions + shifts[match], lengths[match]))

    def place_smems(self, smems: Smems, max_hits: int) -> Hits:
        match, places = self._hits(smems, sizes_of(smems), smems["shift"], max_hits)
        return Hits(match, places._replace(reverse=places.reverse ^ smems["reverse"][match]))

    def place_alignments(self, alignments: AlignedSpans, max_hits: int) -> Hits:
        return self._hits(alignments, alignments["target_length"], np.zeros(len(alignments), np.int64), max_hits)

    def holders(self, rows: Ints, counts: Ints) -> "Holders":
        """The genomes that hold each match, given its first row and its count."""
        from rbindex.search.locating.places import find_holders

        self.require_samples()
        return find_holders(self._index, self._genome_runs, rows, counts, uses_genome_lists=not self._as_built)

    def some_unknown_bases(self, most: int) -> tuple["Places", float]:
        """Up to about `most` Ns, and how many each stands for.

        The index does not list its Ns. But their rows come last, and the grid has the positions of some.
        """
        from rbindex.construction.sample_store import sampled_positions
        from rbindex.search.locating.places import place

        bwt, samples = self._index.bwt, self._index.samples
        first, end = grid_size(samples.grid, int(bwt.first_rows[N])), grid_size(samples.grid, bwt.rows) - 1
        stride = 1 + max(0, end - first) // most
        positions = sampled_positions(samples, first, end, stride)
        return place(self._strings, positions, np.ones_like(positions)), stride * sample_rate(samples) / 2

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

        return align(self._index, queries, regions, scoring, end_to_end, every, selection)

    def narrow_gaps(self, queries: Queries, gaps: Spans, chosen: Any, scoring: Scoring, variety: int = 0) -> Spans:
        """`gaps`, less what local alignments with `variety` distinct 4-mers cover of the `chosen` ones."""
        from rbindex.align.modes import align_within_gaps

        aligned = align_within_gaps(self._index, queries, gaps[chosen], scoring)
        lengths = lengths_of(queries)
        covered = spans_of(find_gaps(gaps, lengths), aligned[varied_spans(queries, aligned, variety)])
        return find_gaps(covered, lengths)

    def haplotypes(
        self,
        queries: Queries,
        chosen: Array,
        scoring: Scoring,
        selection: Selection,
        both_strands: bool,
        enough_copies: int | None,
    ) -> "Haplotypes":
        """Of the `chosen` queries. A list ends with the haplotype that brings its copies to `enough_copies`."""
        from rbindex.align.diversity import list_haplotypes

        return list_haplotypes(self._index.bwt, queries, chosen, scoring, selection, both_strands, enough_copies)

    def diversity(
        self, queries: Queries, window: int, step: int, scoring: Scoring, selection: Selection
    ) -> "Diversity":
        """The haplotypes of each window, counted by edit distance."""
        from rbindex.align.diversity import measure_diversity

        return measure_diversity(self._index.bwt, queries, window, step, scoring, selection)

    def regions(self, sequences: Ints, starts: Ints, ends: Ints) -> Bytes:
        from rbindex.search.locating.extract import extract

        index = self._index
        return extract(index.bwt, index.samples, index.catalog.string_bounds, 2 * sequences, starts, ends)


def frequent_kmers(
    searchers: Sequence[Searcher], k: int, min_count: int, threads: Threads, finish: Callable[["Kmers"], Result]
) -> Iterator[Result]:
    """What `finish` makes of each batch of the k-mers that any of these holds `min_count` times."""
    from rbindex.search import frequent

    return frequent.frequent_kmers([one._index.bwt for one in searchers], k, min_count, threads, finish)
