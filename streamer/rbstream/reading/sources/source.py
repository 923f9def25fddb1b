"""One file or pipe as a stream of decompressed bytes. It is opened once, never sought, and a read never blocks.

Libraries that open compressed files block until their buffer fills, which would hold back a live stream's answers.
"""

import contextlib
import fcntl
import itertools
import os
import select
import stat
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from rbindex.errors import InputError
from rbindex.resources import available_memory
from rbstream import bgzf
from rbstream.compression import GZIP, LONGEST_MAGIC, ZSTD, Codec, codec_for_content, has_whole_gzip_header, zstd_window

Item = TypeVar("Item")

RAW_BYTES = 1 << 17
UNPACKED_BYTES = 1 << 20  # at a time, so that they are still in the cache when they are copied
PIPE_BYTES = 1 << 20  # the most that Linux allows by default; fewer, larger reads
MEMBER_START = 20  # bytes that tell BGZF and a zstd window; only empty members are shorter
LONGEST_GZIP_HEADER = 1 << 20
USUAL_WINDOW = 128 << 20  # zstd's own limit without --long
USUAL_SHRINKAGE = 3  # of reads under gzip
BLOCKS_WORTH_A_TASK = 4


class StreamFault(Exception):
    """The bytes end early or make no sense. Whoever knows the record number makes this an InputError."""


class Executor:
    """Who does the reader's heavy work. Here it is the caller alone; a stream with workers brings threads."""

    size = 1  # into how many tasks it pays to split some work

    def run(self, tasks: Sequence[Callable[[], Item]]) -> list[Item]:
        return [task() for task in tasks]

    def ahead(self, items: Iterator[Item]) -> Iterator[Item]:
        """The same items, which may be made before they are asked for."""
        return items


ALONE = Executor()


def input_name(path: str) -> str:
    return "stdin" if path == "-" else path


def numbers_for(lines: bool) -> Iterator[int] | None:
    """The `line_numbers` of an input."""
    return itertools.count(1) if lines else None


def wait_for_any(sources: Sequence["Source"], seconds: float | None) -> bool:
    poll = select.poll()
    for source in sources:
        poll.register(source.descriptor, select.POLLIN)
    return bool(poll.poll(None if seconds is None else max(0.0, seconds) * 1000))


