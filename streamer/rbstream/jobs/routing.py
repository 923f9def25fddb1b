"""Which reads of a chunk belong together, and the bytes that each output gets once they are judged."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbstream.reading.pairs import check_mates, looks_interleaved
from rbstream.reading.parse import Chunk, Reads
from rbstream.writing.records import chosen_records
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tally import Tally


class Route(NamedTuple):
    """Which reads go to an output."""

    path: str
    kept: bool
    mate: int | None  # 0 or 1, or None for both


def routes_to(first: str | None, second: str | None, kept: bool) -> list[Route]:
    if first and second:
        return [Route(first, kept, 0), Route(second, kept, 1)]
    return [Route(first, kept, None)] if first else []


@dataclass
class Router:
    routes: list[Route]
    is_paired: bool
    check_names: bool

    def fragments(self, chunk: Chunk, reads: Reads) -> Ints:
        """For each read, the number of its fragment. Mates are neighbours, and share one."""
        if self.is_paired and self.check_names:
            check_mates(chunk, reads)
        return np.arange(len(reads.records)) >> self.is_paired

    def pieces(self, chunk: Chunk, reads: Reads, fragments: Ints, is_kept: Array, tally: Tally) -> list[Any]:
        """The bytes for each route."""
        tally.reads_out = int(is_kept.sum())
        if not self.is_paired and chunk.parts[0].records_before == 0 and looks_interleaved(reads):
            tally.warning = (
                f"{chunk.parts[0].name} looks like interleaved pairs. Without --interleaved, mates may be parted"
            )
        mate, pieces = np.diff(fragments, prepend=-1) == 0, []
        for route in self.routes:
            chosen = (is_kept == route.kept) & (route.mate is None or mate == route.mate)
            pieces.append(encoded_for(route.path, chosen_records(reads, chosen)))
        return pieces
