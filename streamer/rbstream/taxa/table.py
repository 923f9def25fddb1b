"""Streams a table of taxa, which may have hundreds of millions of lines, and parses only those that may be wanted.

However a table spells a name of the index, as a path or as another version of an accession, the two share a word: a run
of letters and digits. The prefilter looks for those. Words after a dot are versions and suffixes, which too many have.
"""

import codecs
import contextlib
import itertools
from collections.abc import Collection, Iterator

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.catalog import Catalog
from rbindex.errors import InputError
from rbindex.jit import kernel
from rbindex.machine.words import peek, shift_down
from rbstream.reading.sources.source import Source, blocks_of
from rbstream.running.progress import Progress
from rbstream.taxa.layouts import ALL_CELLS, layout_of
from rbstream.taxa.lineages import TableLine

TAB, DOT, ZERO, NINE, LOWER_A, LOWER_Z = b"\t.09az"
CASE_BIT, FIRST_WIDE_BYTE = 0x20, 0x80
HAS_DIGIT = 1  # a hash's lowest bit
NO_WORD = 0  # the hash of a name that has none
SLOTS_PER_WORD = 32

LONGEST_LINE = 16 << 20
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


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


def _without_utf16(source: Source) -> Iterator[bytes]:
    blocks = blocks_of(source)
    first = next(blocks).removeprefix(codecs.BOM_UTF8)
    if first.startswith(_WORKBOOKS):
        raise InputError(
            f"{source.name}: this is a workbook or a zip archive. Save the table as tab-separated text or CSV"
        )
    blocks = itertools.chain([first], blocks)
    if (has_mark := first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))) or 0 in first[:2]:
        encoding = "utf-16" if has_mark else "utf-16-le" if first[0] else "utf-16-be"
        return map(str.encode, codecs.iterdecode(blocks, encoding, "replace"))
    return blocks


def _as_utf8(lines: bytes) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return lines if lines.isascii() else lines.decode().encode()
    except UnicodeError:
        return lines.decode("cp1252", "replace").encode()  # Excel's own


def _whole_lines(source: Source) -> Iterator[bytes]:
    """Blocks of UTF-8 that each end in a newline."""
    rest = b""
    for block in _without_utf16(source):
        rest += block
        if cut := rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1:
            yield _as_utf8(rest[:cut])
            rest = rest[cut:]
        elif len(rest) > LONGEST_LINE:
            raise InputError(f"{source.name}: a line is longer than 16 MiB. Is this a table of genomes and taxa?")
    yield _as_utf8(rest + b"\n")


class Table:
    def __init__(
        self, path: str, genomes: Collection[str], prefilter: Prefilter, wants_taxids: bool, progress: Progress
    ) -> None:
        self.lines: list[TableLine] = []
        with contextlib.closing(Source(path)) as source:
            self.name, blocks, before = source.name, _whole_lines(source), 0
            first = b"".join(itertools.islice(blocks, 2))  # a last line without a newline comes by itself
            self._first_lines = first.decode().split("\n")
            self._layout = layout_of(self._first_lines, self.name, genomes, wants_taxids)
            progress.expect([source.size])
            for block in itertools.chain([first], blocks):
                passed, count = prefilter.lines(block, self._layout.name_cells)
                for number, line in passed:
                    self.lines += self._read(line.decode(), before + number)
                before += count
                progress.show(f"reading the taxonomy: {before:,} lines", source.consumed)

    def _read(self, line: str, number: int) -> list[TableLine]:
        return self._layout.read(line, f"{self.name}, line {number + 1:,}")

    def first_lines(self) -> Iterator[TableLine]:
        """Wanted or not."""
        for number, line in enumerate(self._first_lines):
            yield from self._read(line, number)
