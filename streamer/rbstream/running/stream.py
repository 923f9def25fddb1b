"""Runs a job over a stream of chunks: bytes in, bytes out, in order, on one process or many."""

import contextlib
import logging
import os
import random
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rbstream.reading.parse import Chunk, chunk_of
from rbstream.reading.source import Source
from rbstream.running.progress import Progress, counted
from rbstream.writing.outputs import Output
from rbstream.writing.sinks import Sinks
from rbstream.writing.tally import Tally

log = logging.getLogger(__name__)

Job = Callable[[Chunk], tuple[list[Any], Tally]]  # gives the bytes for each output, and the counts


def _keep_freed_memory() -> None:
    """glibc would give each chunk's arrays back to the kernel, and fault them in again for the next.

    It keeps twice the largest block below 32 MiB that it has seen freed: see M_MMAP_THRESHOLD in mallopt(3).
    """
    bytes(31 << 20)


def _warm_up(job: Job) -> None:
    """Load or compile the job's kernels once, before there are workers to do so each."""
    job(chunk_of(b">a\n%s\n" % bytes(random.Random(0).choices(b"ACGT", k=120)) * 2))


def run_stream(
    job: Job, chunks: Iterable[Chunk], sources: Sequence[Source], outputs: Sequence[Output], workers: int, quiet: bool
) -> Tally:
    _keep_freed_memory()
    with contextlib.ExitStack() as stack:
        if workers == 1:
            results = map(job, chunks)
        else:
            from rbstream.running.pool import Pool

            _warm_up(job)
            results = stack.enter_context(Pool(job, workers)).map(chunks)  # type: ignore[assignment]
        writes_to_terminal = os.isatty(1) and any(output.path == "-" for output in outputs)
        progress = stack.enter_context(Progress(shown=not quiet and not writes_to_terminal))
        progress.expect([source.size for source in sources])
        sinks, total, began = Sinks(outputs), Tally(), time.monotonic()
        for pieces, tally in results:
            if tally.warning:
                log.warning("%s", tally.warning)
            sinks.write(pieces)
            total.add(tally)
            progress.show(f"{total.reads_in:,} reads", sum(source.consumed for source in sources))
        sinks.finish()
    total.seconds = time.monotonic() - began
    return total


def log_closing_line(tally: Tally, noun: str) -> None:
    share, speed = tally.reads_matched / max(1, tally.reads_in), tally.bases_in / 1e6 / max(tally.seconds, 1e-6)
    log.info("%s, %.1f%% matched, %.1f Mbp/s", counted(tally.reads_in, noun), 100 * share, speed)
