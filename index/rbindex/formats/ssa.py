"""ropebwt3's .fmd.ssa file: the string that follows each sentinel, then samples as `offset << id bits | string`."""

import struct

import numpy as np

from rbindex.alphabet import SENTINEL
from rbindex.arrays import Ints, Writable, offsets
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import fetch, lf_any, symbol_at
from rbindex.construction.sample_store import SampleStore, sampled_positions
from rbindex.errors import IndexFileError
from rbindex.jit import kernel
from rbindex.samples import Grid, Samples, grid_size
from rbindex.search.locating.grid import group_of, sampled_row_near
from rbindex.threads import Threads

MAGIC = b"SSA\1"
HEADER = struct.Struct("<4sIIQQ")  # magic, log2 of the rate, id bits, strings, samples
LEAST_SPARSE_RATE, MOST_SPARSE_SAMPLES = 256, 1 << 23
SPOT_CHECKS = 8
WALKS_PER_CHECK = 128
WALKS_IN_TURN, WALKS_AT_ONCE = 32, 1 << 16


def write_ssa(out: Writable, samples: Samples, string_bounds: Ints) -> None:
    """`samples` must lie on ropebwt3's grid."""
    strings, count = samples.grid.sentinels, grid_size(samples.grid, int(string_bounds[-1]))
    id_bits = max(1, (strings - 1).bit_length())
    out.write(HEADER.pack(MAGIC, samples.grid.shift, id_bits, strings, count))
    out.write(np.searchsorted(string_bounds, samples.string_starts).data)
    for first in range(0, count, SampleStore.AT_ONCE):
        positions = sampled_positions(samples, first, min(count, first + SampleStore.AT_ONCE))
        string = np.searchsorted(string_bounds, positions, "right") - 1
        out.write(((positions - string_bounds[string]) << id_bits | string).data)


@kernel
def _walk_to_entries(bwt: Bwt, grid: Grid, rows: Ints, steps: Ints) -> None:
    """Replace each row with ~(the number of the next entry leftward), and count the bases on the way."""
    for first in range(0, len(rows), WALKS_IN_TURN):
        is_busy = True
        while is_busy:
            is_busy = False
            for walk in range(first, min(first + WALKS_IN_TURN, len(rows))):
                if rows[walk] >= 0:
                    symbol = symbol_at(bwt, rows[walk])
                    row = lf_any(bwt, symbol, rows[walk])
                    fetch(bwt, row)
                    if symbol == SENTINEL:
                        row = ~row
                    elif sampled_row_near(grid, row) == row:
                        row = ~(grid.sentinels + group_of(grid, row))
                    rows[walk], steps[walk], is_busy = row, steps[walk] + (symbol != SENTINEL), True


class SsaReader:
    """A mapped .ssa. Walks through the BWT check that it belongs, and give each string's length."""

    def __init__(self, path: str, bwt: Bwt, threads: Threads) -> None:
        self._path, self._bwt, self._threads = path, bwt, threads
        with open(path, "rb") as file:
            header = file.read(HEADER.size)
            self._require(len(header) == HEADER.size and header.startswith(MAGIC))
            whole = np.memmap(file, np.uint8, "r")
        _, shift, self._id_bits, strings, count = HEADER.unpack(header)
        self._grid = Grid(strings, shift, 0)
        self._require(strings == len(bwt.sentinel_rows) and max(shift, self._id_bits) <= 48)
        self._require(count == grid_size(self._grid, bwt.rows) and len(whole) == HEADER.size + 8 * (strings + count))
        self._entries = np.asarray(whole[HEADER.size :]).view(np.int64)
        self.rate = 1 << shift

        ends = self._walked_entries(0, strings)
        self.lengths = ends >> self._id_bits
        self._require(((ends & ((1 << self._id_bits) - 1)) == np.arange(strings)).all() and self.lengths.min() >= 0)
        self._require(self.lengths.sum() + strings == bwt.rows)
        for first in np.linspace(strings, strings + count, SPOT_CHECKS, endpoint=False).astype(np.int64).tolist():
            end = min(first + WALKS_PER_CHECK, strings + count)
            self._require((self._walked_entries(first, end) == self._entries[first:end]).all())

    def _require(self, holds: object) -> None:
        if not holds:
            raise IndexFileError(
                f"{self._path}: this is damaged, or belongs to another .fmd. "
                "Move it away, and the samples will be computed"
            )

    def _walked_entries(self, first: int, end: int) -> Ints:
        """What the entries of these samples must be, going by the samples that their walks reach."""
        rows, steps, strings = np.arange(first, end), np.zeros(end - first, np.int64), self._grid.sentinels
        rows += (rows - strings).clip(0) * (self.rate - 1)
        shares = (slice(at, at + WALKS_AT_ONCE) for at in range(0, len(rows), WALKS_AT_ONCE))
        list(self._threads.map(lambda own: _walk_to_entries(self._bwt, self._grid, rows[own], steps[own]), shares))
        return self._entries[~rows] + (steps << self._id_bits)

    def sparse_samples(self) -> Samples:
        """Checks them all, and keeps enough for anchors."""
        rate = max(LEAST_SPARSE_RATE, 1 << (self._bwt.rows // MOST_SPARSE_SAMPLES).bit_length())
        bounds, strings = offsets(self.lengths + 1), self._grid.sentinels
        self._require((np.sort(self._entries[:strings]) == np.arange(strings)).all())
        stride = min(max(1, rate // self.rate), SampleStore.AT_ONCE)
        grid = self._grid._replace(shift=(stride * self.rate).bit_length() - 1)
        store = SampleStore(grid, self._bwt.rows, bounds[self._entries[:strings]])
        for first in range(strings, len(self._entries), store.AT_ONCE):
            offset, string = np.divmod(self._entries[first : first + store.AT_ONCE], 1 << self._id_bits)
            self._require(string.max() < strings and offset.min() >= 0 and (offset < self.lengths[string]).all())
            store.add(bounds[string[::stride]] + offset[::stride])
        return store.samples
