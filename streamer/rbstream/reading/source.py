"""One input as a stream of decompressed bytes. It is opened once, never sought, and a read never blocks.

Libraries that open compressed files block until their buffer fills, which would hold back a live stream's answers.
"""

import contextlib
import fcntl
import os
import select
import stat
from collections.abc import Sequence
from typing import Any

from rbindex.errors import InputError
from rbstream.compression import LONGEST_MAGIC, Codec, codec_for_content

RAW_BYTES = 1 << 17
PIPE_BYTES = 1 << 20  # the most that Linux allows by default; fewer, larger reads


class StreamFault(Exception):
    """The bytes end early or make no sense. Whoever knows the record number makes this an InputError."""


def input_name(path: str) -> str:
    return "stdin" if path == "-" else path


def wait_for_any(sources: Sequence["Source"], seconds: float | None) -> bool:
    poll = select.poll()
    for source in sources:
        poll.register(source.descriptor, select.POLLIN)
    return bool(poll.poll(None if seconds is None else max(0.0, seconds) * 1000))


class Source:
    def __init__(self, path: str) -> None:
        self.name = input_name(path)
        try:
            # Opening a FIFO must not wait for its writer, which may be waiting for us to open the other one.
            self.descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        status = os.fstat(self.descriptor)
        if stat.S_ISDIR(status.st_mode):
            self.close()
            raise InputError(f"{self.name}: this is a folder. Name the files in it")
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(self.descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.consumed = 0
        self._raw = b""  # read, and not yet used
        self._ended = self._identified = self._needs_end_marker = False
        self._codec: Codec | None = None
        self._member: Any = None

    def close(self) -> None:
        os.close(self.descriptor)

    def read_into(self, room: memoryview) -> int | None:
        """The number of bytes put in `room`: 0 at the end, None if there are none just now."""
        while not self._identified:
            if self._ended or len(self._raw) >= LONGEST_MAGIC:
                self._codec, self._identified = codec_for_content(self._raw), True
            elif not self._read_more():
                return None
        if self._codec:
            return self._decompress_into(room, self._codec)
        if not self._raw:
            return self._read_raw_into(room)
        size = min(len(room), len(self._raw))
        room[:size], self._raw = self._raw[:size], self._raw[size:]
        return size

    def _read_raw_into(self, room: memoryview) -> int | None:
        if self._ended:
            return 0
        if self.size is None and not wait_for_any([self], 0):
            return None
        try:
            size = os.readv(self.descriptor, [room])
        except BlockingIOError:
            return None
        except OSError as error:
            raise StreamFault(error.strerror) from None
        self.consumed, self._ended = self.consumed + size, size == 0
        return size

    def _read_more(self) -> bool:
        room = memoryview(bytearray(RAW_BYTES))
        size = self._read_raw_into(room)
        self._raw += room[: size or 0]
        return size is not None

    def _decompress_into(self, room: memoryview, codec: Codec) -> int | None:
        while True:
            if self._member is None:
                self._raw = self._raw.lstrip(b"\0")  # padding between members
                if len(self._raw) < 20 and not self._ended:  # 20 bytes tell BGZF, and only empty members are shorter
                    if not self._read_more():
                        return None
                    continue
                if not self._raw:
                    return self._end()
                self._begin_member(codec)
            try:
                data = self._member.decompress(self._raw, len(room))
            except MemoryError:
                raise
            except Exception as error:  # each library has an exception of its own
                raise StreamFault(f"the {codec.name} stream is damaged ({error})") from None
            self._raw = b""
            if self._member.eof:
                self._raw, self._member = self._member.unused_data, None
            if data:
                room[: len(data)] = data
                return len(data)
            if self._member and self._member.needs_input:
                if self._ended:
                    raise StreamFault(f"the {codec.name} stream ends early. Was the download cut short?")
                if not self._read_more():
                    return None

    def _begin_member(self, codec: Codec) -> None:
        if not any(magic.startswith(self._raw[: len(magic)]) for magic in codec.magics):
            raise StreamFault(f"other data follows the {codec.name} stream. Were files of different kinds joined?")
        is_bgzf = self._raw[:4] == b"\x1f\x8b\x08\x04" and self._raw[12:14] == b"BC"
        self._needs_end_marker = is_bgzf and int.from_bytes(self._raw[16:18], "little") > 30  # the marker is 28 bytes
        self._member = codec.decompressor()

    def _end(self) -> int:
        if self._needs_end_marker:
            raise StreamFault(
                "the BGZF stream ends without its end marker. Was the download cut short? If not, pipe it through zcat"
            )
        return 0
