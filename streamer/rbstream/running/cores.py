"""Threads that read and unpack for the workers, and the tokens that keep both within `-t` CPUs."""

import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rbstream.reading.sources.source import Executor, Item

ITEMS_AHEAD = 2
WORKERS_PER_TASK = 2  # unpacking is at most a third of a job's work


class Cores:
    """A pipe that holds a byte for each CPU, as make's does. Heavy work, in any process, is done within `with`."""

    def __init__(self, context: Any, count: int) -> None:
        self.count = count
        self._idle, self._to_idle = context.Pipe(duplex=False)
        os.write(self._to_idle.fileno(), bytes(count))

    def __enter__(self) -> None:
        os.read(self._idle.fileno(), 1)

    def __exit__(self, *_: object) -> None:
        os.write(self._to_idle.fileno(), b"\0")


class ThreadExecutor(Executor):
    """Its threads start on first use, so after the workers are forked."""

    def __init__(self, cores: Cores) -> None:
        self.size = max(1, cores.count // WORKERS_PER_TASK)
        self._cores, self._helpers = cores, ThreadPoolExecutor(cores.count)

    def _on_a_core(self, task: Callable[[], Item]) -> Item:
        with self._cores:
            return task()

    def run(self, tasks: Sequence[Callable[[], Item]]) -> list[Item]:
        if len(tasks) == 1:
            return [self._on_a_core(tasks[0])]
        return list(self._helpers.map(self._on_a_core, tasks))

    def ahead(self, items: Iterator[Item]) -> Iterator[Item]:
        made: queue.Queue[Item | BaseException] = queue.Queue(ITEMS_AHEAD)

        def make() -> None:
            try:
                while True:
                    made.put(next(items))
            except BaseException as ending:
                made.put(ending)

        threading.Thread(target=make, daemon=True).start()
        while not isinstance(item := made.get(), BaseException):
            yield item
        if not isinstance(item, StopIteration):
            raise item
