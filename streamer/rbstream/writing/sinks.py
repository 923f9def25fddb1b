"""Writes each chunk's results to a command's data outputs."""

import queue
import threading
from collections.abc import Sequence
from typing import Any

from rbstream.compression import codec_for_name
from rbstream.writing.outputs import Output

CHUNKS_QUEUED = 8


def encoded_for(path: str | None, data: Any) -> Any:
    """`data` as it goes into a file of this name."""
    codec = codec_for_name(path)
    return codec.compress(data) if codec and len(data) else data


def finish_data(output: Output) -> None:
    if (codec := codec_for_name(output.path)) and not output.written:
        output.write(codec.compress(b""))  # an empty file is no valid archive
    output.finish()


def write_whole(output: Output, data: bytes) -> None:
    output.write(encoded_for(output.path, data))
    finish_data(output)


class _Background:
    """Writes from a thread. One process may read two of our pipes in turn, so a full one must not hold up the other."""

    def __init__(self, output: Output) -> None:
        self._queue: queue.Queue[bytes | None] = queue.Queue(CHUNKS_QUEUED)
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._drain, args=(output,), daemon=True)
        self._thread.start()

    def _drain(self, output: Output) -> None:
        try:
            while (data := self._queue.get()) is not None:
                output.write(data)
            finish_data(output)
        except Exception as error:
            self._error = error
            while not self._queue.empty():
                self._queue.get()

    def write(self, data: Any) -> None:
        if self._error:
            raise self._error
        self._queue.put(None if data is None else bytes(data))

    def wait(self) -> None:
        self._thread.join()
        if self._error:
            raise self._error


class Sinks:
    def __init__(self, outputs: Sequence[Output]) -> None:
        pipes = [output for output in outputs if output.may_block]
        self._outputs = outputs
        self._background = {output: _Background(output) for output in pipes if len(pipes) > 1}

    def write(self, pieces: Sequence[Any]) -> None:
        for output, piece in zip(self._outputs, pieces, strict=True):
            self._background.get(output, output).write(piece)

    def finish(self) -> None:
        for output in self._outputs:
            if output in self._background:
                self._background[output].write(None)
            else:
                finish_data(output)
        for background in self._background.values():
            background.wait()
