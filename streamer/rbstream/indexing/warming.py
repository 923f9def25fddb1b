"""Reads an index that is not in the page cache from start to end. The search would fault it in at random."""

import contextlib
import logging
import mmap
import random
import resource

import numpy as np

from rbindex.resources import available_memory
from rbstream.running.progress import Progress

log = logging.getLogger(__name__)

SMALLEST = 32 << 20  # bytes: a smaller file is soon in, whatever the order
PIECE_BYTES = 64 << 20
PAGES_TRIED = 32
MOST_MISSING = 2  # of those


def _advise(mapped: mmap.mmap, advice: str) -> None:
    with contextlib.suppress(OSError, AttributeError):  # only a hint, and not every system has each
        mapped.madvise(getattr(mmap, advice))


def _is_cold(mapped: mmap.mmap) -> bool:
    """Judged by the faults of a few reads, as mincore(2) tells the truth only about one's own files."""
    _advise(mapped, "MADV_RANDOM")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
    np.frombuffer(mapped, np.uint8).take(random.sample(range(len(mapped)), PAGES_TRIED))  # other pages in each run
    return resource.getrusage(resource.RUSAGE_SELF).ru_majflt - before > MOST_MISSING


def warm(path: str) -> None:
    with open(path, "rb") as file:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if len(mapped) < SMALLEST or not _is_cold(mapped):
        return
    if len(mapped) > available_memory():
        log.warning("%s is larger than the free memory, so the search will wait for the disk", path)
        return
    _advise(mapped, "MADV_SEQUENTIAL")
    _advise(mapped, "MADV_HUGEPAGE")
    data = np.frombuffer(mapped, np.uint8)
    with Progress(shown=log.isEnabledFor(logging.INFO)) as progress:
        progress.expect([len(data)])
        for start in range(0, len(data), PIECE_BYTES):
            progress.show("reading the index", start)
            data[start : start + PIECE_BYTES : mmap.PAGESIZE].max()
