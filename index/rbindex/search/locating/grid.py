"""Reading the grid of sampled rows."""

from rbindex.jit import inline
from rbindex.machine.vectors import Vector
from rbindex.machine.words import load_word, shift_down, wrapping_product
from rbindex.samples import Grid, Samples


@inline
def grid_row(grid: Grid, group: Vector) -> Vector:
    offset = shift_down(wrapping_product(group, grid.scatter), 1) >> (63 - grid.shift)
    return grid.sentinels + (group << grid.shift) + offset


@inline
def group_of(grid: Grid, row: Vector) -> Vector:
    return (row - grid.sentinels) >> grid.shift


@inline
def sampled_row_near(grid: Grid, row: Vector) -> Vector:
    return grid_row(grid, group_of(grid, row))


@inline
def sampled_position(samples: Samples, group: int) -> int:
    bit = group * samples.width
    return (load_word(samples.packed, bit >> 3) >> (bit & 7)) & ((1 << samples.width) - 1)
