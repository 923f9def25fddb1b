"""How many cache lines the search reads, what one costs, and where the rest of a run's time goes."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measure import median_seconds
from benchmarks.search import SMEMS
from benchmarks.tables import row, secs, table
from benchmarks.workloads import RBSTREAM, Workloads
from rbindex.arrays import CACHE_LINE, Bytes, Ints
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, lane_bits, load_vector
from rbindex.machine.words import load_word, popcount, prefetch, shift_down
from rbindex.samples import SCATTER
from rbindex.search import pieces
from rbindex.search.cover import sizes_of
from rbindex.search.jumps import LINES_FETCHED
from rbindex.search.lanes import LANES, interleaved
from rbindex.search.phases import AWAITS_JUMPS, Matches, Search, fetch_eight, grow_eight
from rbindex.search.pieces import _attend, _begin_piece, find_smems
from rbindex.search.shortcut import SITES_PER_LINE
from rbindex.searcher import Searcher
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.parse import parse
from rbstream.reading.source import Source
from rbstream.writing.paf import smem_lines
from rbstream.writing.tables import table_lines

CHASED_LINES = 20_000_000
STAGES = "reading", "parsing", "search", "SMEM lines", "locating", "PAF lines"
READS_COUNTED = {"short_hit": 100_000, "long_hit": 1000, "long_miss": 1000}


@kernel
def _chase(data: Bytes, places: Ints, rounds: int) -> None:
    """Walks that do nothing but read a cache line to learn which one is next."""
    lines = len(data) // CACHE_LINE
    for turn in range(rounds):
        for lane in range(len(places)):
            mixed = (load_word(data, places[lane]) + turn * LANES + lane) * SCATTER
            places[lane] = ((shift_down(mixed, 32) * lines) >> 32) * CACHE_LINE
            prefetch(data, places[lane])


@inline
def _grow_and_count(search: Search, matches: Matches, group: int, is_busy: Vector) -> Vector:
    """A lane reads one line in a turn: a block, a k-mer, a beacon, text or a directory. Jumps take several."""
    reads_jumps = is_busy & (load_vector(matches.state, group) == AWAITS_JUMPS)
    search.found.tally[1] += popcount(lane_bits(is_busy)) + (LINES_FETCHED - 1) * popcount(lane_bits(reads_jumps))
    return grow_eight(search, matches, group, is_busy)


_run_counting = interleaved(_begin_piece, fetch_eight, _grow_and_count, _attend)


@kernel
def _search_and_count(search: Search, count: int) -> None:
    _run_counting(search, search.matches, 0, count)


def _lines_a_base(searcher: Searcher, path: Path) -> tuple[float, float]:
    """By the BWT alone, and with the index's shortcut."""
    index, lines, bases = searcher.index, Counter[str](), 0

    def counting(search: Search, count: int) -> None:
        tally = np.zeros(2, np.int64)
        _search_and_count(search._replace(found=search.found._replace(tally=tally)), count)
        search.found.tally[0] = tally[0]
        lines["shortcut" if search.beacons.length else "plain"] += tally[1]

    with mock.patch.object(pieces, "_search", counting):
        for chunk in cut_chunks([Source(str(path))]):
            queries = parse(chunk).queries
            find_smems(index.bwt, index.kmers, queries, 31)
            smems, bases = searcher.smems(queries, 31), bases + len(queries.text)
            lines["shortcut"] += int(sizes_of(smems[smems["row"] < 0]).sum()) // SITES_PER_LINE
    return lines["plain"] / bases, lines["shortcut"] / bases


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


def _random_line(searcher: Searcher) -> float:
    spent: Counter[str] = Counter()
    for attempt in "first", "warm":
        with _timing(spent, attempt):
            _chase(searcher.index.bwt.blocks, np.zeros(LANES, np.int64), CHASED_LINES // LANES)
    return spent["warm"] / CHASED_LINES


def main(work: Workloads) -> None:
    work.warm_up(*SMEMS)
    searchers = {name: Searcher.open(str(work.index(name))) for name in ("chrX", "pan32", "human_size")}
    table("Cache lines for each base, with the shortcut (and without)", "index", "a random line", *READS_COUNTED)
    for name, searcher in searchers.items():
        counts = (_lines_a_base(searcher, work.first(count, f"{kind}.fq")) for kind, count in READS_COUNTED.items())
        row(name, f"{_random_line(searcher):.1f} ns", *(f"{cut:.2f} ({plain:.2f})" for plain, cut in counts))

    table("Where the time goes: short_hit", "index", "start-up", *STAGES)
    for name, searcher in searchers.items():
        start_up = median_seconds(RBSTREAM, *SMEMS, "-x", work.index(name), work["one.fq"])
        _stages(searcher, work["one.fq"])
        spent = _stages(searcher, work["short_hit.fq"])
        row(name, secs(start_up), *(secs(spent[stage] / 1e9) for stage in STAGES))
