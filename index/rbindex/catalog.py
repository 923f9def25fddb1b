"""The names, lengths and genomes of an index's sequences. Sequence i is string 2i, and its other strand 2i + 1."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes, Ints, frozen, offsets


class Names(NamedTuple):
    """Byte strings laid end to end."""

    text: Bytes
    bounds: Ints


class Catalog(NamedTuple):
    names: Names
    string_bounds: Ints  # the position of each string's first symbol, then the length of the text
    genome_of: Array
    prefixed: Bytes  # whether a sequence's name had `GENOME#` put before it to make it unique
    genomes: Names
    genome_labels: Names  # what each genome was called before any `_2`; empty for a PanSN genome


def pack_names(names: Iterable[bytes]) -> Names:
    listed = list(names)
    sizes = np.fromiter(map(len, listed), np.int64, len(listed))
    return Names(np.frombuffer(b"".join(listed), np.uint8), frozen(offsets(sizes)))


def name_count(names: Names) -> int:
    return len(names.bounds) - 1


def name_at(names: Names, number: int) -> bytes:
    return names.text[names.bounds[number] : names.bounds[number + 1]].tobytes()


def each_name(names: Names) -> Iterator[bytes]:
    text = names.text.tobytes()
    return (text[start:end] for start, end in itertools.pairwise(names.bounds.tolist()))


def find_name(names: Names, name: bytes) -> int | None:
    """A name's number. Candidates are struck off a byte at a time, which needs no table of all names."""
    candidates = np.flatnonzero(np.diff(names.bounds) == len(name))
    for offset in reversed(range(len(name))):
        candidates = candidates[names.text[names.bounds[candidates] + offset] == name[offset]]
    return int(candidates[0]) if len(candidates) else None


def shown(name: bytes) -> str:
    """A name as it stands in a message or a page."""
    return name.decode(errors="backslashreplace")


def bounds_of_strings(lengths: Ints) -> Ints:
    return frozen(offsets(np.repeat(lengths + 1, 2)))


def sequence_lengths(catalog: Catalog) -> Ints:
    return np.diff(catalog.string_bounds[::2]) // 2 - 1
