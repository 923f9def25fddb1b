"""The paper's construction: gather a batch, sort it, merge its BWT into the BWT so far.

Once a batch is seen to repeat itself, it is held as a prefix-free parse. If that stays small, it is sorted as one, and
may be a hundred times as long as could be sorted base by base. Any other is sorted in parts of the usual size.
"""

import functools
import itertools
from array import array

import numpy as np

from rbindex.arrays import Bytes, Ints, offsets
from rbindex.bwt.layout import size_in_bytes
from rbindex.bwt.runs import is_dense
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.merging import memory_to_merge, merge_all, require_memory_to_merge
from rbindex.construction.rank_array import rank_array_bytes
from rbindex.construction.sorting.from_parse import size_of, sort_parse
from rbindex.construction.sorting.parsing import MOST_PHRASES, Parse, Sketch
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
LEAST_COPIES = 2.5  # at which parsing begins. It takes twice as many to pay
FIRST_SKETCH, SKETCH_GROWTH = 1 << 20, 1.1  # in bases: when the copies are counted, and counted again
PARSE_MEMORY = 3 / 4  # of what is free


def _string_bounds(lengths: Ints) -> Ints:
    return offsets(np.repeat(lengths + 1, 2))


class Builder:
    def __init__(self, start: AnchoredBwt | None, batch: int | None, sorter: Sorter, threads: Threads) -> None:
        self._merged = [start] if start else []  # the BWT so far, in a list so that a merge can take it and free it
        self._sorter, self._threads, self._chosen_batch = sorter, threads, batch
        self._begin_batch()

    def _begin_batch(self) -> None:
        self._parse, self._lengths = Parse(), array("q")
        self._bases, self._sketch, self._is_parsed = bytearray(), Sketch(), False
        self.waiting = 0  # the symbols gathered and not yet merged
        self._batch = self._chosen_batch or self._default_batch()
        self._memory_for_parse = 0 if self._chosen_batch else PARSE_MEMORY * self._free_memory()

    def _free_memory(self) -> int:
        """What is left beside the second copy of the BWT so far, which a merge writes."""
        return available_memory() - sum(size_in_bytes(part.bwt) for part in self._merged)

    def _default_batch(self) -> int:
        """Large enough that rewriting the BWT so far is a small part of the work, if that fits half of the memory."""
        wanted = DEFAULT_SORT * self._threads.workers
        for bwt, *_ in self._merged:
            wanted = max(wanted, bwt.rows // DENSE_ROWS_PER_BATCH_SYMBOL if is_dense(bwt) else 2 * bwt.runs)
        return max(1, min(wanted, self._free_memory() // (2 * BYTES_PER_SYMBOL)))

    @property
    def rows(self) -> int:
        return sum(part.bwt.rows for part in self._merged)

    def is_full_for(self, length: int) -> bool:
        if not 0 < self.waiting > self._batch - 2 * (length + 1):
            return False
        unscanned = len(self._bases) + self._parse.bases_unscanned
        size = size_of(self._parse, 2 * len(self._lengths), 2 * (unscanned + length))
        to_sort = self._parse.size_in_bytes + size.memory_to_sort() + BYTES_PER_STRING * 2 * len(self._lengths)
        to_merge = sum(rank_array_bytes(part.bwt.rows, self.waiting + 2 * length) for part in self._merged)
        return max(to_sort, to_merge) > self._memory_for_parse or size.phrases > 2 * MOST_PHRASES

    def add(self, sequence: Bytes) -> None:
        self._lengths.append(len(sequence))
        self.waiting += 2 * (len(sequence) + 1)
        if self._is_parsed:
            self._parse.add(sequence)
            return
        self._bases += sequence.data
        if len(self._bases) > max(FIRST_SKETCH, SKETCH_GROWTH * self._sketch.bases_seen):
            self._parse_if_repetitive()

    def _parse_if_repetitive(self) -> None:
        bases = np.frombuffer(self._bases, np.uint8)
        if LEAST_COPIES * self._sketch.distinct_bases(bases) < len(bases):
            for start, end in itertools.pairwise(itertools.accumulate(self._lengths, initial=0)):
                self._parse.add(bases[start:end])
            self._bases, self._is_parsed = bytearray(), True

    def flush(self) -> AnchoredBwt:
        """Merge the batch in, and return the BWT so far."""
        if self.waiting:
            if not self._is_parsed:
                self._parse_if_repetitive()
            self._parse.complete()
            self._threads.report(Stage.SORTING, 0)
            lengths = np.array(self._lengths, np.int64)
            if self._is_parsed and self._parse_pays():
                self._add_by_parse(lengths)
            else:
                self._add_base_by_base(lengths)
            self._begin_batch()
        return self._merged[0]

    def _parse_pays(self) -> bool:
        size, workers = size_of(self._parse, 2 * len(self._lengths)), min(self._threads.workers, MOST_RIVAL_WORKERS)
        is_quicker = PARSE_COST * (size.symbols + size.uses) < self.waiting / max(2, workers)
        return is_quicker and size.memory_to_sort() < available_memory()

    def _add_by_parse(self, lengths: Ints) -> None:
        self._require_room_to_merge(BYTES_PER_STRING * 2 * len(lengths))
        self._merged.append(sort_parse(self._parse, _string_bounds(lengths), self._sorter, self._threads))
        self._parse = Parse()
        require_memory_to_merge([part.bwt for part in self._merged])
        self._merged = [merge_all(self._merged, self._threads)]

    def _add_base_by_base(self, lengths: Ints) -> None:
        ends, first = 2 * np.cumsum(lengths + 1), 0
        while first < len(lengths):
            done = int(ends[first - 1]) if first else 0
            end = max(first + 1, int(np.searchsorted(ends, done + self._batch, "right")))
            self._merged += self._sort_next(lengths[first:end], done // 2 - first, is_last=end == len(lengths))
            dense_bytes = (int(ends[end - 1]) - done) * BYTES_PER_SYMBOL // 2  # two copies fit where the sort was
            self._merged = [merge_all(self._merged, self._threads, dense_bytes)]
            first, self._batch = end, self._chosen_batch or self._default_batch()

    def _sort_next(self, lengths: Ints, bases_done: int, is_last: bool) -> list[AnchoredBwt]:
        """Share some of the batch's strings among the workers."""
        string_bounds = _string_bounds(lengths)
        symbols = int(string_bounds[-1])
        shares = max(self._threads.workers, -(-symbols // LARGEST_SORT))
        middles = (string_bounds[:-1] + string_bounds[1:]) // 2
        cuts = np.unique(np.searchsorted(middles, np.linspace(0, symbols, shares + 1))).tolist()
        sorted_at_once = np.sort(np.diff(string_bounds[cuts]))[-self._threads.workers :].tolist()
        self._require_memory(symbols, len(lengths), sorted_at_once)

        held, bounds = np.frombuffer(self._bases, np.uint8)[bases_done:], offsets(lengths)
        bases = self._parse.spell_next(lengths) if self._is_parsed else held
        if is_last:
            self._parse, self._bases = Parse(), bytearray()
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
