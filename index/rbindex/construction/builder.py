"""The paper's construction: gather a batch, sort it, merge its BWT into the BWT so far.

A batch whose prefix-free parse stays small is sorted as one, and may be a hundred times as long as could be sorted base
by base. Any other is sorted in parts of the usual size.
"""

import functools
import itertools

import numpy as np

from rbindex.arrays import Ints, offsets
from rbindex.bwt.layout import size_in_bytes
from rbindex.bwt.runs import is_dense
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.batch import Batch
from rbindex.construction.merging import memory_to_merge, merge_all, require_memory_to_merge
from rbindex.construction.rank_array import rank_array_bytes
from rbindex.construction.sorting.from_parse import Size, sort_parse
from rbindex.construction.sorting.parsing import MOST_PHRASES
from rbindex.construction.sorting.sais import Sorter
from rbindex.construction.sorting.strings import NARROW, sort_strings
from rbindex.errors import WayOut
from rbindex.resources import available_memory, require_memory
from rbindex.threads import Stage, Threads

BYTES_PER_SYMBOL = 6  # the bases, the text and a 32-bit entry
BYTES_PER_WIDE_SYMBOL = 10
BYTES_PER_STRING = 160  # a segment of the merge, and its walk
LARGEST_SORT = NARROW * 3 // 4  # shares are unequal, as a string is never split
# Sorting slows as a text outgrows the caches, while each part merged rewrites the BWT so far.
DEFAULT_SORT = 1 << 27
DENSE_ROWS_PER_BATCH_SYMBOL = 16
# A symbol of a parse takes about twice as long as one of a text, and one thread sorts them all. Beyond so many workers,
# the other way would save little time for much CPU.
PARSE_COST, MOST_RIVAL_WORKERS = 2, 12
PARSE_MEMORY = 3 / 4  # of what is free


def _string_bounds(lengths: Ints) -> Ints:
    return offsets(np.repeat(lengths + 1, 2))


