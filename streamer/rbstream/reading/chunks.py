"""Cuts one input, or two in step, into chunks of whole records."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes
from rbindex.errors import InputError
from rbindex.resources import available_memory
from rbstream.reading.framing import FASTA, NOTHING, UNFINISHED, WHOLE, frame_records
from rbstream.reading.identify import BYTE_ORDER_MARK, TELLING_BYTES, wrong_kind
from rbstream.reading.parse import Chunk, Part
from rbstream.reading.source import Source, StreamFault, wait_for_any

CHUNK_BYTES = 2 << 20
PATIENCE = 0.25  # seconds that a record waits for its chunk to fill
LONGEST_RECORD = 8 << 30  # bytes: 4 Gb of FASTQ
COPIES_OF_RECORD = 4  # as read, as the buffer grows, as sent to a worker, and as symbols
MOST_AHEAD = 256 << 20  # how far one pipe may be read while its mate's is silent
ALL = 1 << 62


class Cut(NamedTuple):
    records: int
    size: int
    lines: int
    status: int


class Buffer:
    """What has been read from one input and not yet passed on."""

    def __init__(self, source: Source, size: int) -> None:
        self.source, self._usual_size = source, size
        self._data: Bytes = np.empty(size + 2, np.uint8)
        self._filled = self._marker = self.records_before = self._lines_before = 0
        self._is_identified = self.has_ended = False
        self._fault: StreamFault | None = None

    @property
    def wants_more(self) -> bool:
        return not (self.has_ended or self._fault) and self._filled < len(self._data) - 2

    @property
    def capacity(self) -> int:
        return len(self._data) - 2

    def read(self) -> bool:
        """Take what the input has to give just now. False if that is nothing."""
        try:
            size = self.source.read_into(self._data[self._filled : -2].data)
        except StreamFault as fault:
            self._fault = fault  # raised once the records before it are passed on
            return True
        if size == 0:  # end the last line, and the empty quality line of a last read without bases
            ending = b"\n" if self._filled and self._data[self._filled - 1] == ord("\n") else b"\n\n"
            self._data[self._filled : self._filled + len(ending)] = list(ending)
            self.has_ended, size = True, len(ending)
        self._filled += size or 0
        return size is not None

    def _identify(self) -> None:
        start = self._data[: min(self._filled, TELLING_BYTES)].tobytes()
        if len(start) < TELLING_BYTES and not (self.has_ended or self._fault) and start.strip().count(b"\n") < 2:
            return
        if wrong := wrong_kind(start):
            raise InputError(f"{self.source.name}: {wrong}")
        if start.startswith(BYTE_ORDER_MARK):
            self.drop(Cut(0, len(BYTE_ORDER_MARK), 0, WHOLE))
        self._is_identified = True

    def cut(self, most: int = ALL) -> Cut:
        """The whole records at hand. A faulty one counts too, with all after it, so that parsing will report it."""
        if not self._is_identified:
            self._identify()
        if not self._is_identified:
            return Cut(0, 0, 0, UNFINISHED)
        data = self._data[: self._filled]
        if not self._marker and (first := data.tobytes().lstrip(b" \t\r\n")[:1]):
            self._marker = first[0] if first == b"@" else FASTA
        cut = Cut(*frame_records(data, self._marker, self.has_ended, most))
        if cut.status > UNFINISHED or (cut.status == UNFINISHED and self.has_ended):
            return Cut(cut.records + 1, self._filled, cut.lines, cut.status)
        return cut

    def part(self, cut: Cut) -> tuple[Bytes, Part]:
        return self._data[: cut.size], Part(
            self.source.name, self._marker, cut.size, self.records_before, self._lines_before
        )

    def drop(self, cut: Cut) -> None:
        rest = self._data[cut.size : self._filled]
        if self.capacity > self._usual_size >= 2 * len(rest):
            self._data = np.empty(self._usual_size + 2, np.uint8)
        self._data[: len(rest)] = rest
        self._filled = len(rest)
        self.records_before += cut.records
        self._lines_before += cut.lines

    def _error(self, cause: object) -> InputError:
        return InputError(f"{self.source.name}, record {self.records_before + 1:,}: {cause}")

    def make_way(self) -> None:
        """Called when the records at hand are too few to pass on: report what stopped the input, or make room."""
        if self._fault:
            raise InputError(
                f"{self.source.name}, record {self.records_before + self.cut().records + 1:,}: {self._fault}"
            )
        if self.has_ended or self.wants_more:
            return
        limit = LONGEST_RECORD
        if self.capacity >= 8 * CHUNK_BYTES:
            limit = min(limit, (available_memory() + self.capacity) // COPIES_OF_RECORD)
        if self.capacity >= limit * 0.95:
            allowed_by = "the limit" if limit == LONGEST_RECORD else "what the free memory allows"
            raise self._error(
                f"the record is longer than {allowed_by}, {self.capacity >> 20:,} MiB. Are its line ends missing?"
            )
        grown = np.empty(min(2 * self.capacity, limit) + 2, np.uint8)
        grown[: self._filled] = self._data[: self._filled]
        self._data = grown


def _fill(buffers: list[Buffer], deadline: float | None) -> None:
    """Read until the buffers are full, or until the input pauses once the first byte has waited long enough."""
    while hungry := [buffer for buffer in buffers if buffer.wants_more]:
        if sum(buffer.read() for buffer in hungry):
            deadline = deadline or time.monotonic() + PATIENCE
        elif not wait_for_any([buffer.source for buffer in hungry], deadline and deadline - time.monotonic()) or (
            deadline and time.monotonic() > deadline + PATIENCE
        ):
            return


def _unequal_ends(buffers: list[Buffer], cuts: list[Cut]) -> InputError:
    if len(buffers) == 1:
        place = f"{buffers[0].source.name}, record {buffers[0].records_before + 1:,}"
        return InputError(f"{place}: the last read has no mate, so the input is not interleaved pairs")
    short, long = buffers if cuts[1].records else buffers[::-1]
    return InputError(
        f"{short.source.name} ends after {short.records_before:,} records, but {long.source.name} goes on. "
        "Mates' files must have the same number"
    )


def cut_chunks(sources: Sequence[Source], size: int = CHUNK_BYTES, group: int = 1) -> Iterator[Chunk]:
    """Chunks of about `size` bytes, with a multiple of `group` records. Each is valid until the next is asked for."""
    buffers = [Buffer(source, max(1, size // len(sources))) for source in sources]
    deadline = None
    while True:
        _fill(buffers, deadline)
        at_hand = [buffer.cut() for buffer in buffers]
        fewest = min(at_hand)
        count = fewest.records if fewest.status not in (WHOLE, NOTHING, UNFINISHED) else fewest.records // group * group
        if count == 0 and fewest.records and fewest.status == UNFINISHED and buffers[0].has_ended:
            count = fewest.records
        cuts = [
            cut if cut.records == count else buffer.cut(count) for buffer, cut in zip(buffers, at_hand, strict=True)
        ]
        if count:
            data, parts = zip(*map(Buffer.part, buffers, cuts), strict=True)
            yield Chunk(data[0] if len(data) == 1 else np.concatenate(data), parts, count)
        for buffer, cut in zip(buffers, cuts, strict=True):
            if cut.size:
                buffer.drop(cut)
        deadline = time.monotonic() + PATIENCE if count else None
        if count:
            continue
        if any(buffer.has_ended and cut.records < group for buffer, cut in zip(buffers, at_hand, strict=True)):
            if any(cut.records for cut in at_hand):
                raise _unequal_ends(buffers, at_hand)
            if all(buffer.has_ended for buffer in buffers):
                return
        is_stalled = any(buffer.wants_more for buffer in buffers)
        for buffer, cut in zip(buffers, at_hand, strict=True):
            # One process may feed both pipes, and be unable to write to the silent one until the other is read.
            if cut.records < group or (is_stalled and buffer.capacity < MOST_AHEAD):
                buffer.make_way()
