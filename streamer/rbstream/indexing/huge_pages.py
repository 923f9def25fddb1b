"""Moves a mapped index into huge pages while it is searched. In small pages a random read takes several times as long.

It goes piece by piece, the most read first. Linux is asked to collapse the piece's pages in the page cache, which then
serves later runs too. Where the file system cannot, the piece is copied into shared memory, and each worker maps the
copy over the original, so the arrays stay where they are. Both need Linux 6.1.
"""

import contextlib
import ctypes
import errno
import logging
import mmap
import os
import sys
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Any, Generic, TypeVar

from rbindex.arrays import Array
from rbindex.resources import available_memory
from rbindex.searcher import Searcher

log = logging.getLogger(__name__)
Item = TypeVar("Item")
Result = TypeVar("Result")

HUGE_PAGE = 2 << 20
PIECE_BYTES = 8 * HUGE_PAGE
SMALLEST = 64 << 20  # bytes: the CPU keeps track of so few small pages well enough
SPARE_MEMORY = 512 << 20  # for the run itself
# Fresh huge pages take from 0.1 to 3 s a gigabyte. So a worker spends only a share of its time on them, after a while.
SHARE_OF_TIME, FIRST_WAIT = 0.25, 0.2
MADV_COLLAPSE, MAP_FIXED = 25, 0x10


class Piece(IntEnum):
    UNTRIED = 0
    LEFT = 1  # in the page cache, in whatever pages
    COPIED = 2


_libc = ctypes.CDLL(None)


def _collapse(address: int, size: int) -> bool:
    return _libc.madvise(ctypes.c_void_p(address), ctypes.c_size_t(size), MADV_COLLAPSE) == 0


def _aligned(address: int) -> int:
    return address + -address % HUGE_PAGE


def _pieces_of(array: Array) -> list[tuple[int, int]]:
    """The addresses and sizes of its whole huge pages."""
    first, end = _aligned(array.ctypes.data), (array.ctypes.data + array.nbytes) & -HUGE_PAGE
    return [(address, min(PIECE_BYTES, end - address)) for address in range(first, end, PIECE_BYTES)]


class HugePages:
    """Made before the workers are forked. Two of them may take the same piece, and then write the same bytes."""

    def __init__(self, arrays: list[Array], memory_kept: int) -> None:
        """A piece is copied only if that leaves `memory_kept` free."""
        self._arrays, self._memory_kept = arrays, memory_kept
        self._pieces = [piece for array in arrays for piece in _pieces_of(array)]
        self._states = mmap.mmap(-1, len(self._pieces) + 1)  # shared; the last says whether copying has failed
        self._copy = os.memfd_create("rbstream-index")
        self._mapped: set[int] = set()

    @property
    def has_failed(self) -> bool:
        return bool(self._states[-1])

    def move_next(self) -> bool:
        """False if no piece is left."""
        number = self._states.find(bytes([Piece.UNTRIED]), 0, len(self._pieces))
        if number < 0:
            return False
        self._states[number], (address, size) = Piece.LEFT, self._pieces[number]
        for page in range(address, address + size, HUGE_PAGE):
            ctypes.string_at(page, 1)  # Linux collapses only where it has a page
        if not _collapse(address, size) and not self.has_failed:
            if self._copy_piece(number):
                self._states[number] = Piece.COPIED
            else:
                self._states[-1] = True
        return True

    def _map_copy(self, number: int, address: int, protection: int) -> None:
        place = ctypes.c_void_p(address), ctypes.c_size_t(self._pieces[number][1])
        offset = ctypes.c_int64(number * PIECE_BYTES)
        if _libc.mmap(*place, protection, mmap.MAP_SHARED | MAP_FIXED, self._copy, offset) == -1:
            raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM))

    def _copy_piece(self, number: int) -> bool:
        address, size = self._pieces[number]
        if available_memory() < size + self._memory_kept:
            return False
        with contextlib.suppress(OSError), mmap.mmap(-1, size + HUGE_PAGE, mmap.MAP_PRIVATE) as room:
            for last in range(HUGE_PAGE - 1, size, HUGE_PAGE):
                os.pwrite(self._copy, ctypes.string_at(address + last, 1), number * PIECE_BYTES + last)
            window = _aligned(ctypes.addressof(ctypes.c_char.from_buffer(room)))
            self._map_copy(number, window, mmap.PROT_READ | mmap.PROT_WRITE)
            if _collapse(window, size):
                ctypes.memmove(window, address, size)
                return True
        return False

    def map_copies(self) -> None:
        """In this process."""
        for number, state in enumerate(self._states[:-1]):
            if state == Piece.COPIED and number not in self._mapped:
                self._map_copy(number, self._pieces[number][0], mmap.PROT_READ)
                self._mapped.add(number)


class _Moving(Generic[Item, Result]):
    """A job that moves a few pieces after each chunk."""

    def __init__(self, job: Callable[[Item], Result], pages: HugePages) -> None:
        self._job, self._pages, self._allowance = job, pages, -FIRST_WAIT * SHARE_OF_TIME

    def __call__(self, item: Item) -> Result:
        began = time.thread_time()
        result = self._job(item)
        self._allowance += SHARE_OF_TIME * ((ended := time.thread_time()) - began)
        while time.thread_time() - ended < self._allowance and self._pages.move_next():
            pass
        self._allowance -= time.thread_time() - ended
        self._pages.map_copies()
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker that is spawned maps the file elsewhere, so it gets the bare job."""
        return _same, (self._job,)


def _same(job: Any) -> Any:
    return job


def with_huge_pages(job: Callable[[Item], Result], searcher: Searcher, when: str) -> Callable[[Item], Result]:
    """`when` is auto, always or never."""
    arrays = searcher.mapped_arrays()
    size = sum(array.nbytes for array in arrays)
    if when == "never" or sys.platform != "linux" or size < (HUGE_PAGE if when == "always" else SMALLEST):
        return job
    if when == "auto":  # a copy must not push the file out of the page cache, where other jobs may be reading it
        return _Moving(job, HugePages(arrays, size + SPARE_MEMORY)) if available_memory() > size else job
    pages = HugePages(arrays, SPARE_MEMORY)
    while pages.move_next():
        pages.map_copies()
    if pages.has_failed:
        log.warning("not all of the index is in huge pages: memory is short or in pieces, or Linux is older than 6.1")
    return job
