"""Text that is rewritten as it is read: what Windows and old editors save, and a sequence on each line."""

import codecs
import io
from collections.abc import Iterator

from rbindex.errors import InputError
from rbstream.reading.sources.executor import Executor
from rbstream.reading.sources.identify import BYTE_ORDER_MARK, TELLING_BYTES, not_lines
from rbstream.reading.sources.source import RAW_BYTES, Source, StreamFault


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
