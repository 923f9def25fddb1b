"""An ordered, bounded map over worker processes.

Items and results travel in slots, and the pipes carry only slot numbers. `multiprocess.Pool.imap` would copy each chunk
through a pipe, read its input without bound, and hang when a worker is killed.
"""

import contextlib
import os
import queue
import resource
import select
import signal
import struct
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

import multiprocess

from rbindex.errors import Error, ResourceError
from rbstream.running.cores import Cores
from rbstream.running.processes import NO_THREAD_STATUS, describe_death, end_with
from rbstream.running.slots import Slot
from rbstream.signals import STOPPING_SIGNALS

Item = TypeVar("Item")
Result = TypeVar("Result")

SLOTS_PER_WORKER = 2
SPARE_SLOTS = 2
FILES_PER_WORKER = 3 * SLOTS_PER_WORKER + 2  # a slot, its mapping and the one it outgrew; two pipes
OTHER_FILES = 64
_NUMBER = struct.Struct("<i")  # so short a write is atomic, and all workers can share one pipe
_END = -1


def _send(pipe: Any, number: int) -> None:
    os.write(pipe.fileno(), _NUMBER.pack(number))


def _receive(pipe: Any) -> int:
    message = os.read(pipe.fileno(), _NUMBER.size)
    return _NUMBER.unpack(message)[0] if message else _END


def _allow_files_for(workers: int) -> None:
    """The usual soft limit of 1,024 open files is too few for a large machine's workers."""
    needed = FILES_PER_WORKER * workers + OTHER_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < needed:
        raise ResourceError(f"{workers} workers need {needed:,} open files, and the limit is {hard:,}. Give a lower -t")
    if 0 <= soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))


def _serve(job: Callable[[Any], Any], slots: list[Slot], cores: Cores, tasks: Any, finished: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING_SIGNALS)
    try:
        end_with(parent)
    except (RuntimeError, MemoryError):
        os._exit(NO_THREAD_STATUS)
    with contextlib.suppress(BrokenPipeError):
        while (number := _receive(tasks)) != _END:
            try:
                with cores:
                    slots[number].put(job(slots[number].get()))
            except (Error, MemoryError, OSError) as error:
                slots[number].put(MemoryError() if isinstance(error, MemoryError) else error)
            _send(finished, number)


class Pool(Generic[Item, Result]):
    def __init__(self, job: Callable[[Item], Result], workers: int) -> None:
        method = os.environ.get("RBSTREAM_START_METHOD") or ("fork" if sys.platform == "linux" else "spawn")
        if method not in ("fork", "spawn"):
            raise ResourceError(f"RBSTREAM_START_METHOD must be fork or spawn, not {method}")
        context = multiprocess.get_context(method)
        _allow_files_for(workers)
        self._slots = [Slot() for _ in range(SLOTS_PER_WORKER * workers + SPARE_SLOTS)]
        self._their_tasks, self._tasks = context.Pipe(duplex=False)
        self._finished, self._to_finished = context.Pipe(duplex=False)
        self.cores = Cores(context, workers)
        arguments = job, self._slots, self.cores, self._their_tasks, self._to_finished, os.getpid()
        self._workers = [context.Process(target=_serve, args=arguments, daemon=True) for _ in range(workers)]
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._sent: deque[int] = deque()
        self._input_error: BaseException | None = None

    def __enter__(self) -> "Pool[Item, Result]":
        signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)  # until each worker has set its own handlers
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # our one thread only sleeps
            for worker in self._workers:
                worker.start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING_SIGNALS)
        # A death must end the run even while this process is blocked on a slow consumer.
        signal.signal(signal.SIGCHLD, lambda *_: self._check_workers())
        return self

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for worker in self._workers:
            worker.kill()
        for worker in self._workers:
            worker.join()

    def _check_workers(self) -> None:
        for worker in self._workers:
            if worker.exitcode is not None:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                raise ResourceError(describe_death("a worker", worker.exitcode))

    def _feed(self, items: Iterable[Item]) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, (*STOPPING_SIGNALS, signal.SIGCHLD))
        try:
            for item in items:
                number = self._free.get()
                self._slots[number].put(item)
                self._sent.append(number)
                _send(self._tasks, number)
        except BaseException as error:
            self._input_error = error
        _send(self._to_finished, _END)

    def map(self, items: Iterable[Item]) -> Iterator[Result]:
        """Each result is valid until the next is asked for. An error is raised at its place in the order."""
        for number in range(len(self._slots)):
            self._free.put(number)
        threading.Thread(target=self._feed, args=(items,), daemon=True).start()
        watched, done = select.poll(), set()
        for descriptor in self._finished.fileno(), *(worker.sentinel for worker in self._workers):
            watched.register(descriptor, select.POLLIN)
        while self._sent or _END not in done:
            if self._finished.fileno() in dict(watched.poll()):
                done.add(_receive(self._finished))
            else:
                self._check_workers()
            while self._sent and self._sent[0] in done:
                done.remove(number := self._sent.popleft())
                if isinstance(result := self._slots[number].get(), BaseException):
                    raise result
                yield result
                self._slots[number].clear()
                self._free.put(number)
        if self._input_error:
            raise self._input_error
