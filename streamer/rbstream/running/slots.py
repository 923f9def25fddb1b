"""Memory that the processes share. It has no name, so none is left behind.

In a slot, a chunk goes to a worker and its result comes back. In a relay, the workers keep one count.
"""

import itertools
import mmap
import os
import pickle
import struct
import tempfile
import time
from typing import Any

import numpy as np

from rbindex.arrays import Bytes

_LENGTH = struct.Struct("<Q")
_GROWTH = 1 << 20
_KEPT_BYTES = 32 << 20  # a slot that grew beyond this gives its memory back

TURN_BITS = 16  # more than enough to tell apart the chunks in flight
WAIT_SECONDS = 0.0005  # a chunk takes forty times as long


class Scattered(bytearray):
    """Arrays that go into a slot end to end, and come out as one. It is an empty buffer, which holds their place."""

    def __init__(self, slices: list[Bytes]) -> None:
        self.slices = slices

    def __reduce_ex__(self, _: object) -> tuple[Any, ...]:
        return np.frombuffer, (pickle.PickleBuffer(self), np.uint8)


def _pieces_of(buffer: pickle.PickleBuffer) -> list[Bytes]:
    owner = memoryview(buffer).obj
    return owner.slices if isinstance(owner, Scattered) else [np.frombuffer(buffer.raw(), np.uint8)]


def _received(handle: Any) -> "Slot":
    return Slot(handle.detach())


class Slot:
    """Holds one object. Its arrays are copied in once, and come out as views."""

    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None and hasattr(os, "memfd_create"):
            descriptor = os.memfd_create("rbstream")
        elif descriptor is None:
            with tempfile.TemporaryFile() as file:
                descriptor = os.dup(file.fileno())
        self._descriptor = descriptor
        self._mapped = memoryview(b"")

    def __reduce__(self) -> tuple[Any, ...]:
        from multiprocess.reduction import DupFd

        return _received, (DupFd(self._descriptor),)

    def _view(self, needed: int = 0) -> memoryview:
        size = os.fstat(self._descriptor).st_size
        if size < needed:
            size = needed + _GROWTH
            os.ftruncate(self._descriptor, size)
        if size != len(self._mapped):
            self._mapped = memoryview(mmap.mmap(self._descriptor, size))
        return self._mapped

    def word(self) -> memoryview:
        """The slot as one integer that processes share, in place of an object."""
        return self._view(_LENGTH.size)[: _LENGTH.size].cast("q")

    def put(self, thing: object) -> None:
        buffers: list[pickle.PickleBuffer] = []
        body = pickle.dumps(thing, protocol=5, buffer_callback=buffers.append)
        arrays = [_pieces_of(buffer) for buffer in buffers]
        head = pickle.dumps((body, [sum(map(len, slices)) for slices in arrays]))
        slices = [np.frombuffer(_LENGTH.pack(len(head)) + head, np.uint8), *itertools.chain(*arrays)]
        size = sum(map(len, slices))
        np.concatenate(slices, out=np.frombuffer(self._view(size), np.uint8, size))  # other threads run meanwhile

    def get(self) -> Any:
        view = self._view()
        at = _LENGTH.size + _LENGTH.unpack_from(view)[0]
        body, sizes = pickle.loads(view[_LENGTH.size : at])
        return pickle.loads(body, buffers=[view[at : (at := at + size)] for size in sizes])

    def clear(self) -> None:
        if len(self._mapped) > _KEPT_BYTES:
            os.ftruncate(self._descriptor, 0)


class Relay:
    """A counter that the workers advance in the order of their chunks.

    One shared word holds the count and whose turn it is, so that both change at once without a lock.
    """

    def __init__(self) -> None:
        self._slot = Slot()
        self._slot.word()

    def add(self, chunk: int, amount: int) -> int:
        """Wait for the earlier chunks, and return the sum of their amounts. Every chunk must come by once."""
        word, turns = self._slot.word(), 1 << TURN_BITS
        while word[0] % turns != chunk % turns:
            time.sleep(WAIT_SECONDS)
        before = word[0] // turns
        word[0] = (before + amount) * turns + (chunk + 1) % turns
        return before
