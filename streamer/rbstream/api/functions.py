"""The API's functions: those that make an index, or need several or none."""

import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rbindex.errors import InputError
from rbindex.profiling.abundance import USUAL_CONTROL_RATIO
from rbstream.api.index import Index
from rbstream.arguments import (
    Path,
    as_paths,
    as_threads,
)
from rbstream.comparison.background import Compared, Controls
from rbstream.comparison.summaries import check_together, read_summary, without_controls
from rbstream.limits import LAYOUTS, checked, checked_if_given


def build(
    references: Path | Iterable[Path],
    output: Path,
    *,
    append: Path | None = None,
    layout: Literal["auto", "dense", "runs"] = "auto",
    sample_rate: int | None = None,
    batch: int | None = None,
    threads: int | None = None,
    lines: bool = False,
) -> Index:
    """Index FASTA files as `rbstream index` does, and open the result."""
    from rbstream.indexing.building import BuildSettings, build_file
    from rbstream.running.progress import Progress

    if not (paths := as_paths(references)):
        raise InputError("there are no references to index")
    if layout not in LAYOUTS:
        raise InputError(f"layout must be {', '.join(LAYOUTS[:-1])} or {LAYOUTS[-1]}, not {layout!r}")
    sample_rate = checked_if_given("sample_rate", sample_rate)
    workers = as_threads(threads)
    batch = checked_if_given("batch", batch)
    settings = BuildSettings(workers, layout, sample_rate, batch, None if append is None else os.fspath(append))
    settings = settings._replace(lines=bool(lines))
    build_file(paths, os.fspath(output), settings, Progress(), resume=False, checkpoint_seconds=float("inf"))
    return Index(output)


def kount(
    indexes: Index | Iterable[Index], length: int = 51, min_count: int = 100, *, threads: int | None = None
) -> Iterator[NDArray[np.void]]:
    """The lines of `rbstream kount`, some thousands at a time, as structured arrays of `kmer` and `counts`."""
    from rbindex.search.frequent import Kmers
    from rbindex.searcher import frequent_kmers

    listed = list(indexes) if isinstance(indexes, Iterable) else [indexes]
    if not listed or not all(isinstance(index, Index) for index in listed):
        raise InputError("kount takes an Index, or a list of at least one")
    length, min_count = checked("length", length), checked("min_count", min_count)

    def as_array(kmers: Kmers) -> NDArray[np.void]:
        batch = np.empty(len(kmers.counts), [("kmer", f"S{length}"), ("counts", "<i8", (len(listed),))])
        batch["kmer"], batch["counts"] = kmers.letters.view(f"S{length}")[:, 0], kmers.counts
        return batch

    return frequent_kmers([index._searcher for index in listed], length, min_count, as_threads(threads), as_array)


def compare(
    summaries: Path | Iterable[Path],
    controls: Path | Iterable[Path] = (),
    *,
    control_ratio: float = USUAL_CONTROL_RATIO,
) -> list[Compared]:
    """The lines of `rbstream compare`, from the summaries of `classify`."""
    ratio, control_paths = checked("control_ratio", control_ratio), as_paths(controls)
    samples = list(map(read_summary, without_controls(as_paths(summaries), control_paths)))
    blanks = list(map(read_summary, control_paths))
    check_together([sample for sample, _ in samples + blanks])
    return list(itertools.chain.from_iterable(itertools.starmap(Controls(blanks, ratio).compare, samples)))
