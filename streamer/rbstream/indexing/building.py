"""From files to an index, and from an index to its file."""

import contextlib
import functools
import logging
import os
import stat
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rbindex.arrays import Bytes
from rbindex.bwt.layout import layout_name
from rbindex.bwt.runs import is_better_dense, is_dense, runs_between
from rbindex.catalog import name_count
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.budget import budget_for
from rbindex.construction.builder import Builder
from rbindex.construction.finishing import finish
from rbindex.construction.list_ranking import find_anchors
from rbindex.construction.merging import merge_all, require_memory_to_merge
from rbindex.construction.naming import Naming, pansn_prefix
from rbindex.construction.sample_store import anchors_in
from rbindex.construction.sorting.sais import find_sorter
from rbindex.contents import Choices, Contents
from rbindex.errors import InputError
from rbindex.formats.container import format_version
from rbindex.formats.rbi import FIRST_VERSION_WITH_TUNNELS, open_index, write_index
from rbindex.samples import sample_rate
from rbindex.threads import Stage, Threads
from rbstream.compression import codec_for_name
from rbstream.indexing.checkpoint import Checkpoint
from rbstream.reading.references import read_references, warn_of_named_genes, without_genes
from rbstream.reading.sources.files import file_label, is_list, listing_of
from rbstream.reading.sources.source import Source, numbers_for
from rbstream.running.progress import Progress, counted
from rbstream.writing.outputs import Output, Outputs, is_plain_file, refuse_overwriting

log = logging.getLogger(__name__)

# The time that a symbol takes, in proportion.
COSTS = {
    Stage.READING: 0,
    Stage.SORTING: 8,
    Stage.MERGING: 6,
    Stage.CONVERTING: 3,
    Stage.TUNNELLING: 2,
    Stage.ANCHORING: 1,
    Stage.SAMPLING: 2,
}
FINISHING = Stage.TUNNELLING, Stage.ANCHORING, Stage.SAMPLING  # unlike sequences need only the last


class BuildSettings(NamedTuple):
    threads: Threads
    layout: str = "auto"
    sample_rate: int | None = None
    batch: int | None = None
    append: str | None = None
    genome: bytes | None = None
    genome_per_sequence: bool = False
    lines: bool = False

    @property
    def choices(self) -> Choices:
        return Choices(self.layout, self.sample_rate)


