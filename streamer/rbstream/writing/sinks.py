"""Writes each chunk's results to a command's data outputs, in the format and compression that their names ask for."""

import enum
import os
import queue
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rbstream.compression import codec_for_name
from rbstream.signals import STOPPING_SIGNALS
from rbstream.writing.outputs import Output

CHUNKS_QUEUED = 8


class Format(enum.Enum):
    FASTQ = ".fq", ".fastq"
    FASTA = ".fa", ".fasta", ".fna", ".fas", ".fsa", ".ffn", ".mfa"
    BAM = ".bam", ".ubam"
    NOT_WRITTEN = ".sam", ".cram"


def format_named(path: str) -> Format | None:
    suffix = os.path.splitext(os.path.splitext(path)[0] if codec_for_name(path) else path)[1].lower()
    return next((kind for kind in Format if suffix in kind.value), None)


def format_for_bam(path: str) -> Format:
    return format_named(path) or Format.BAM


def encoded_for(path: str | None, data: Any) -> Any:
    """`data` as it goes into a file of this name."""
    codec = codec_for_name(path)
    return codec.compress(data) if codec and len(data) else data


class Wrapping(NamedTuple):
    """What stands before and after all the chunks' bytes, as it goes into the file."""

    opening: bytes
    ending: bytes


def finish_data(output: Output, wrapping: Wrapping | None = None) -> None:
    if wrapping:
        output.write(wrapping.ending)
    elif codec := codec_for_name(output.path):
        if not output.written:
            output.write(codec.compress(b""))  # an empty file is no valid archive
        output.write(codec.ending)
    output.finish()


def write_whole(output: Output, data: bytes) -> None:
    output.write(encoded_for(output.path, data))
    finish_data(output)


class _Background:
    """Writes from a thread. One process may read two of our pipes in turn, so a full one must not hold up the other."""

    def __init__(self, output: Output, finish: Callable[[Output], None]) -> None:
        self._queue: queue.Queue[Any] = queue.Queue(CHUNKS_QUEUED)
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._drain, args=(output, finish), daemon=True)
        self._thread.start()

    def _drain(self, output: Output, finish: Callable[[Output], None]) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, (*STOPPING_SIGNALS, signal.SIGCHLD))
        try:
            while (data := self._queue.get()) is not None:
                output.write(data)
                self._queue.task_done()
            finish(output)
        except Exception as error:
            self._error = error
            while data is not None:
                self._queue.task_done()
                data = self._queue.get()
        self._queue.task_done()

    def write(self, data: Any) -> None:
        """None ends the output."""
        if self._error:
            raise self._error
        self._queue.put(data)

    def wait(self) -> None:
        self._queue.join()
        if self._error:
            raise self._error


class Sinks:
    """With `side_by_side`, files are written by a thread each."""

    def __init__(self, outputs: Sequence[Output], side_by_side: bool) -> None:
        has_many_pipes = sum(output.may_block for output in outputs) > 1
        self._outputs, self._is_open = outputs, False
        self._threaded = [output for output in outputs if (has_many_pipes if output.may_block else side_by_side)]
        self._background: dict[Output, _Background] = {}
        self._wrappings: Mapping[str, Wrapping] = {}

    def wrap(self, wrappings: Mapping[str, Wrapping]) -> None:
        self._wrappings = wrappings

    def _open(self) -> None:
        if not self._is_open:
            self._is_open = True
            self._background = {output: _Background(output, self._finish) for output in self._threaded}
            for output in self._outputs:
                if wrapping := self._wrappings.get(output.path):
                    self._background.get(output, output).write(wrapping.opening)

    def _finish(self, output: Output) -> None:
        finish_data(output, self._wrappings.get(output.path))

    def write(self, payloads: Sequence[Any]) -> None:
        """The payloads may be written over once this returns."""
        self._open()
        for output, payload in zip(self._outputs, payloads, strict=True):
            background = self._background.get(output)
            (background or output).write(bytes(payload) if background and output.may_block else payload)
        for output, background in self._background.items():
            if not output.may_block:
                background.wait()

    def finish(self) -> None:
        self._open()
        for output in self._outputs:
            if output in self._background:
                self._background[output].write(None)
            else:
                self._finish(output)
        for background in self._background.values():
            background.wait()
