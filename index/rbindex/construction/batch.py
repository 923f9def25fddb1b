"""The sequences that wait to be sorted.

They are held base by base until a sketch shows that they repeat themselves, and from then on as a prefix-free parse.
"""

import itertools
from array import array

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.construction.sorting.from_parse import Size, size_of
from rbindex.construction.sorting.parsing import MARGIN, STRIDE, USUAL_SPACING, Parse, cut_places, hash_with, word_of
from rbindex.jit import kernel
from rbindex.machine.words import get, put, shift_down, trailing_zeros

SKETCH_SHIFT = 3  # a sketch keeps one cut window in 2^this
FIRST_SKETCH, SKETCH_GROWTH = 1 << 20, 1.1  # in bases: when the copies are counted, and counted again
LEAST_COPIES = 2.5  # at which parsing begins. It takes twice as many to pay


@kernel
def _sketch(bases: Bytes, first: int, end: int, hashes: Ints) -> int:
    """Hash the 32 bases around each cut window, alike on both strands. Keep the least hashes, while there is room."""
    count = 0
    for at in range(first, end, STRIDE):
        places = cut_places(bases, at)
        while places and count < len(hashes):
            start, places, forward, reverse = at + trailing_zeros(places) - 8, places & (places - 1), 0, 0
            for number in range(4):
                forward = hash_with(forward, word_of(bases, start, 32, 0, number))
                reverse = hash_with(reverse, word_of(bases, start, 32, 1, number))
            put(hashes, count, hash_with(forward ^ reverse, 0))
            count += shift_down(get(hashes, count), 64 - SKETCH_SHIFT) == 0
    return count


class Sketch:
    """Estimates how much of a growing text is distinct, in far less time and memory than parsing it would take."""

    def __init__(self) -> None:
        self._hashes, self.bases_seen = np.empty(0, np.int64), MARGIN

    def distinct_bases(self, bases: Bytes) -> int:
        end = max(self.bases_seen, len(bases) - MARGIN)
        found = np.empty((end - self.bases_seen) // USUAL_SPACING, np.int64)
        hashes = np.sort(np.append(self._hashes, found[: _sketch(bases, self.bases_seen, end, found)]))
        self._hashes, self.bases_seen = hashes[np.diff(hashes, prepend=-1) != 0], end
        return len(self._hashes) * USUAL_SPACING << SKETCH_SHIFT


class Batch:
    def __init__(self) -> None:
        self.lengths = array("q")
        self.symbols = 0  # of both strands, with their sentinels
        self.parse = Parse()  # empty for as long as `_bases` holds the sequences
        self._bases, self._sketch = bytearray(), Sketch()
        self._is_parsed = False
        self._bases_taken = self._sequences_taken = 0

    @property
    def strings(self) -> int:
        return 2 * len(self.lengths)

    def add(self, sequence: Bytes) -> None:
        self.lengths.append(len(sequence))
        self.symbols += 2 * (len(sequence) + 1)
        if self._is_parsed:
            self.parse.add(sequence)
            return
        self._bases += sequence.data
        if len(self._bases) > max(FIRST_SKETCH, SKETCH_GROWTH * self._sketch.bases_seen):
            self._parse_if_repetitive()

    def _parse_if_repetitive(self) -> None:
        bases = np.frombuffer(self._bases, np.uint8)
        if LEAST_COPIES * self._sketch.distinct_bases(bases) < len(bases):
            for start, end in itertools.pairwise(itertools.accumulate(self.lengths, initial=0)):
                self.parse.add(bases[start:end])
            self._bases, self._is_parsed = bytearray(), True

    def parse_size_with(self, length: int) -> Size:
        """With one more sequence, if all that has not been scanned yet were new."""
        return size_of(self.parse, self.strings, 2 * (len(self._bases) + self.parse.bases_unscanned + length))

    def complete(self) -> Size | None:
        """Call it after the last sequence. Returns the size of the parse, if there is one."""
        if not self._is_parsed:
            self._parse_if_repetitive()
        self.parse.complete()
        return size_of(self.parse, self.strings) if self._is_parsed else None

    def take_parse(self) -> Parse:
        """The batch lets go of it, so that it is freed before the merge."""
        parse, self.parse = self.parse, Parse()
        return parse

    def take_bases(self, lengths: Ints) -> Bytes:
        """Of the next few sequences, which have these lengths. After the last, the batch holds no more memory."""
        start, self._bases_taken = self._bases_taken, self._bases_taken + int(lengths.sum())
        bases = self.parse.spell_next(lengths) if self._is_parsed else np.frombuffer(self._bases, np.uint8)[start:]
        self._sequences_taken += len(lengths)
        if self._sequences_taken == len(self.lengths):
            self.parse, self._bases = Parse(), bytearray()
        return bases
