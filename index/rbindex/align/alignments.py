"""Aligns regions of queries, and traces each result back into a list of steps."""

from typing import NamedTuple

import numpy as np

from rbindex.align.beam import ranked
from rbindex.align.bwasw import Sweep, align_query, room_for_sweep
from rbindex.align.scoring import LARGEST_SCORE, Scoring
from rbindex.align.trails import DELETION, INSERTION, MATCH, START
from rbindex.alphabet import COMPLEMENT
from rbindex.arrays import Bytes, Ints, Record, Records, record_type
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import extend_any
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek
from rbindex.resources import require_memory
from rbindex.search.cover import sizes_of
from rbindex.search.queries import Queries

LOCAL, END_TO_END, HAPLOTYPES = range(3)
BYTES_PER_BASE = 600  # the DAWG, the rows that wait for a successor, and the trails

# (row, other_row, count) is the bi-interval of the target string; `other_row` is known only for haplotypes.
ALIGNMENT = record_type("query start end region score row other_row count target_length matches first_step end_step")


class Alignments(NamedTuple):
    records: Records
    steps: Bytes  # along the query


class Aligning(NamedTuple):
    sweep: Sweep
    queries: Queries
    regions: Records
    mode: int
    out: Alignments
    used: Ints  # [records, steps]


@inline
def _trace(work: Aligning, region: int, start: int, score: int, lo: int, hi: int, trail: int) -> bool:
    """Fill the next record, without counting it yet. False if there is no room."""
    if work.used[0] == len(work.out.records):
        return False
    found, at = work.out.records[work.used[0]], work.used[1]
    found.query, found.start, found.end, found.region = work.regions[region].query, start, start, region
    found.score, found.row, found.count, found.first_step = score, lo, hi - lo, at
    found.target_length = found.matches = found.other_row = 0
    while trail != START:
        if at == len(work.out.steps):
            return False
        step, trail = work.sweep.trails.steps[trail] & 255, work.sweep.trails.steps[trail] >> 8
        work.out.steps[at], at = step, at + 1
        found.end += step >> 3 != DELETION
        found.target_length += step >> 3 != INSERTION
        found.matches += step >> 3 == MATCH
    found.end_step = at
    return True


@inline
def _accept(work: Aligning) -> None:
    work.used[1] = work.out.records[work.used[0]].end_step
    work.used[0] += 1


@inline
def _other_row(bwt: Bwt, steps: Bytes, found: Record) -> int:
    lo, hi = 0, bwt.rows
    for at in range(found.first_step, found.end_step):
        if steps[at] >> 3 != INSERTION:
            lo, hi = extend_any(bwt, peek(COMPLEMENT, steps[at] & 7), lo, hi)
    return lo


@inline
def _is_new_haplotype(work: Aligning, first: int) -> bool:
    """The paper's rule: a hit whose rows, on either strand, nest with a better hit's is one place aligned twice."""
    found, steps = work.out.records[work.used[0]], work.out.steps
    if work.used[0] > first and (
        steps[found.first_step] >> 3 >= INSERTION or steps[found.end_step - 1] >> 3 >= INSERTION
    ):
        return False
    found.other_row = _other_row(work.sweep.bwt, steps, found)
    for number in range(first, work.used[0]):
        better = work.out.records[number]
        if -found.count < found.row - better.row < better.count:
            return False
        if -found.count < found.other_row - better.other_row < better.count:
            return False
    return True


@inline
def _report(work: Aligning, region: int) -> bool:
    best, beam, span, first = work.sweep.state[0], work.sweep.beam, work.regions[region], work.used[0]
    if work.mode == LOCAL:
        if best.best_trail != START:
            start = span.end - best.best_depth
            if not _trace(work, region, start, best.best_score, best.best_lo, best.best_hi, best.best_trail):
                return False
            _accept(work)
        return True
    for place in range(beam.state[0].size):
        cell = ranked(beam, place)
        if not _trace(work, region, span.start, cell.h, cell.lo, cell.hi, cell.h_trail):
            return False
        is_wanted = work.used[0] == first if work.mode == END_TO_END else _is_new_haplotype(work, first)
        if is_wanted and work.out.records[work.used[0]].target_length:
            _accept(work)
        if work.mode == END_TO_END and work.used[0] > first:
            break
    return True


@kernel
def _align(work: Aligning, first: int) -> int:
    """Align regions from `first` on, and return the first for which there was no room."""
    for region in range(first, len(work.regions)):
        span, (records, steps) = work.regions[region], (work.used[0], work.used[1])
        begin = work.queries.starts[span.query]
        swept = align_query(work.sweep, work.queries.text, begin + span.start, begin + span.end, work.mode != LOCAL)
        if not (swept and _report(work, region)):
            work.used[0], work.used[1] = records, steps
            return region
    return len(work.regions)


def join_alignments(parts: list[Alignments]) -> Alignments:
    records = np.concatenate([np.empty(0, ALIGNMENT), *(part.records for part in parts)])
    sizes = records["end_step"] - records["first_step"]
    records["end_step"] = np.cumsum(sizes)
    records["first_step"] = records["end_step"] - sizes
    return Alignments(records, np.concatenate([np.empty(0, np.uint8), *(part.steps for part in parts)]))


def align_regions(bwt: Bwt, queries: Queries, regions: Records, scoring: Scoring, mode: int) -> Alignments:
    """The best alignment of each region, or all its haplotypes, in the order of the regions."""
    longest, bases = int(sizes_of(regions).max(initial=0)), int(sizes_of(regions).sum())
    if longest * max(scoring.match, scoring.gap_extend, 4) >= LARGEST_SCORE:
        raise InputError(f"a query of {longest:,} bases is too long to align. Cut it into pieces")
    scoring = scoring._replace(min_score=max(1, scoring.min_score)) if mode == LOCAL else scoring._replace(seed=0)
    parts, done, scale = [], 0, 1
    while done < len(regions):
        if longest > 100_000:
            require_memory(scale * longest * BYTES_PER_BASE, f"aligning {longest:,} bases", "Cut the query into pieces")
        out = Alignments(
            np.empty(scale * (len(regions) + 64), ALIGNMENT), np.empty(scale * (2 * bases + 4096), np.uint8)
        )
        used = np.zeros(2, np.int64)
        work = Aligning(room_for_sweep(bwt, scoring, longest, scale), queries, regions, mode, out, used)
        before, done = done, _align(work, done)
        parts.append(Alignments(out.records[: used[0]].copy(), out.steps[: used[1]].copy()))
        scale *= 2 if done == before else 1
        del work
    return join_alignments(parts)
