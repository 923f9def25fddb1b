"""A look at the start of a file, before the stream reads it."""

import contextlib
import os

from rbindex.errors import InputError
from rbstream.reading.batches import Reader
from rbstream.reading.buffer import Pause
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.crew import ALONE, Crew
from rbstream.reading.parse import Chunk, Reads, parse
from rbstream.reading.source import Source, StreamFault, wait_for_any

PEEKED_BYTES = 1 << 16
MOST_BYTES = 4 << 20  # a first record may be a whole chromosome


def peek_at(path: str) -> Reader:
    """A reader that has seen no more than the start of a file."""
    with contextlib.closing(Source(path)) as source:
        reader = Reader(source, PEEKED_BYTES, 1, ALONE)
        for event in reader.batches():
            if reader.first_marker is not None:
                break
            if isinstance(event, Pause):
                wait_for_any([source], None)
    return reader


class _Start(Source):
    unpacked = 0

    def read_into(self, room: memoryview, crew: Crew = ALONE) -> int | None:
        if self.unpacked > MOST_BYTES:
            raise StreamFault("the first record is too long to look at")
        size = super().read_into(room, crew)
        self.unpacked += size or 0
        return size


def first_reads(path: str) -> tuple[Chunk, Reads] | None:
    """None if the file is empty, can be read only once, or has a fault, which the stream will report."""
    if path != "-" and os.path.isfile(path):
        with contextlib.suppress(InputError), contextlib.closing(_Start(path)) as source:
            for chunk in cut_chunks([source], PEEKED_BYTES, group=1):
                return chunk, parse(chunk)
    return None
