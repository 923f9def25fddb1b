"""From files to an index, and from an index to its file."""

import contextlib
import logging
import os
import stat
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rbindex.arrays import Bytes
from rbindex.bwt.layout import layout_name
from rbindex.catalog import name_count
from rbindex.construction.builder import Builder, require_memory_to_merge
from rbindex.construction.finishing import finish
from rbindex.construction.merge import merge_all
from rbindex.construction.naming import Naming, pansn_prefix
from rbindex.construction.sorters import find_sorter
from rbindex.contents import Contents
from rbindex.errors import InputError
from rbindex.formats.rbi import open_index, write_index
from rbindex.threads import Threads
from rbstream.compression import codec_for_name
from rbstream.indexing.checkpoint import Checkpoint
from rbstream.reading.references import file_label, read_references
from rbstream.reading.source import Source
from rbstream.running.progress import Progress, counted
from rbstream.writing.outputs import Outputs, refuse_overwriting

log = logging.getLogger(__name__)


class BuildSettings(NamedTuple):
    threads: Threads
    layout: str = "auto"
    sample_rate: int | None = None
    batch: int | None = None
    append: str | None = None
    genome: bytes | None = None
    genome_per_sequence: bool = False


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
    """Each sequence, entered in `naming`, with the bytes of input that lie before it."""
    named = naming.new_genome(settings.genome) if settings.genome else None
    earlier_files = 0
    for path in paths:
        with contextlib.closing(Source(path)) as source:
            own, before = None, earlier_files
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
                yield sequence, before
                before = earlier_files + source.consumed
            earlier_files += source.consumed


def build_index(
    paths: list[str],
    settings: BuildSettings,
    progress: Progress,
    checkpoint: Checkpoint | None = None,
    resume: bool = False,
) -> Contents:
    progress.expect(_sizes(paths))
    naming, sorter, bwt = Naming(), find_sorter(), None
    if settings.append:
        earlier = open_index(settings.append, verify=True)
        bwt = earlier.bwt
        naming.add_catalog(earlier.catalog)
    if checkpoint and resume:
        bwt = checkpoint.load() or bwt
    builder = Builder(bwt, settings.batch, sorter, settings.threads)
    progress.show("building")
    for sequence, bytes_before in _named_sequences(paths, settings, naming):
        if builder.is_full_for(len(sequence)):
            merged = builder.flush()
            progress.show(f"{merged.rows:,} symbols", bytes_before)
            if checkpoint:
                checkpoint.save_if_due(merged)
        if not (checkpoint and checkpoint.holds(sequence)):
            builder.add(sequence)
    if checkpoint:
        checkpoint.check_all_seen()
    bwt = builder.flush()
    progress.show("sampling", 1 << 62)
    return finish(bwt, naming.catalog(), sorter.name, settings.layout, settings.sample_rate, settings.threads)


def merge_indexes(paths: list[str], settings: BuildSettings, progress: Progress) -> Contents:
    indexes, naming = [open_index(path, verify=True) for path in paths], Naming()
    for path, index in zip(paths, indexes, strict=True):
        try:
            naming.add_catalog(index.catalog)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    bwts, sorters = [index.bwt for index in indexes], ", ".join(sorted({index.sorter for index in indexes}))
    require_memory_to_merge(bwts)
    progress.show("merging")
    bwt = merge_all(bwts, settings.threads)
    progress.show("sampling")
    return finish(bwt, naming.catalog(), sorters, settings.layout, settings.sample_rate, settings.threads)


@contextlib.contextmanager
def index_output(path: str, inputs: list[str]) -> Iterator[Callable[[Contents], None]]:
    """Checks `path` before the work in the block, and gives the function that saves its result there."""
    refuse_overwriting(inputs, [path])
    if codec_for_name(path):
        raise InputError(f"{path}: an index is mapped into memory, so it cannot be compressed. End its name in .rbi")
    began = time.monotonic()
    saved: list[Contents] = []
    with Outputs() as outputs:
        output = outputs.open(path)
        yield saved.append
        write_index(output, index := saved.pop())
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
    paths: list[str], output: str, settings: BuildSettings, progress: Progress, resume: bool, checkpoint_seconds: float
) -> None:
    checkpoint = None
    with index_output(output, paths) as save:
        inputs = [*paths, settings.append] if settings.append else paths
        _sizes(inputs)
        if output != "-" and (os.path.isfile(output) or not os.path.exists(output)):
            checkpoint = Checkpoint(f"{output}.checkpoint", inputs, checkpoint_seconds)
        save(build_index(paths, settings, progress, checkpoint, resume))
    if checkpoint:
        checkpoint.remove()
