"""Cuts one input, or two in step, into chunks of whole records."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rbindex.arrays import Bytes
from rbindex.errors import InputError
from rbstream.reading.reader import FramedRecords, Reader
from rbstream.reading.records.bam import BAM
from rbstream.reading.records.pairs import AS_ONE_SAMPLE
from rbstream.reading.records.parse import Chunk, Origin, Part
from rbstream.reading.sources.buffer import PATIENCE, Pause
from rbstream.reading.sources.files import Input
from rbstream.reading.sources.source import ALONE, Executor, wait_for_any

CHUNK_BYTES = 2 << 20
CHUNKS_IN_BUFFER = 2
# How far a pipe is read while its mate's is waited for, and once that has been silent for a while.
AHEAD, MOST_AHEAD = 8 << 20, 256 << 20

Join = Callable[[list[Bytes]], Any]


def joined(slices: list[Bytes]) -> Bytes:
    return slices[0] if len(slices) == 1 else np.concatenate(slices)


class _Queue:
    """The records of one input that wait to go into chunks."""

    def __init__(self, reader: Reader, executor: Executor) -> None:
        self.name, self.is_pipe = reader.files.name, reader.files.size is None
        self._events = reader.events() if self.is_pipe else executor.ahead(reader.events())
        self._waiting: deque[FramedRecords] = deque()
        self._passed = 0, 0, 0  # the boundary in the first of them up to which they have gone into chunks
        self.size = self.reads_passed = 0
        self.pause: Pause | None = None
        self.has_ended = False
        self.error: InputError | None = None  # raised once the records before it are passed on

    def read(self) -> None:
        self.pause = None
        try:
            event = next(self._events)
        except StopIteration:
            self.has_ended = True
        except InputError as error:
            self.has_ended, self.error = True, error
        else:
            if isinstance(event, Pause):
                self.pause = event
            else:
                self._waiting.append(event)
                self.size += len(event.data)

    def reads_within(self, size: int) -> int:
        """How many reads of one format fill `size` bytes, or a little more if that saves a cut. At least one."""
        (bytes_before, _, reads_before), reads, room = self._passed, 0, size
        for framed in self._waiting:
            if framed.format != self._waiting[0].format or room <= 0:
                break
            rest = len(framed.data) - bytes_before
            if rest > room + size // 4:
                boundary = framed.boundaries[np.searchsorted(framed.boundaries["end"], bytes_before + room)]
                return reads + int(boundary["reads"]) - reads_before
            reads, room = reads + framed.origin.reads - reads_before, room - rest
            bytes_before = reads_before = 0
        return reads

    def take(self, count: int) -> tuple[list[Bytes], Part]:
        slices, origins, file_format = [], [], self._waiting[0].format
        self.reads_passed += count
        while count:
            (data, boundaries, _, origin), (start, lines, reads) = self._waiting[0], self._passed
            if count >= origin.reads - reads:
                end, taken, self._passed = len(data), origin.reads - reads, (0, 0, 0)
                self._waiting.popleft()
            else:
                self._passed = boundaries[np.searchsorted(boundaries["reads"], reads + count)].tolist()
                end, taken = self._passed[0], count
            before = origin.reads_before + reads, origin.lines_before + lines
            origins.append(Origin(origin.name, end - start, taken, *before, origin.is_sorted, origin.is_lines))
            slices.append(data[start:end])
            count, self.size = count - taken, self.size - (end - start)
        return slices, Part(file_format, tuple(origins))


def _fill(queues: list[_Queue], enough: int) -> None:
    """Read until each queue holds enough, has ended, or holds something and has nothing more on its way."""
    ahead = AHEAD
    while True:
        for queue in queues:
            while not queue.has_ended and queue.size < enough:
                queue.read()
                if queue.pause:
                    break
        short = [queue for queue in queues if not queue.has_ended and queue.size < enough]
        pauses = [queue.pause for queue in short if queue.pause and (queue.pause.due or not queue.size)]
        if not pauses or any(queue.error and not queue.size for queue in queues):
            return
        # One process may feed both pipes, and be unable to write to the silent one until the other is read.
        for queue in queues:
            while queue.is_pipe and not queue.has_ended and queue not in short and queue.size < ahead:
                queue.read()
                if queue.pause:
                    break
        open_pipes = [queue.pause.source for queue in queues if queue.pause and (queue in short or queue.size < ahead)]
        waits = [pause.due - time.monotonic() for pause in pauses if pause.due]
        if not wait_for_any(open_pipes, min(waits, default=PATIENCE if ahead == AHEAD else None)):
            ahead = MOST_AHEAD


def _check_ends(queues: list[_Queue]) -> None:
    """Some queue is empty for good. That is the end only if all are."""
    for queue in queues:
        if queue.error and not queue.size:
            raise queue.error
    short, long = min(queues, key=lambda queue: queue.size), max(queues, key=lambda queue: queue.size)
    if long.size:
        raise InputError(
            f"{short.name} ends after {short.reads_passed:,} records, but {long.name} goes on. "
            f"Mates' files must have the same number. {AS_ONE_SAMPLE}"
        )


class Cutter:
    """Makes chunks of about `size` bytes, which part no fragment (see `Reader`)."""

    def __init__(self, inputs: Sequence[Input], size: int = CHUNK_BYTES, fragment_size: int | None = None) -> None:
        self.inputs, self._size, self._fragment_size = inputs, size, fragment_size if len(inputs) == 1 else 1
        self.readers: list[Reader] = []

    def chunks(self, executor: Executor = ALONE, join: Join = joined) -> Iterator[Chunk]:
        self.readers = [
            Reader(files, CHUNKS_IN_BUFFER * self._size, self._fragment_size, executor) for files in self.inputs
        ]
        queues, share = [_Queue(reader, executor) for reader in self.readers], max(1, self._size // len(self.inputs))
        for number in itertools.count():
            _fill(queues, enough=(share + 1) // 2)
            if not (count := min(queue.reads_within(share) for queue in queues)):
                return _check_ends(queues)
            slices, parts = zip(*(queue.take(count) for queue in queues), strict=True)
            if len({part.format == BAM for part in parts}) > 1:
                names = " and ".join(part.origins[0].name for part in parts)
                raise InputError(f"only one of {names} is BAM. Convert it with `samtools fastq`")
            first_format = self.readers[0].first_format or parts[0].format
            yield Chunk(join([*itertools.chain(*slices)]), parts, count, number, first_format)


class OneChunk(Cutter):
    """A chunk that is at hand, in place of inputs."""

    def __init__(self, chunk: Chunk) -> None:
        super().__init__([])
        self._chunk = chunk

    def chunks(self, executor: Executor = ALONE, join: Join = joined) -> Iterator[Chunk]:
        yield self._chunk


def cut_chunks(inputs: Sequence[Input], size: int = CHUNK_BYTES, fragment_size: int | None = None) -> Iterator[Chunk]:
    return Cutter(inputs, size, fragment_size).chunks()
