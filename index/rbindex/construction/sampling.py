"""Suffix-array samples from a finished BWT: walk from each station to the next, then add up along each string."""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL, N
from rbindex.arrays import Bytes, Ints, Record, Records, frozen, offsets, record_type
from rbindex.bwt.eight import step_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, lf_any, symbol_at
from rbindex.construction.anchors import Anchors
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.machine.words import load_word, store_word
from rbindex.samples import SCATTER, Grid, Samples, grid_size, packed_size
from rbindex.search.grid import NO_STATION, grid_row, sampled_position, sampled_row_near, station_at, station_row
from rbindex.search.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.threads import Stage, Threads

LEAST_SPARSE_RATE, MOST_SPARSE_SAMPLES = 256, 1 << 23
SAMPLES_PER_ANCHOR_SHIFT = 6
LEAST_ANCHOR_SHIFT = 12
# Between reports of progress, yet enough to keep the lanes full.
STEPS_AT_ONCE, LEAST_LINKS_AT_ONCE = 1 << 25, 1 << 10
SPARSEST_ANCHORS_SHIFT = 20  # anchors further apart than this make too few walks

# A walk reaches station `next` after `steps`, or its string's start: then `next` is ~(that sentinel's rank).
LINK = record_type("next steps")
WALKS = lane_columns("row block steps link")


class Linking(NamedTuple):
    bwt: Bwt
    grid: Grid
    first_station: int
    links: Records


@inline
def _begin(work: Linking, walks: Record, lane: int, link: int) -> None:
    walks.link[lane], walks.steps[lane] = link, 0
    walks.row[lane] = min(station_row(work.grid, work.first_station + link), work.bwt.rows - 1)


@inline
def _glide(work: Linking, walks: Record, group: int, is_busy: Vector) -> Vector:
    row, steps = load_vector(walks.row, group), load_vector(walks.steps, group)
    symbol, row = step_eight(work.bwt, row, load_vector(walks.block, group))
    moves = is_busy & (symbol < N) & (sampled_row_near(work.grid, row) != row) & (steps < work.bwt.rows)
    store_where(moves, walks.row, group, row)
    store_where(moves, walks.steps, group, steps + 1)
    aim(work.bwt, row)
    return moves


@inline
def _step(work: Linking, walks: Record, lane: int) -> bool:
    symbol = symbol_at(work.bwt, walks.row[lane])
    row = walks.row[lane] = lf_any(work.bwt, symbol, walks.row[lane])
    walks.steps[lane] += symbol != SENTINEL
    reached = ~row if symbol == SENTINEL else station_at(work.grid, row)
    if symbol != SENTINEL and reached == NO_STATION and walks.steps[lane] < work.bwt.rows:  # damage may make a circle
        return True
    work.links[walks.link[lane]].next, work.links[walks.link[lane]].steps = reached, walks.steps[lane]
    return False


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _link(work: Linking, lanes: Records, first: int, end: int) -> None:
    _run_walks(work, lanes, first, end)


