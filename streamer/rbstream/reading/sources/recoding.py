"""Text as Windows and old editors save it, turned into UTF-8 with plain newlines."""

import codecs
import io

from rbstream.reading.sources.executor import Executor
from rbstream.reading.sources.source import RAW_BYTES, Source, StreamFault


class Recoded:
    """Stands in for a source, of which `start` has been read."""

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