class Builder:
    def __init__(self, start: AnchoredBwt | None, batch: int | None, sorter: Sorter, threads: Threads) -> None:
        self._merged = [start] if start else []  # the BWT so far, in a list so that a merge can take it and free it
        self._sorter, self._threads, self._chosen_size = sorter, threads, batch
        self._begin_batch()

    def _begin_batch(self) -> None:
        self.batch, self._size = Batch(), self._size_to_sort()
        self._memory_for_parse = 0 if self._chosen_size else PARSE_MEMORY * self._free_memory()

    def _free_memory(self) -> int:
        """What is left beside the second copy of the BWT so far, which a merge writes."""
        return available_memory() - sum(size_in_bytes(part.bwt) for part in self._merged)

    def _size_to_sort(self) -> int:
        """By default, enough that rewriting the BWT so far is a small part of the work, if half the memory allows."""
        if self._chosen_size:
            return self._chosen_size
        wanted = DEFAULT_SORT * self._threads.workers
        for bwt, *_ in self._merged:
            wanted = max(wanted, bwt.rows // DENSE_ROWS_PER_BATCH_SYMBOL if is_dense(bwt) else 2 * bwt.runs)
        return max(1, min(wanted, self._free_memory() // (2 * BYTES_PER_SYMBOL)))

    @property
    def rows(self) -> int:
        return sum(part.bwt.rows for part in self._merged)

    def is_full_for(self, length: int) -> bool:
        """A batch may outgrow the size that is sorted base by base, for as long as its parse would fit."""
        batch = self.batch
        if not 0 < batch.symbols > self._size - 2 * (length + 1):
            return False
        size = batch.parse_size_with(length)
        to_sort = batch.parse.size_in_bytes + size.memory_to_sort() + BYTES_PER_STRING * batch.strings
        to_merge = sum(rank_array_bytes(part.bwt.rows, batch.symbols + 2 * length) for part in self._merged)
        return max(to_sort, to_merge) > self._memory_for_parse or size.phrases > 2 * MOST_PHRASES

    def flush(self) -> AnchoredBwt:
        """Merge the batch in, and return the BWT so far."""
        if self.batch.symbols:
            parse_size, lengths = self.batch.complete(), np.array(self.batch.lengths, np.int64)
            self._threads.report(Stage.SORTING, 0)
            if parse_size and self._parse_pays(parse_size):
                self._add_by_parse(lengths)
            else:
                self._add_base_by_base(lengths)
            self._begin_batch()
        return self._merged[0]

    def _parse_pays(self, size: Size) -> bool:
        workers = min(self._threads.workers, MOST_RIVAL_WORKERS)
        is_quicker = PARSE_COST * (size.symbols + size.uses) < self.batch.symbols / max(2, workers)
        return is_quicker and size.memory_to_sort() < available_memory()

    def _add_by_parse(self, lengths: Ints) -> None:
        self._require_room_to_merge(BYTES_PER_STRING * self.batch.strings)
        self._merged.append(sort_parse(self.batch.take_parse(), _string_bounds(lengths), self._sorter, self._threads))
        require_memory_to_merge([part.bwt for part in self._merged])
        self._merged = [merge_all(self._merged, self._threads)]

    def _add_base_by_base(self, lengths: Ints) -> None:
        bounds, first = offsets(2 * (lengths + 1)), 0
        while first < len(lengths):
            end = max(first + 1, int(np.searchsorted(bounds, bounds[first] + self._size, "right")) - 1)
            self._merged += self._sort_next(lengths[first:end])
            dense_bytes = int(bounds[end] - bounds[first]) * BYTES_PER_SYMBOL // 2  # two copies fit where the sort was
            self._merged = [merge_all(self._merged, self._threads, dense_bytes)]
            first, self._size = end, self._size_to_sort()

    def _sort_next(self, lengths: Ints) -> list[AnchoredBwt]:
        """Share some of the batch's strings among the workers."""
        string_bounds = _string_bounds(lengths)
        symbols = int(string_bounds[-1])
        shares = max(self._threads.workers, -(-symbols // LARGEST_SORT))
        middles = (string_bounds[:-1] + string_bounds[1:]) // 2
        cuts = np.unique(np.searchsorted(middles, np.linspace(0, symbols, shares + 1))).tolist()
        sorted_at_once = np.sort(np.diff(string_bounds[cuts]))[-self._threads.workers :].tolist()
        self._require_memory(symbols, len(lengths), sorted_at_once)

        bases, bounds = self.batch.take_bases(lengths), offsets(lengths)
        report = functools.partial(self._threads.report, Stage.SORTING)
        parts = itertools.starmap(range, itertools.pairwise(cuts))
        return list(
            self._threads.map(lambda strings: sort_strings(bases, bounds, strings, self._sorter, report), parts)
        )

    def _require_room_to_merge(self, for_batch: int) -> int:
        """Returns what the merge needs. No smaller batch would help if the BWT so far is too large."""
        rewriting = sum(memory_to_merge([part.bwt]) for part in self._merged)
        if rewriting > available_memory():
            require_memory(rewriting + for_batch, "adding to the BWT so far", "Use a larger machine")
        return rewriting + for_batch

    def _require_memory(self, symbols: int, sequences: int, sorted_at_once: list[int]) -> None:
        sorting = sum(size * (BYTES_PER_WIDE_SYMBOL if size > NARROW else BYTES_PER_SYMBOL) for size in sorted_at_once)
        merging = self._require_room_to_merge(symbols + BYTES_PER_STRING * 2 * sequences)
        if sequences > 1:
            advice: str = WayOut.SMALLER_BATCH
        elif len(sorted_at_once) > 1 and sorting > merging:
            advice = (
                f"A sequence is never split: {WayOut.ONE_THREAD}, which sorts its strands in turn, "
                "or use a larger machine"
            )
        else:
            advice = "A sequence is never split: use a larger machine"
        require_memory(max(sorting, merging), f"a batch of {symbols:,} symbols", advice)