class Tracker:
    """Turns what a build's threads report into the progress bar's stage, and its share of the whole time."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._lock = progress, threading.Lock()
        self._planned: dict[Stage, int] = {}
        self._done: Counter[Stage] = Counter()

    def plan(self, symbols: dict[Stage, int]) -> None:
        """How many symbols each stage will take in all, as far as is known. Other stages are only named."""
        with self._lock:
            self._planned = dict.fromkeys(FINISHING, symbols.get(Stage.SAMPLING, 0)) | symbols
        self._progress.expect([sum(COSTS[stage] * count for stage, count in self._planned.items())])

    def report(self, stage: Stage, symbols: float) -> None:
        with self._lock:
            self._done[stage] += round(symbols)
            if stage == Stage.SAMPLING:
                self._done |= Counter({earlier: self._planned.get(earlier, 0) for earlier in FINISHING[:-1]})
            done = sum(COSTS[each] * min(count, self._done[each]) for each, count in self._planned.items())
            self._progress.show(f"{stage.value} {self._done[stage] / 1e6:,.0f} M symbols", done)

    def reach(self, stage: Stage, symbols: int) -> None:
        """Correct the count: a first part is not merged at all, and some are merged twice."""
        self.report(stage, symbols - self._done[stage])


def _sizes(paths: list[str]) -> list[int | None]:
    """Also finds a missing input now, not after days of work."""
    sizes: list[int | None] = []
    for path in paths:
        try:
            status = os.fstat(0) if path == "-" else os.stat(path)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
            Source(path).close()
        sizes.append(status.st_size if stat.S_ISREG(status.st_mode) else None)
    return sizes


def _named_sequences(paths: list[str], settings: BuildSettings, naming: Naming) -> Iterator[tuple[Bytes, int]]:
    """Each sequence, entered in `naming`, with the bytes of input read so far."""
    named = naming.new_genome(settings.genome) if settings.genome else None
    earlier_files, line_numbers = 0, numbers_for(settings.lines)
    for path in paths:
        with contextlib.closing(Source(path, line_numbers)) as source:
            own = None
            for name, sequence in read_references(source):
                if named is not None:
                    genome = named
                elif settings.genome_per_sequence:
                    genome = naming.new_genome(name)
                elif prefix := pansn_prefix(name):
                    genome = naming.pansn_genome(prefix)
                else:
                    genome = own = naming.new_genome(os.fsencode(file_label(path))) if own is None else own
                try:
                    naming.add(name, len(sequence), genome)
                except InputError as error:
                    raise InputError(f"{source.name}: {error}") from None
                yield sequence, earlier_files + source.consumed
            earlier_files += source.consumed


def _anchored(index: Contents, threads: Threads) -> AnchoredBwt:
    return AnchoredBwt(index.bwt, find_anchors(index.bwt, anchors_in(index), threads), index.catalog.string_bounds)


def _earlier_choices(index: Contents, path: str) -> Choices:
    """A file that is too old to list them shows those that differ from the defaults."""
    if index.choices:
        return index.choices
    bwt, rate = index.bwt, sample_rate(index.samples)
    is_usual = is_better_dense(bwt.rows, functools.partial(runs_between, bwt), "auto") == is_dense(bwt)
    has_own_rate = format_version(path) >= FIRST_VERSION_WITH_TUNNELS and rate not in (0, budget_for(bwt).sample_rate)
    return Choices("auto" if is_usual else layout_name(bwt), rate if has_own_rate else None)


def _with_earlier_choices(settings: BuildSettings, earlier: Contents, path: str) -> BuildSettings:
    """An index without samples is a part that is yet to be finished, so that choice is not handed on."""
    layout, rate = _earlier_choices(earlier, path)
    if settings.sample_rate is None and not sample_rate(earlier.samples):
        log.warning(
            "%s has no samples, and the new index will have them. To keep it without, give --sample-rate 0", path
        )
    return settings._replace(
        layout=layout if settings.layout == "auto" else settings.layout,
        sample_rate=rate if settings.sample_rate is None else settings.sample_rate,
    )


def _starting_point(
    earlier: Contents | None, settings: BuildSettings, checkpoint: Checkpoint | None
) -> AnchoredBwt | None:
    """What is built already: a checkpoint to resume from, or an index to append to."""
    if checkpoint and (saved := checkpoint.load(settings.threads)):
        return saved
    return earlier and _anchored(earlier, settings.threads)


def build_index(
    paths: list[str],
    settings: BuildSettings,
    progress: Progress,
    checkpoint: Checkpoint | None = None,
    resume: bool = False,
) -> Contents:
    sizes, naming, sorter, tracker = _sizes(paths), Naming(), find_sorter(), Tracker(progress)
    all_bytes = 0 if None in sizes else sum(filter(None, sizes))
    settings = settings._replace(threads=settings.threads._replace(report=tracker.report))
    earlier = None
    if settings.append:
        earlier = open_index(settings.append, verify=True)
        naming.add_catalog(earlier.catalog)
        settings = _with_earlier_choices(settings, earlier, settings.append)
    resumed = checkpoint if resume else None
    builder = Builder(_starting_point(earlier, settings, resumed), settings.batch, sorter, settings.threads)
    del earlier  # the builder lets go of its pages once it has merged them
    rows_at_start, read, skipped = builder.rows, 0, 0

    def flush(expected: int | None) -> None:
        if expected is not None:
            sampled = 0 if settings.sample_rate == 0 else rows_at_start + expected
            tracker.plan({Stage.SORTING: expected, Stage.MERGING: expected, Stage.SAMPLING: sampled})
        builder.flush()
        tracker.reach(Stage.MERGING, builder.rows - rows_at_start)

    tracker.report(Stage.READING, 0)
    for sequence, bytes_read in _named_sequences(paths, settings, naming):
        symbols = 2 * (len(sequence) + 1)
        read += symbols
        if builder.is_full_for(len(sequence)):
            flush(read * all_bytes // bytes_read - skipped if all_bytes and bytes_read else None)
            if checkpoint and checkpoint.is_due():
                progress.show("saving a checkpoint")
                checkpoint.save(builder.flush())
        if checkpoint and checkpoint.holds(sequence):
            skipped += symbols
        else:
            builder.batch.add(sequence)
        tracker.report(Stage.READING, symbols)
    del sequence  # it may be a chromosome
    if checkpoint:
        checkpoint.check_all_seen()
    flush(read - skipped)
    return _finished(builder.flush(), naming, sorter.name, settings)


def _finished(built: AnchoredBwt, naming: Naming, sorter: str, settings: BuildSettings) -> Contents:
    layout, rate = choices = settings.choices
    index = finish(built.bwt, naming.catalog(), sorter, layout, rate, settings.threads, built.anchors)
    return index._replace(choices=choices)


def merge_indexes(paths: list[str], settings: BuildSettings, progress: Progress) -> Contents:
    progress.show("checking")
    indexes, naming, tracker = [open_index(path, verify=True) for path in paths], Naming(), Tracker(progress)
    threads, is_sampled = settings.threads._replace(report=tracker.report), settings.sample_rate != 0
    for path, index in zip(paths, indexes, strict=True):
        try:
            naming.add_catalog(index.catalog)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    require_memory_to_merge([index.bwt for index in indexes])
    rows = sum(index.bwt.rows for index in indexes)
    tracker.plan({Stage.MERGING: rows - indexes[0].bwt.rows, Stage.SAMPLING: rows * is_sampled})
    parts = [_anchored(index, threads) for index in indexes]
    sorters = ", ".join(sorted({index.sorter for index in indexes}))
    return _finished(merge_all(parts, threads), naming, sorters, settings._replace(threads=threads))


class _ShownWriter(NamedTuple):
    output: Output
    progress: Progress

    def write(self, data: bytes) -> None:
        self.output.write(data)
        self.progress.show(f"writing {self.output.written / 1e6:,.0f} MB")


@contextlib.contextmanager
def index_output(path: str, inputs: list[str], progress: Progress) -> Iterator[Callable[[Contents], None]]:
    """Checks `path` before the work in the block, and gives the function that saves its result there."""
    refuse_overwriting(inputs, [path])
    if codec_for_name(path):
        raise InputError(f"{path}: an index is mapped into memory, so it cannot be compressed. End its name in .rbi")
    began = time.monotonic()
    saved: list[Contents] = []
    with Outputs() as outputs:
        output = outputs.open(path)
        yield saved.append
        progress.show("writing")
        write_index(_ShownWriter(output, progress), index := saved.pop())
    counts = name_count(index.catalog.names), name_count(index.catalog.genomes), index.bwt.rows, index.bwt.runs
    log.info(
        "%s: %s; %s layout, sorted by %s; %.1f MB in %.1f s",
        output.name,
        "{} in {}, {} in {}".format(*map(counted, counts, ("sequence", "genome", "symbol", "run"))),
        layout_name(index.bwt),
        index.sorter,
        output.written / 1e6,
        time.monotonic() - began,
    )


def build_file(
    names: list[str], output: str, settings: BuildSettings, progress: Progress, resume: bool, checkpoint_seconds: float
) -> None:
    """`names` are files, folders and lists."""
    checkpoint, paths = None, [path for name in names for path in without_genes(listing_of(name)).paths]
    warn_of_named_genes(paths)
    with index_output(output, [*paths, *(name[1:] for name in names if is_list(name))], progress) as save:
        inputs = [*paths, settings.append] if settings.append else paths
        _sizes(inputs)
        if is_plain_file(output):
            checkpoint = Checkpoint(f"{output}.checkpoint", inputs, checkpoint_seconds)
        save(build_index(paths, settings, progress, checkpoint, resume))
    if checkpoint:
        checkpoint.remove()
