"""Makes a command's index ready: opens its file, or indexes sequences for this run.

A file that is not in the page cache is first read from start to end, since the search would fault it in at random.

Opening checks only the small sections. Damage to a large one can send a walk round for ever, and the kernels cannot
afford to look out for that. So once a run has gone on for a while, a thread verifies the rest. That ends a run that is
stuck, and a long one that would give wrong answers.
"""

import contextlib
import logging
import mmap
import os
import random
import resource
import signal
import threading
import time
from typing import BinaryIO

import numpy as np

from rbindex.construction.budget import budget_for
from rbindex.errors import IndexFileError
from rbindex.formats.container import ALWAYS_VERIFIED, format_version, open_file, read_header, verify_sections
from rbindex.formats.rbi import (
    FIRST_VERSION_WITH_BITMAP,
    FIRST_VERSION_WITH_GENOME_LISTS,
    FIRST_VERSION_WITH_TUNNELS,
    open_index,
)
from rbindex.resources import available_memory
from rbindex.samples import sample_rate
from rbindex.searcher import Searcher
from rbindex.threads import Threads
from rbstream.reading.sources.files import Listing, is_list
from rbstream.reading.sources.identify import TELLING_BYTES, holds_sequences
from rbstream.running.progress import Progress
from rbstream.signals import STOPPING_SIGNALS

log = logging.getLogger(__name__)

LEAST_WAIT = 5  # seconds
BYTES_FOR_A_SECOND = 50e6  # of waiting. Checking is 20 times as fast or more, so it costs one core at most 5%

SMALLEST_WARMED = 32 << 20  # bytes: a smaller file is soon in, whatever the order
PIECE_BYTES = 64 << 20
PAGES_TRIED = 32
MOST_MISSING = 2  # of those

MANY_COPY_BITS = 6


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
    if len(mapped) < SMALLEST_WARMED or not _is_cold(mapped):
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


def _verify_after(seconds: float, file: BinaryIO) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, (*STOPPING_SIGNALS, signal.SIGCHLD))
    time.sleep(seconds)
    try:
        with file, contextlib.suppress(OSError, MemoryError):
            verify_sections(file, read_header(file)[1])
    except IndexFileError as error:
        log.error("%s, and check the copy with `rbstream info --verify`", error)
        os._exit(1)  # the main thread may be in a kernel. The supervisor removes the outputs


def verify_later(path: str) -> None:
    """Only for a command: it ends the process. The file is opened now, since its name may pass to another."""
    if (size := os.path.getsize(path)) > ALWAYS_VERIFIED:
        wait = LEAST_WAIT + size / BYTES_FOR_A_SECOND
        threading.Thread(target=_verify_after, args=(wait, open_file(path)), daemon=True).start()


def _names_sequences(path: str) -> bool:
    if not os.path.isfile(path):
        return path == "-" or is_list(path) or os.path.exists(path)
    with open(path, "rb") as file:
        return holds_sequences(file.read(TELLING_BYTES))


def _gains_by_upgrading(path: str) -> bool:
    version = format_version(path)
    if version >= max(FIRST_VERSION_WITH_TUNNELS, FIRST_VERSION_WITH_BITMAP, FIRST_VERSION_WITH_GENOME_LISTS):
        return False
    index = open_index(path)
    lacks_bitmap = version < FIRST_VERSION_WITH_BITMAP and budget_for(index.bwt).bitmap_length > 0
    has_many_copies = index.tunnels.copy_bits > MANY_COPY_BITS and not index.tunnels.are_long
    lacks_lists = version < FIRST_VERSION_WITH_GENOME_LISTS and has_many_copies
    return sample_rate(index.samples) > 0 and (version < FIRST_VERSION_WITH_TUNNELS or lacks_bitmap or lacks_lists)


def open_or_build(reference: Listing, workers: int) -> Searcher:
    if not _names_sequences(path := reference.name):
        searcher = Searcher.open(path)
        if _gains_by_upgrading(path):
            log.info("%s is in an older format, which is slower. `rbstream merge OLD.rbi -o NEW.rbi` upgrades it", path)
        warm(path)
        verify_later(path)
        return searcher
    from rbstream.indexing.building import BuildSettings, build_index
    from rbstream.reading.references import without_genes

    paths = without_genes(reference).paths
    return Searcher(build_index(paths, BuildSettings(Threads(workers)), Progress()), path)
