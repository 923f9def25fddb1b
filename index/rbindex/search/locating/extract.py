"""Reads the text back out of the BWT, by many short walks that start at anchors."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints, Record, Records, offsets, record_type
from rbindex.bwt.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, lf_any, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.vectors import Vector
from rbindex.samples import Samples
from rbindex.search.locating.grid import grid_row, sampled_position

# A walk spells the text leftward into `out[first:at]`, and drops what lies from `keep_below` on.
WALK = record_type("row at first keep_below")
WALKS = lane_columns("row block at first keep_below")


class Extracting(NamedTuple):
    bwt: Bwt
    walks: Records
    out: Bytes


@kernel
def _plan(samples: Samples, strings: Ints, string_ends: Ints, starts: Ints, first_out: Ints, walks: Records) -> int:
    count = 0
    for region in range(len(strings)):
        shift = first_out[region] - starts[region]  # from a position to its place in the output
        done, window = starts[region], starts[region] >> samples.anchor_shift
        while done + shift < first_out[region + 1]:
            row, position = strings[region], string_ends[region]
            if window < len(samples.anchors) and window << samples.anchor_shift < position:
                group, window = samples.anchors[window], window + 1
                if group < 0 or sampled_position(samples, group) <= done:
                    continue
                if sampled_position(samples, group) < position:
                    row, position = grid_row(samples.grid, group), sampled_position(samples, group)
            walk = walks[count]
            walk.row, walk.at, walk.first, walk.keep_below = row, position + shift, done + shift, first_out[region + 1]
            done, count = position, count + 1
    return count


@inline
def _begin(work: Extracting, walks: Record, lane: int, number: int) -> None:
    walk = work.walks[number]
    walks.row[lane], walks.at[lane], walks.first[lane] = walk.row, walk.at, walk.first
    walks.keep_below[lane] = walk.keep_below


@inline
def _glide(work: Extracting, walks: Record, group: int, is_busy: Vector) -> Vector:
    """Moves no lane, since each step has a byte to write in a place of its own."""
    return is_busy & 0


@inline
def _step(work: Extracting, walks: Record, lane: int) -> bool:
    symbol = symbol_at(work.bwt, walks.row[lane])
    walks.row[lane] = lf_any(work.bwt, symbol, walks.row[lane])
    aim(work.bwt, walks.row[lane])
    walks.at[lane] -= 1
    if walks.at[lane] < walks.keep_below[lane]:
        work.out[walks.at[lane]] = symbol
    return walks.at[lane] > walks.first[lane]


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _extract(work: Extracting, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.walks))


def extract(bwt: Bwt, samples: Samples, string_bounds: Ints, strings: Ints, starts: Ints, ends: Ints) -> Bytes:
    """The symbols from `starts` to `ends` of each of `strings`, one region after another."""
    first_out = offsets(ends - starts)
    anchors_met = int(first_out[-1] >> samples.anchor_shift) if len(samples.anchors) else 0
    walks = np.empty(anchors_met + 3 * len(strings), WALK)
    count = _plan(samples, strings, string_bounds[strings + 1] - 1, string_bounds[strings] + starts, first_out, walks)
    out = np.empty(first_out[-1], np.uint8)
    _extract(Extracting(bwt, walks[:count], out), new_lanes(WALKS))
    return out


def symbols_before(bwt: Bwt, rows: Ints, count: int) -> Bytes:
    """For each row, the `count` symbols that come before its suffix. Before a sentinel comes some string's end."""
    walks, out = np.empty(len(rows), WALK), np.empty(len(rows) * count, np.uint8)
    walks["row"], walks["first"] = rows, np.arange(len(rows)) * count
    walks["at"] = walks["keep_below"] = walks["first"] + count
    _extract(Extracting(bwt, walks, out), new_lanes(WALKS))
    return out.reshape(len(rows), count)