def link_stations(bwt: Bwt, grid: Grid, first: int, end: int, threads: Threads) -> Records:
    work = Linking(bwt, grid, first, np.empty(end - first, LINK))
    size = max(1, min(-(-len(work.links) // threads.workers), max(STEPS_AT_ONCE >> grid.shift, LEAST_LINKS_AT_ONCE)))

    def link_from(lo: int) -> int:
        _link(work, new_lanes(WALKS), lo, hi := min(lo + size, len(work.links)))
        return int(work.links["steps"][lo:hi].sum())

    for steps in threads.map(link_from, range(0, len(work.links), size)):
        threads.report(Stage.MEASURING, steps)
    return work.links


@kernel
def _follow_strings(links: Records, lengths: Ints, strings_by_rank: Ints) -> None:
    """Turn each link into its station's string (`next`) and its distance from that string's end (`steps`)."""
    for string in range(len(lengths)):
        station, distance = string, 0
        while station >= 0:
            link = links[station]
            station, steps = link.next, link.steps
            link.next, link.steps = string, distance
            distance += steps
        lengths[string], strings_by_rank[~station] = distance, string


@inline
def _put_number(packed: Bytes, width: int, place: int, number: int) -> None:
    bit = place * width
    store_word(packed, bit >> 3, load_word(packed, bit >> 3) | number << (bit & 7))


@kernel
def _store(samples: Samples, rows: int, first: int, positions: Ints, packed: Bytes, anchors: Ints) -> None:
    for group in range(first, first + len(positions)):
        if grid_row(samples.grid, group) < rows:
            position = positions[group - first]
            _put_number(packed, samples.width, group, position)
            window = position >> samples.anchor_shift
            if anchors[window] < 0 or position < sampled_position(samples, anchors[window]):
                anchors[window] = group


class SampleStore:
    """Takes the grid rows' positions in order, a stretch at a time."""

    STRETCH = 1 << 22

    def __init__(self, grid: Grid, rows: int, string_starts: Ints) -> None:
        width, anchor_shift = rows.bit_length(), max(LEAST_ANCHOR_SHIFT, grid.shift + SAMPLES_PER_ANCHOR_SHIFT)
        self._rows, self._stored = rows, 0
        self._packed = np.zeros(packed_size(grid_size(grid, rows), width), np.uint8)
        self._anchors = np.full((rows >> anchor_shift) + 1, -1, np.int64)
        self.samples = Samples(
            grid, frozen(self._packed), width, frozen(string_starts), frozen(self._anchors), anchor_shift
        )

    def add(self, positions: Ints) -> None:
        _store(self.samples, self._rows, self._stored, positions, self._packed, self._anchors)
        self._stored += len(positions)


def compute_samples(bwt: Bwt, rate: int, threads: Threads, scatter: int = SCATTER) -> tuple[Samples, Ints]:
    """Samples of one row in `rate`, and the length of each string."""
    strings = len(bwt.sentinel_rows)
    grid = Grid(strings, rate.bit_length() - 1, scatter)
    links = link_stations(bwt, grid, 0, strings + grid_size(grid, bwt.rows), threads)
    lengths, strings_by_rank = np.zeros(strings, np.int64), np.zeros(strings, np.int64)
    _follow_strings(links, lengths, strings_by_rank)
    bounds = offsets(lengths + 1)
    store = SampleStore(grid, bwt.rows, bounds[strings_by_rank])
    for first in range(strings, len(links), store.STRETCH):
        part = links[first : first + store.STRETCH]
        positions = bounds.take(part["next"] + 1, mode="clip") - 1 - part["steps"]
        store.add(positions.clip(0, bwt.rows - 1))  # clipped for a station that no string passes
    return store.samples, lengths


@kernel
def _unpack(samples: Samples, first: int, positions: Ints) -> None:
    for offset in range(len(positions)):
        positions[offset] = sampled_position(samples, first + offset)


def sampled_positions(samples: Samples, first: int, end: int) -> Ints:
    positions = np.empty(end - first, np.int64)
    _unpack(samples, first, positions)
    return positions


@kernel
def _anchor_groups(samples: Samples, groups: Ints, anchors: Anchors) -> None:
    for number in range(len(groups)):
        anchors.rows[number] = grid_row(samples.grid, groups[number])
        anchors.positions[number] = sampled_position(samples, groups[number])


def anchors_of(samples: Samples) -> Anchors:
    """An index keeps each anchor as the number of a sample."""
    groups = samples.anchors[samples.anchors >= 0]
    anchors = Anchors(np.empty_like(groups), np.empty_like(groups))
    _anchor_groups(samples, groups, anchors)
    return anchors


def gives_anchors(samples: Samples) -> bool:
    return len(samples.anchors) > 0 and samples.anchor_shift <= SPARSEST_ANCHORS_SHIFT


def sparse_rate(bwt: Bwt) -> int:
    """Of samples that serve only for anchors."""
    return max(LEAST_SPARSE_RATE, 1 << (bwt.rows // MOST_SPARSE_SAMPLES).bit_length())


def find_anchors(bwt: Bwt, threads: Threads) -> Anchors:
    return anchors_of(compute_samples(bwt, sparse_rate(bwt), threads)[0])
