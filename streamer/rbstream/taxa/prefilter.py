"""Finds the few lines of a huge table that may name something in the index, without parsing the others.

However a table spells a name, as a path or as another version of an accession, the two share a word: a run of letters
and digits. Words after a dot are versions and suffixes, which too many names have.
"""

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.catalog import Catalog
from rbindex.jit import kernel
from rbindex.machine.words import peek, shift_down

TAB, DOT, ZERO, NINE, LOWER_A, LOWER_Z = b"\t.09az"
CASE_BIT, FIRST_WIDE_BYTE = 0x20, 0x80
ALL_CELLS = 1 << 30
HAS_DIGIT = 1  # a hash's lowest bit
NO_WORD = 0  # the hash of a name that has none
SLOTS_PER_WORD = 32


@kernel
def _hash_words(text: Bytes, starts: Ints, ends: Ints, cells: int, hashes: Ints, owners: Ints) -> int:
    count = 0
    for span in range(len(starts)):
        first, word, has_digit, tabs, is_after_dot = count, 0, False, 0, False
        for at in range(starts[span], ends[span] + 1):
            byte = peek(text, at) if at < ends[span] else TAB
            is_digit = ZERO <= byte <= NINE
            if is_digit or LOWER_A <= (byte | CASE_BIT) <= LOWER_Z or byte >= FIRST_WIDE_BYTE:
                word, has_digit = (word + byte) * 0x2545F4914F6CDD1D, has_digit | is_digit
                continue
            if word and not is_after_dot:
                hashes[count], owners[count] = shift_down(word, 16) << 1 | has_digit, span
                count += 1
            word, has_digit, is_after_dot = 0, False, byte == DOT
            tabs += byte == TAB and count > first  # empty cells may come first
            if tabs == cells:
                break
        if count == first:
            hashes[count], owners[count] = NO_WORD, span
            count += 1
    return count


def _words(text: Bytes, starts: Ints, ends: Ints, cells: int) -> tuple[Ints, Ints]:
    """The hash of each word in these spans' first `cells`, and its span's number."""
    hashes, owners = np.empty((2, len(text) // 2 + len(starts) + 1), np.int64)
    count = _hash_words(text, starts.copy(), ends.copy(), cells, hashes, owners)
    return hashes[:count], owners[:count]


def _telling_words(text: Bytes, starts: Ints, ends: Ints) -> Ints:
    """A name's words with a digit, if it has any: the others are such as NC and genomic."""
    hashes, owners = _words(text, starts, ends, ALL_CELLS)
    has_number = np.bincount(owners, hashes & HAS_DIGIT) > 0
    return hashes[(hashes & HAS_DIGIT) == has_number[owners]]


class Prefilter:
    def __init__(self, catalog: Catalog) -> None:
        genomes, names = catalog.genomes, catalog.names
        prefixes = catalog.prefixed * (np.diff(genomes.bounds) + 1)[catalog.genome_of]
        of_genomes = _telling_words(genomes.text, genomes.bounds[:-1], genomes.bounds[1:])
        self._words = np.unique(
            np.append(of_genomes, _telling_words(names.text, names.bounds[:-1] + prefixes, names.bounds[1:]))
        )
        self._slots = np.zeros(1 << (SLOTS_PER_WORD * len(self._words)).bit_length(), np.bool_)
        self._slots[self._words & (len(self._slots) - 1)] = True

    def lines(self, block: bytes, cells: int) -> tuple[list[tuple[int, bytes]], int]:
        """The lines that pass, each with its number from 0, and the count of all. Names lie in the first `cells`."""
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        hashes, owners = _words(text, starts, ends, cells)
        likely = np.flatnonzero(self._slots[hashes & (len(self._slots) - 1)])
        is_known = self._words.take(self._words.searchsorted(hashes[likely]), mode="clip") == hashes[likely]
        passed = np.unique(owners[likely[is_known]]).tolist()
        return [(number, block[starts[number] : ends[number]]) for number in passed], len(ends)
