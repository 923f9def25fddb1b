"""Where a run's time goes, and how near a step of the search comes to what memory allows."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import median_seconds
from benchmarks.sequences import fasta, simulate
from benchmarks.tables import row, secs, table
from benchmarks.workloads import RBSTREAM, Workloads
from rbindex.arrays import CACHE_LINE, Bytes, Ints
from rbindex.jit import kernel
from rbindex.machine.words import load_word, prefetch, shift_down
from rbindex.samples import SCATTER
from rbindex.search.lanes import LANES
from rbindex.searcher import Searcher
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.parse import parse
from rbstream.reading.source import Source
from rbstream.writing.paf import smem_lines
from rbstream.writing.tables import table_lines

STEPS = 60_000_000
STAGES = "reading", "parsing", "search", "SMEM lines", "locating", "PAF lines"


@kernel
def _chase(data: Bytes, places: Ints, rounds: int) -> None:
    """Walks that do nothing but read a cache line to learn which one is next."""
    lines = len(data) // CACHE_LINE
    for turn in range(rounds):
        for lane in range(len(places)):
            mixed = (load_word(data, places[lane]) + turn * LANES + lane) * SCATTER
            places[lane] = (shift_down(mixed, 32) * lines >> 32) * CACHE_LINE
            prefetch(data, places[lane])


@contextlib.contextmanager
def _timing(spent: Counter[str], stage: str) -> Iterator[None]:
    began = time.perf_counter_ns()
    yield
    spent[stage] += time.perf_counter_ns() - began


def _stages(searcher: Searcher, path: Path) -> Counter[str]:
    """Nanoseconds in each stage."""
    spent: Counter[str] = Counter()
    chunks = cut_chunks([Source(str(path))])
    while True:
        with _timing(spent, "reading"):
            if not (chunk := next(chunks, None)):
                return spent
        with _timing(spent, "parsing"):
            reads = parse(chunk)
        with _timing(spent, "search"):
            smems = searcher.smems(reads.queries, 31)
        with _timing(spent, "SMEM lines"):
            table_lines(reads, smems["query"], smems["start"], smems["end"], smems["count"])
        with _timing(spent, "locating"):
            hits = searcher.place_smems(smems, 1)
        with _timing(spent, "PAF lines"):
            smem_lines(reads, searcher.index.catalog, smems, hits)


def _memory_limit(searcher: Searcher) -> float:
    spent: Counter[str] = Counter()
    for attempt in "first", "warm":
        with _timing(spent, attempt):
            _chase(searcher.index.bwt.blocks, np.zeros(LANES, np.int64), STEPS // LANES)
    return spent["warm"] / STEPS


def main(work: Workloads) -> None:
    work.warm_up("match", "--emit", "smems")
    # A read without errors takes about one step for each base.
    exact = work.written("exact.fa", lambda: fasta(simulate(work.real.human_core, STEPS // 500, 500, 0, 6)))
    searchers = {name: Searcher.open(str(work.index(name))) for name in ("chrX", "pan32")}
    table("A step of the search", "index", "a step", "a random cache line of the same index")
    for name, searcher in searchers.items():
        step = min(_stages(searcher, exact)["search"] for _ in range(3)) / STEPS
        row(name, f"{step:.1f} ns", f"{_memory_limit(searcher):.1f} ns")

    table("Where the time goes", "index", "reads", "start-up", *STAGES)
    for name, searcher in searchers.items():
        start_up = median_seconds(RBSTREAM, "match", "-t1", "--emit", "smems", "-x", work.index(name), work["one.fq"])
        for reads in "short_hit", "long_miss":
            spent = _stages(searcher, work[f"{reads}.fq"])
            row(name, reads, secs(start_up), *(secs(spent[stage] / 1e9) for stage in STAGES))
