"""An index's own sequences as FASTA."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import spell
from rbindex.catalog import find_name, name_at, sequence_lengths
from rbindex.searcher import Searcher
from rbstream.reading.regions import parse_region

LINE = 60
BASES_AT_ONCE = LINE << 18


class Region(NamedTuple):
    header: bytes  # empty if this carries on the region before it
    sequence: int
    start: int
    end: int


def whole_sequences(searcher: Searcher, sequences: Iterable[int]) -> Iterator[Region]:
    catalog = searcher.catalog
    for sequence in sequences:
        start, after = catalog.string_bounds[2 * sequence : 2 * sequence + 2].tolist()
        yield Region(b">%s\n" % name_at(catalog.names, sequence), sequence, 0, after - 1 - start)


def find_region(searcher: Searcher, text: str) -> Region:
    catalog, numbers = searcher.catalog, {}

    def length_of(name: str) -> int | None:
        if (number := find_name(catalog.names, os.fsencode(name))) is None:
            return None
        numbers[name] = number
        return int(sequence_lengths(catalog)[number])

    name, start, end = parse_region(text, length_of, searcher.name)
    header = name if name == text else f"{name}:{start + 1}-{end}"
    return Region(b">%s\n" % os.fsencode(header), numbers[name], start, end)


def _portions(regions: Iterable[Region], longest: int) -> Iterator[list[Region]]:
    portion, bases = [], 0
    for region in regions:
        for start in range(region.start, max(region.end, region.start + 1), longest):
            end = min(region.end, start + longest)
            portion.append(Region(region.header if start == region.start else b"", region.sequence, start, end))
            if (bases := bases + end - start + LINE) >= BASES_AT_ONCE:
                yield portion
                portion, bases = [], 0
    if portion:
        yield portion


def fasta_of(searcher: Searcher, regions: Iterable[Region]) -> Iterator[bytes]:
    # Without samples every walk starts at the sequence's end, so cutting a sequence would only multiply the work.
    for portion in _portions(regions, BASES_AT_ONCE if searcher.has_samples else searcher.rows):
        letters = spell(searcher.regions(*np.array([region[1:] for region in portion]).T.copy()))
        slices, at = [], 0
        for region in portion:
            first, at = at, at + region.end - region.start
            slices += [
                region.header,
                *(letters[line : min(at, line + LINE)] + b"\n" for line in range(first, at, LINE)),
            ]
        yield b"".join(slices)
