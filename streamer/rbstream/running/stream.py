"""Runs a job over a stream of chunks: bytes in, bytes out, in order, on one process or many."""

import contextlib
import itertools
import logging
import os
import random
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rbstream.reading.chunks import Cutter, Join, joined
from rbstream.reading.reader import Reader
from rbstream.reading.records.parse import Chunk, chunk_of
from rbstream.reading.sources.source import ALONE, Executor
from rbstream.running.processes import keep_freed_memory
from rbstream.running.progress import Progress, counted
from rbstream.running.refreshing import Refresher
from rbstream.writing.outputs import Output
from rbstream.writing.sinks import Sinks, Wrapping
from rbstream.writing.tally import Tally

log = logging.getLogger(__name__)


@dataclass
class Result:
    """What a job makes of a chunk."""

    tally: Tally
    payloads: list[Any] = field(default_factory=list)  # the bytes for each output
    notes: dict[str, Any] = field(default_factory=dict)  # what else the parent gathers, by its collector's name
    warning: str = ""  # given once, however many chunks have it


Collectors = Mapping[str, Callable[[Any], None]]  # each must copy what it keeps of a note
Job = Callable[[Chunk], Result]
Chunks = Callable[[Executor, Join], Iterator[Chunk]]
Wrappings = Callable[[list[Reader]], Mapping[str, Wrapping]]  # by the output's path

TOO_SMALL_TO_SHARE = 16 << 10  # bytes of input: one chunk, even if compressed


def unwrapped(_: list[Reader]) -> Mapping[str, Wrapping]:
    return {}


def _warm_up(job: Job) -> None:
    """Load or compile the job's kernels once, before there are workers to do so each."""
    job(chunk_of(b">a\n%s\n" % bytes(random.Random(0).choices(b"ACGT", k=120)) * 2))


@contextlib.contextmanager
def _mapping(job: Job, workers: int) -> Iterator[Callable[[Chunks], Iterator[Result]]]:
    if workers == 1:
        yield lambda chunks: map(job, chunks(ALONE, joined))
        return
    from rbstream.running.cores import ThreadExecutor
    from rbstream.running.pool import Pool
    from rbstream.running.slots import Scattered

    _warm_up(job)
    with Pool(job, workers) as pool:
        yield lambda chunks: pool.map(chunks(ThreadExecutor(pool.cores), Scattered))


def run_stream(
    job: Job,
    cutter: Cutter,
    outputs: Sequence[Output],
    workers: int,
    quiet: bool,
    wrappings: Wrappings,
    collectors: Collectors,
    refresher: Refresher | None,
) -> Tally:
    keep_freed_memory()
    sizes = [files.size for files in cutter.inputs]
    if all(size is not None and size < TOO_SMALL_TO_SHARE for size in sizes):
        workers = 1
    sinks = Sinks(outputs, side_by_side=workers > 1)

    def chunks(executor: Executor, join: Join) -> Iterator[Chunk]:
        """The first shows the input's format, which must suit the outputs before any job sees it."""
        rest = cutter.chunks(executor, join)
        first = list(itertools.islice(rest, 1))
        sinks.wrap(wrappings(cutter.readers))
        yield from first
        first.clear()
        yield from rest

    writes_to_terminal = os.isatty(1) and any(output.path == "-" for output in outputs)
    total, warned = Tally(), {""}
    with (
        _mapping(job, workers) as results,  # first, so that no thread is busy while the workers are forked
        Progress(shown=not quiet and not writes_to_terminal) as progress,
        refresher.watching(total) if refresher else contextlib.nullcontext(contextlib.nullcontext()) as counting,
    ):
        progress.expect(sizes)
        began = time.monotonic()
        for result in results(chunks):
            if result.warning not in warned:
                log.warning("%s", result.warning)
                warned.add(result.warning)
            sinks.write(result.payloads)
            with counting:
                for name, note in result.notes.items():
                    collectors[name](note)
                total.add(result.tally)
            progress.show(f"{total.reads_in:,} reads", sum(files.consumed for files in cutter.inputs))
        sinks.finish()
    total.records_dropped = sum(reader.dropped for reader in cutter.readers)
    if total.records_dropped:
        log.warning(
            "dropped %s, since each read counts once, by its primary record. Align the reads again if you need them",
            counted(total.records_dropped, "secondary or supplementary BAM record"),
        )
    total.seconds = time.monotonic() - began
    return total


def log_closing_line(tally: Tally, noun: str) -> None:
    share, speed = tally.reads_matched / max(1, tally.reads_in), tally.bases_in / 1e6 / max(tally.seconds, 1e-6)
    log.info("%s, %.1f%% matched, %.1f Mbp/s", counted(tally.reads_in, noun), 100 * share, speed)
