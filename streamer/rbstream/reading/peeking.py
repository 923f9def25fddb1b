"""A look at the start of a file, before the stream reads it."""

import contextlib
import itertools
import os
import re
from typing import NamedTuple

from rbindex.errors import InputError
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.reader import Reader
from rbstream.reading.records.pairs import fragment_name
from rbstream.reading.records.parse import Chunk, is_bam, parse
from rbstream.reading.sources.buffer import Pause
from rbstream.reading.sources.source import ALONE, Executor, Source, StreamFault, wait_for_any

PEEKED_BYTES = 1 << 16
MOST_BYTES = 4 << 20  # a first record may be a whole chromosome
_MATE_NUMBER = re.compile(rb"\S+(?:[ \t]\S+)??(?:/([1-4])\s|[ \t]([1-4]):[YN]:)")  # in the name, or in ENA's comment


def peek_at(path: str) -> Reader:
    """A reader that has seen no more than the start of a file."""
    with contextlib.closing(Source(path)) as source:
        reader = Reader(source, PEEKED_BYTES, 1, ALONE)
        for event in reader.events():
            if reader.first_format is not None:
                break
            if isinstance(event, Pause):
                wait_for_any([source], None)
    return reader


class _Start(Source):
    unpacked = 0

    def read_into(self, room: memoryview, executor: Executor = ALONE) -> int | None:
        if self.unpacked > MOST_BYTES:
            raise StreamFault("the first record is too long to look at")
        size = super().read_into(room, executor)
        self.unpacked += size or 0
        return size


class FirstReads(NamedTuple):
    data: bytes
    is_bam: bool
    names: list[bytes]
    fragments: list[bytes]  # the names without a mate's number
    sequences: list[bytes]  # as symbols
    mate: bytes | None  # the number that all their headers give, as in /1 or 1:N:0

    @classmethod
    def of(cls, chunk: Chunk) -> "FirstReads":
        _, records, (text, starts) = parse(chunk)
        data, symbols = chunk.data.tobytes(), text.tobytes()
        names = [data[start + 1 : name_end] for start, name_end, _ in records.tolist()]
        sequences = [symbols[start : end - 1] for start, end in itertools.pairwise(starts.tolist())]
        marks = (_MATE_NUMBER.match(data, start + 1) for start in records["start"].tolist())
        numbers = {mark and (mark[1] or mark[2]) for mark in marks}
        mate = numbers.pop() if len(numbers) == 1 and not is_bam(chunk) else None
        return cls(data, is_bam(chunk), names, list(map(fragment_name, names)), sequences, mate)

    def is_same_side_as(self, other: "FirstReads") -> bool:
        return self.mate is not None and self.mate == other.mate

    def has_names_of(self, other: "FirstReads") -> bool:
        """In step or not. Reads that are only numbered share one name at most: S, from S.1 to S.4."""
        shared = set(self.fragments) & set(other.fragments)
        is_in_step = all(one == two for one, two in zip(self.fragments, other.fragments, strict=False))
        return is_in_step or len(shared) > 1


def first_reads(path: str) -> FirstReads | None:
    """None if the file is empty, can be read only once, or has a fault, which the stream will report."""
    if path != "-" and os.path.isfile(path):
        with contextlib.suppress(InputError), contextlib.closing(_Start(path)) as source:
            for chunk in cut_chunks([source], PEEKED_BYTES, fragment_size=1):
                return FirstReads.of(chunk)
    return None
