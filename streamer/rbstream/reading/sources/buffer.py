"""The bytes that have been read from a file and not yet passed on.

Some text is rewritten on its way in: what Windows and old editors save, and a sequence on each line.
"""

import codecs
import io
import time
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes
from rbindex.errors import InputError
from rbindex.resources import available_memory
from rbstream.reading.sources.identify import BYTE_ORDER_MARK, TELLING_BYTES, not_lines
from rbstream.reading.sources.source import RAW_BYTES, Executor, Source, StreamFault

PATIENCE = 0.25  # seconds that a byte waits for the buffer to fill
LONGEST_RECORD = 8 << 30  # bytes: 4 Gb of FASTQ
ALWAYS_AFFORDABLE = 16 << 20
COPIES_OF_RECORD = 4  # as read, as the buffer grows, as sent to a worker, and as symbols
_ENDING = 2  # room for the newlines that end a file
_SLACK = 32  # a buffer is full with this share of it left, so that no BGZF block need be split


class Pause(NamedTuple):
    """A pipe has nothing just now. If bytes are being kept back, ask again when they are `due`."""

    source: Source
    due: float | None


class Recoded:
    """Stands in for a source, of which `start` has been read, and gives UTF-8 with plain newlines."""

    def __init__(self, source: Source, start: bytes, encoding: str) -> None:
        self._source, self._encoding = source, encoding
        characters = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "strict")
        self._decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        self._ready = self._recode(start)

    def _recode(self, data: bytes) -> memoryview:
        try:
            return memoryview(self._decoder.decode(data, final=not data).encode(errors="surrogateescape"))
        except UnicodeError as error:
            cause = getattr(error, "reason", error)
            raise StreamFault(f"the {self._encoding[:6].upper()} text is damaged ({cause}). Save it as UTF-8") from None

    def read_into(self, room: memoryview, executor: Executor) -> int | None:
        while not self._ready:
            raw = memoryview(bytearray(RAW_BYTES))
            if (size := self._source.read_into(raw, executor)) is None:
                return None
            self._ready = self._recode(bytes(raw[:size]))
            if not size:
                break
        size = min(len(room), len(self._ready))
        room[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


class NamedLines:
    """Stands in for a source with a sequence on each line, and gives FASTA. As in ropebwt3, an empty line counts."""

    def __init__(self, source: Source, numbers: Iterator[int]) -> None:
        self._source, self._numbers = source, numbers
        self._ready, self._fault = memoryview(b""), ""
        self._start: bytes | None = b""  # until it has shown what the file is
        self._is_within_line = False

    @property
    def is_between_records(self) -> bool:
        return not (self._ready or self._is_within_line)

    def _checked_start(self, more: bytes) -> bytes:
        start = (self._start or b"") + more
        if more and b"\n" not in more and len(start) < TELLING_BYTES:
            self._start = start
            return b""
        if wrong := not_lines(start):
            raise InputError(f"{self._source.name}: {wrong}")
        self._start = None
        return start.removeprefix(BYTE_ORDER_MARK)

    def _named(self, data: bytes) -> bytes:
        data, header, _ = data.partition(b">")  # the parser refuses every other byte that is no base
        if header:
            self._fault = "the line holds '>', which is no base"
            data = data[: data.rfind(b"\n") + 1]
        if not data:
            return b""
        lines = io.BytesIO(data)
        rest = lines.readline() if self._is_within_line else b""
        self._is_within_line = not data.endswith(b"\n")
        return rest + b"".join([b">seq%d\n%s" % (next(self._numbers), line) for line in lines])

    def read_into(self, room: memoryview, executor: Executor) -> int | None:
        while not self._ready:
            if self._fault:
                raise StreamFault(self._fault)
            raw = memoryview(bytearray(RAW_BYTES))
            if (size := self._source.read_into(raw, executor)) is None:
                return None
            data = bytes(raw[:size])
            self._ready = memoryview(self._named(data if self._start is None else self._checked_start(data)))
            if not (size or self._fault):
                break
        size = min(len(room), len(self._ready))
        room[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


class Buffer:
    """Bytes that were taken are never written over, so they need no copying."""

    def __init__(self, size: int, executor: Executor) -> None:
        self._usual_size, self._executor = size, executor
        self._data: Bytes = np.empty(0, np.uint8)
        self._start = self._end = 0

    def open(self, source: Source) -> None:
        self._source = source
        self._stream: Source | Recoded | NamedLines = source
        if source.line_numbers:
            self._stream = NamedLines(source, source.line_numbers)
        self._start = self._end
        self.has_ended = self.is_paused = False
        self.fault: StreamFault | None = None  # raised once the records before it are passed on

    def recode(self, encoding: str) -> None:
        self._stream = Recoded(self._source, self.take(len(self.held)).tobytes(), encoding)
        self.has_ended = False

    @property
    def held(self) -> Bytes:
        return self._data[self._start : self._end]

    @property
    def is_done(self) -> bool:
        return self.has_ended or self.fault is not None

    @property
    def ends_a_record(self) -> bool:
        """FASTA shows that only by the next record, but a line can be answered as soon as it has come."""
        return self.has_ended or (isinstance(self._stream, NamedLines) and self._stream.is_between_records)

    def take(self, size: int) -> Bytes:
        self._start += size
        return self._data[self._start - size : self._start]

    def end_last_line(self) -> None:
        """And the empty quality line of a last read without bases."""
        self._data[self._end : self._end + _ENDING] = ord("\n")
        self._end += _ENDING - int(self._end > self._start and self._data[self._end - 1] == ord("\n"))

    def _room(self) -> int:
        return len(self._data) - _ENDING - self._end

    def _make_room(self) -> None:
        held = self.held
        limit = LONGEST_RECORD
        if len(held) >= ALWAYS_AFFORDABLE:
            limit = min(limit, (available_memory() + len(held)) // COPIES_OF_RECORD)
        if len(held) >= limit * 0.95:
            allowed_by = "the limit" if limit == LONGEST_RECORD else "what the free memory allows"
            raise StreamFault(
                f"the record is longer than {allowed_by}, {len(held) >> 20:,} MiB. Are its line ends missing?"
            )
        self._data = np.empty(min(max(self._usual_size, 2 * len(held)), limit) + _ENDING, np.uint8)
        self._data[: len(held)] = held
        self._start, self._end = 0, len(held)

    def fill(self) -> Generator[Pause, None, None]:
        """Read until the buffer is full or the file ends, or until a pipe pauses and a byte has waited long enough."""
        due = time.monotonic() + PATIENCE if self._end > self._start and not self.is_paused else None
        slack, self.is_paused = self._usual_size // _SLACK, False
        try:
            if self._room() <= slack:
                self._make_room()
            while self._room() > slack:
                size = self._stream.read_into(self._data[self._end : -_ENDING].data, self._executor)
                if size is None and due and time.monotonic() >= due:
                    self.is_paused = True
                    return
                if size is None:
                    yield Pause(self._source, due)
                elif size:
                    self._end, due = self._end + size, due or time.monotonic() + PATIENCE
                else:
                    self.has_ended = True
                    return
        except StreamFault as fault:
            self.fault = fault
