"""Runs kernels side by side. They release the GIL, so a build's workers are threads that share its arrays."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from enum import Enum
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Stage(Enum):
    READING = "reading"
    SORTING = "sorting"
    MERGING = "merging"
    CONVERTING = "converting"
    TUNNELLING = "tunnelling"
    ANCHORING = "anchoring"
    SAMPLING = "sampling"


class Threads(NamedTuple):
    workers: int = 1
    report: Callable[[Stage, float], None] = lambda stage, symbols: None  # any of them tells it of work done

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, with few in flight. The caller only waits, so Ctrl-C reaches it during a long kernel."""
        pool = ThreadPoolExecutor(self.workers)
        running: deque[Future[Result]] = deque()
        try:
            for item in items:
                running.append(pool.submit(work, item))
                if len(running) > 2 * self.workers:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def in_shares(self, work: Callable[[int, int], object], count: int, unit: int = 1) -> None:
        """Call `work(first, end)` for a few ranges that make up `count`. Each starts at a multiple of `unit`."""
        size = unit * -(-count // (4 * self.workers * unit))
        list(self.map(lambda first: work(first, min(first + size, count)), range(0, count, size)))

    def depth_first(self, work: Callable[[Item], tuple[list[Result], list[Item]]], root: Item) -> Iterator[Result]:
        """As `map`, for a tree: `work` gives either a leaf's results or a node's children. Only the next few run."""
        pool, ahead = ThreadPoolExecutor(self.workers), 2 * self.workers
        due: list[Any] = [root]  # items and their futures, the next one first
        try:
            while due:
                due[:ahead] = [item if isinstance(item, Future) else pool.submit(work, item) for item in due[:ahead]]
                done = {future for future in due[:ahead] if future.done()}
                if parent := next((future for future in due[:ahead] if future in done and future.result()[1]), None):
                    due[due.index(parent) : due.index(parent) + 1] = parent.result()[1]
                elif due[0] in done:
                    yield from due.pop(0).result()[0]
                else:
                    wait(set(due[:ahead]) - done, return_when=FIRST_COMPLETED)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
