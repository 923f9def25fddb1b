"""The paper's construction: gather a batch, sort it, merge its BWT into the BWT so far."""

import functools
import itertools
from array import array

import numpy as np

from rbindex.arrays import Bytes, offsets
from rbindex.bwt.encode import is_dense
from rbindex.bwt.layout import size_in_bytes
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.merging.merge import memory_to_merge, merge_all
from rbindex.construction.sorting.backends import Sorter
from rbindex.construction.sorting.strings import NARROW, sort_strings
from rbindex.resources import available_memory, require_memory
from rbindex.threads import Stage, Threads

BYTES_PER_SYMBOL = 6  # the bases, the text and a 32-bit entry
BYTES_PER_WIDE_SYMBOL = 10
BYTES_PER_STRING = 160  # a segment of the merge, and its walk
LARGEST_SORT = NARROW * 3 // 4  # shares are unequal, as a string is never split
# Sorting slows as a text outgrows the caches, while each part merged rewrites the BWT so far.
DEFAULT_SORT = 1 << 27
DENSE_ROWS_PER_BATCH_SYMBOL = 16


class Builder:
    def __init__(self, start: AnchoredBwt | None, batch: int | None, sorter: Sorter, threads: Threads) -> None:
        self._merged = [start] if start else []  # the BWT so far, in a list so that a merge can take it and free it
        self._sorter, self._threads, self._chosen_batch = sorter, threads, batch
        self._begin_batch()

    def _begin_batch(self) -> None:
        self._bases, self._lengths = bytearray(), array("q")
        self._batch = self._chosen_batch or self._default_batch()

    def _default_batch(self) -> int:
        """Large enough that rewriting the BWT so far is a small part of the work, if that fits half of the memory."""
        wanted, free = DEFAULT_SORT * self._threads.workers, available_memory()
        for bwt, *_ in self._merged:
            wanted = max(wanted, bwt.rows // DENSE_ROWS_PER_BATCH_SYMBOL if is_dense(bwt) else 2 * bwt.runs)
            free -= size_in_bytes(bwt)
        return max(1, min(wanted, free // (2 * BYTES_PER_SYMBOL)))

    @property
    def rows(self) -> int:
        return sum(part.bwt.rows for part in self._merged)

    @property
    def waiting(self) -> int:
        """The symbols gathered and not yet merged."""
        return 2 * (len(self._bases) + len(self._lengths))

    def is_full_for(self, length: int) -> bool:
        return 0 < self.waiting > self._batch - 2 * (length + 1)

    def add(self, sequence: Bytes) -> None:
        self._bases += sequence.data
        self._lengths.append(len(sequence))

    def flush(self) -> AnchoredBwt:
        """Merge the batch in, and return the BWT so far."""
        if self.waiting:
            dense_bytes = self.waiting * BYTES_PER_SYMBOL // 2  # its two copies in a merge fit where the sort was
            self._merged += self._sort_batch()
            self._merged = [merge_all(self._merged, self._threads, dense_bytes)]
            self._begin_batch()
        return self._merged[0]

    def _sort_batch(self) -> list[AnchoredBwt]:
        """Share the batch's strings among the workers."""
        lengths = np.array(self._lengths, np.int64)
        string_bounds = offsets(np.repeat(lengths + 1, 2))
        shares = max(self._threads.workers, -(-self.waiting // LARGEST_SORT))
        middles = (string_bounds[:-1] + string_bounds[1:]) // 2
        cuts = np.unique(np.searchsorted(middles, np.linspace(0, self.waiting, shares + 1))).tolist()
        self._require_memory(np.sort(np.diff(string_bounds[cuts]))[-self._threads.workers :].tolist())

        bases, bounds = np.frombuffer(self._bases, np.uint8), offsets(lengths)
        self._bases = bytearray()
        report = functools.partial(self._threads.report, Stage.SORTING)
        report(0)
        parts = itertools.starmap(range, itertools.pairwise(cuts))
        return list(
            self._threads.map(lambda strings: sort_strings(bases, bounds, strings, self._sorter, report), parts)
        )

    def _require_memory(self, sorted_at_once: list[int]) -> None:
        sorting = sum(size * (BYTES_PER_WIDE_SYMBOL if size > NARROW else BYTES_PER_SYMBOL) for size in sorted_at_once)
        merging = self.waiting + BYTES_PER_STRING * 2 * len(self._lengths)
        rewriting = sum(memory_to_merge([part.bwt]) for part in self._merged)
        if rewriting > available_memory():
            require_memory(rewriting + merging, "adding to the BWT so far", "Use a larger machine")
        if len(self._lengths) > 1:
            advice = "Give a smaller --batch"
        elif len(sorted_at_once) > 1 and sorting > rewriting + merging:
            advice = "A sequence is never split: give -t 1, which sorts its strands in turn, or use a larger machine"
        else:
            advice = "A sequence is never split: use a larger machine"
        require_memory(max(sorting, rewriting + merging), f"a batch of {self.waiting:,} symbols", advice)