class Source:
    """With `line_numbers`, it has a sequence on each line, and those name them. Files may share the numbers."""

    def __init__(self, path: str, line_numbers: Iterator[int] | None = None) -> None:
        self.name, self.paths, self.line_numbers = input_name(path), [path], line_numbers
        try:
            # Opening a FIFO must not wait for its writer, which may be waiting for us to open the other one.
            self.descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        status = os.fstat(self.descriptor)
        if stat.S_ISDIR(status.st_mode):
            self.close()
            raise InputError(f"{self.name}: this is a folder. Name one file in it")
        if stat.S_ISFIFO(status.st_mode):
            with contextlib.suppress(OSError, AttributeError):
                fcntl.fcntl(self.descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.consumed = 0
        self.lacks_end_marker = False  # whether the last member so far is a BGZF block that holds data
        self._raw = b""  # read, and not yet used
        self._ended = self._identified = self._has_bad_block = False
        self._is_bgzf = self._met_zeros = False  # of the last member, and after it
        self._codec: Codec | None = None
        self._member: Any = None

    def close(self) -> None:
        os.close(self.descriptor)

    def each(self) -> Iterator["Source"]:
        """A source is an input of one file."""
        yield self

    def read_into(self, room: memoryview, executor: Executor = ALONE) -> int | None:
        """The number of bytes put in `room`: 0 at the end, None if there are none just now."""
        while not self._identified:
            if self._ended or len(self._raw) >= LONGEST_MAGIC:
                self._codec, self._identified = codec_for_content(self._raw), True
            elif not self._read_more():
                return None
        if self._codec:
            return self._decompress_into(room, self._codec, executor)
        if not self._raw:
            return self._read_raw(room)
        size = min(len(room), len(self._raw))
        room[:size], self._raw = self._raw[:size], self._raw[size:]
        return size

    def _read_raw(self, room: memoryview | int) -> int | None:
        """Read into `room`, or add up to so many bytes to those at hand."""
        if self._ended:
            return 0
        if self.size is None and not wait_for_any([self], 0):
            return None
        try:
            if isinstance(room, int):
                self._raw += (more := os.read(self.descriptor, room))
                size = len(more)
            else:
                size = os.readv(self.descriptor, [room])
        except BlockingIOError:
            return None
        except OSError as error:
            raise StreamFault(error.strerror) from None
        self.consumed, self._ended = self.consumed + size, size == 0
        return size

    def _read_more(self) -> bool:
        return self._read_raw(RAW_BYTES) is not None

    def _decompress_into(self, room: memoryview, codec: Codec, executor: Executor) -> int | None:
        while True:
            if self._member is None:
                self._skip_padding()
                if not (self._ended or self._has_member_start()):
                    if not self._read_more():
                        return None
                    continue
                if not self._raw:
                    return 0
                if (size := self._unpack_blocks(room, executor)) is None:
                    self._begin_member(codec)
                elif size:
                    return size
                else:
                    continue
            if data := self._unpack_member(min(len(room), UNPACKED_BYTES), codec, executor):
                room[: len(data)] = data
                return len(data)
            if self._member and self._member.needs_input:
                if self._ended:
                    raise StreamFault(f"the {codec.name} stream ends early. Was the download cut short?")
                if not self._read_more():
                    return None

    def _skip_padding(self) -> None:
        """Zeros may follow a member. In BGZF they may only end the file: elsewhere they stand where a block was."""
        self._met_zeros |= self._is_bgzf and self._raw.startswith(b"\0")
        self._raw = self._raw.lstrip(b"\0")
        if self._met_zeros and (self._raw or self.lacks_end_marker):
            raise StreamFault("the BGZF stream has zeros where a block should be. Copy or download it again")

    def _has_member_start(self) -> bool:
        if len(self._raw) < MEMBER_START:
            return False
        if not self._raw.startswith(GZIP.magics) or has_whole_gzip_header(self._raw):
            return True
        if len(self._raw) > LONGEST_GZIP_HEADER:
            raise StreamFault(f"a gzip header is longer than the limit of {LONGEST_GZIP_HEADER >> 20} MiB")
        return False

    def _unpack_blocks(self, room: memoryview, executor: Executor) -> int | None:
        """Unpack whole BGZF blocks, side by side. None leaves the next member to be unpacked bit by bit."""
        if self._has_bad_block or not bgzf.block_size(self._raw):
            return None
        if (missing := len(room) // USUAL_SHRINKAGE + bgzf.LARGEST_BLOCK - len(self._raw)) > 0:
            self._read_raw(missing)
        bounds, raw = bgzf.whole_blocks(self._raw, len(room)), memoryview(self._raw)
        if not (count := len(bounds) - 1):
            return None
        shares = max(1, min(executor.size, count // BLOCKS_WORTH_A_TASK))
        edges = itertools.pairwise(bounds[count * share // shares] for share in range(shares + 1))
        tasks = [partial(bgzf.unpack_into, raw[at:end], room[out:out_end]) for (at, out), (end, out_end) in edges]
        if not all(executor.run(tasks)):
            self._has_bad_block = True  # going bit by bit finds its place and its fault
            return None
        used, size = bounds[-1]
        self._raw, self._is_bgzf, self.lacks_end_marker = self._raw[used:], True, size > bounds[-2][1]
        return size

    def _begin_member(self, codec: Codec) -> None:
        if not any(magic.startswith(self._raw[: len(magic)]) for magic in codec.magics):
            raise StreamFault(f"other data follows the {codec.name} stream. Were files of different kinds joined?")
        if codec == ZSTD and (window := zstd_window(self._raw)) > USUAL_WINDOW and window > available_memory():
            raise StreamFault(
                f"unpacking this zstd stream takes {window >> 20:,} MiB, which is more than the free memory. "
                "Give the job more, or compress the file again without --long"
            )
        self._is_bgzf, self.lacks_end_marker = bool(bgzf.block_size(self._raw)), False
        self._member = codec.decompressor()

    def _unpack_member(self, most: int, codec: Codec, executor: Executor) -> bytes:
        try:
            (data,) = executor.run([partial(self._member.decompress, self._raw, most)])
        except MemoryError:
            raise
        except Exception as error:  # each library has an exception of its own
            if "not enough memory" in str(error):
                raise MemoryError from None
            raise StreamFault(f"the {codec.name} stream is damaged ({error})") from None
        self._raw = b""
        self.lacks_end_marker |= self._is_bgzf and bool(data)
        if self._member.eof:
            self._raw, self._member = self._member.unused_data, None
        return data


def blocks_of(source: Source) -> Iterator[bytes]:
    """Decompressed, be it a file or a pipe. All but the last are full."""
    room, filled = memoryview(bytearray(UNPACKED_BYTES)), 0
    try:
        while (size := source.read_into(room[filled:])) != 0:
            if size is None:
                wait_for_any([source], None)
            elif (filled := filled + size) == len(room):
                yield bytes(room)
                filled = 0
    except StreamFault as fault:
        raise InputError(f"{source.name}: {fault}") from None
    yield bytes(room[:filled])
