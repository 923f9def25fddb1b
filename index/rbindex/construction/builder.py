"""The paper's construction: gather a batch, sort it, merge its BWT into the BWT so far."""

from array import array

import numpy as np

from rbindex.arrays import Bytes, offsets
from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.construction.merge import merge_all, merge_bwts
from rbindex.construction.sort import sort_strings
from rbindex.construction.sorters import NARROW, Sorter
from rbindex.resources import available_memory, require_memory
from rbindex.threads import Threads

BYTES_PER_SYMBOL = 6  # the text, its 32-bit suffix array and the blocks made from it
BYTES_PER_STRING = 100  # a station of the merge
LARGEST_SORT = NARROW * 3 // 4  # leaves room for the numbers after sentinels
# Sorting slows as a text outgrows the caches and takes in more near-copies, while a merge's cost is linear.
DEFAULT_SORT = 1 << 27


def require_memory_to_merge(bwts: list[Bwt]) -> None:
    rows = sum(bwt.rows for bwt in bwts)
    ranks = min(rows // 8, 8 * (rows - bwts[0].rows))
    require_memory(sum(map(size_in_bytes, bwts)) + ranks, "the merge", "Use a larger machine")


class Builder:
    def __init__(self, bwt: Bwt | None, batch: int | None, sorter: Sorter, threads: Threads) -> None:
        self.bwt = bwt
        self._sorter, self._threads, self._chosen_batch = sorter, threads, batch
        self._begin_batch()

    def _begin_batch(self) -> None:
        self._bases, self._lengths = bytearray(), array("q")
        self._batch = self._chosen_batch or self._default_batch()

    def _default_batch(self) -> int:
        """Large enough that rewriting the BWT so far is a small part of the work, if that fits half of the memory."""
        held, runs = (size_in_bytes(self.bwt), self.bwt.runs) if self.bwt else (0, 0)
        fitting = (available_memory() - held) // (2 * BYTES_PER_SYMBOL)
        return max(1, min(fitting, max(DEFAULT_SORT * self._threads.workers, 2 * runs)))

    @property
    def waiting(self) -> int:
        """The symbols gathered and not yet merged."""
        return 2 * (len(self._bases) + len(self._lengths))

    def is_full_for(self, length: int) -> bool:
        return 0 < self.waiting > self._batch - 2 * (length + 1)

    def add(self, sequence: Bytes) -> None:
        self._bases += sequence.data
        self._lengths.append(len(sequence))

    def flush(self) -> Bwt:
        """Merge the batch in, and return the BWT so far."""
        if self.waiting or not self.bwt:
            parts = self._sort_batch()
            # Merging the parts first walks their symbols again, but rewrites the BWT so far only once.
            if not self.bwt or self.bwt.runs * (len(parts) - 1) > sum(part.rows for part in parts):
                parts = [merge_all(parts, self._threads)]
            bwt = self.bwt or parts.pop(0)
            while parts:
                self.bwt = bwt = merge_bwts(bwt, parts.pop(0), self._threads)
            self.bwt = bwt
            self._begin_batch()
        return self.bwt

    def _sort_batch(self) -> list[Bwt]:
        """Share the batch's strings among the workers."""
        lengths = np.array(self._lengths, np.int64)
        string_bounds = offsets(np.repeat(lengths + 1, 2))
        shares = max(self._threads.workers, -(-self.waiting // LARGEST_SORT))
        middles = (string_bounds[:-1] + string_bounds[1:]) // 2
        cuts = np.unique(np.searchsorted(middles, np.linspace(0, self.waiting, shares + 1))).tolist()
        at_once = np.sort(np.diff(string_bounds[cuts]))[-self._threads.workers :]
        sorting = int(np.where(at_once > NARROW, BYTES_PER_SYMBOL + 4, BYTES_PER_SYMBOL) @ at_once)
        merging = (size_in_bytes(self.bwt) if self.bwt else 0) + self.waiting + BYTES_PER_STRING * len(middles)
        advice = (
            "Give a smaller --batch" if len(lengths) > 1 else "A sequence is never split: try -t 1, or a larger machine"
        )
        require_memory(max(sorting, merging), f"a batch of {self.waiting:,} symbols", advice)

        bases, bounds = np.frombuffer(self._bases, np.uint8), offsets(lengths)
        self._bases = bytearray()
        parts = range(len(cuts) - 1)
        return list(
            self._threads.map(lambda part: sort_strings(bases, bounds, cuts[part], cuts[part + 1], self._sorter), parts)
        )
