"""Reading the grid of sampled rows. The sentinels' rows and then the grid's are the stations that walks run between."""

from rbindex.arrays import Bytes
from rbindex.jit import inline
from rbindex.machine.vectors import Vector
from rbindex.machine.words import load_word, shift_down
from rbindex.samples import Grid, Samples

NO_STATION = -1


@inline
def grid_row(grid: Grid, group: Vector) -> Vector:
    return grid.sentinels + (group << grid.shift) + (shift_down(group * grid.scatter, 1) >> (63 - grid.shift))


@inline
def group_of(grid: Grid, row: Vector) -> Vector:
    return (row - grid.sentinels) >> grid.shift


@inline
def sampled_row_near(grid: Grid, row: Vector) -> Vector:
    return grid_row(grid, group_of(grid, row))


@inline
def station_row(grid: Grid, station: int) -> int:
    return station if station < grid.sentinels else grid_row(grid, station - grid.sentinels)


@inline
def station_at(grid: Grid, row: int) -> int:
    """The station at a row that LF has led to, which is never a sentinel's."""
    group = group_of(grid, row)
    return grid.sentinels + group if grid_row(grid, group) == row else NO_STATION


@inline
def packed_number(packed: Bytes, width: int, number: int) -> int:
    bit = number * width
    return (load_word(packed, bit >> 3) >> (bit & 7)) & ((1 << width) - 1)


@inline
def sampled_position(samples: Samples, group: int) -> int:
    return packed_number(samples.packed, samples.width, group)
