"""Times a command, and watches the memory of all its processes."""

import contextlib
import os
import re
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from llvmlite.binding import get_host_cpu_features

Result = TypeVar("Result")
ROUNDS = 3
WATCH_SECONDS = 0.1
ON_ONE_CORE = "taskset", "-c", max(os.sched_getaffinity(0))  # goes before a command


class Run(NamedTuple):
    seconds: float
    memory: int  # bytes
    cpu: list[list[float]]  # each thread's seconds when last seen, by process, oldest first
    log: str


def has_avx512() -> bool:
    return bool(get_host_cpu_features().get("avx512f"))


def _read(process: int, name: str) -> str:
    try:
        return Path(f"/proc/{process}/{name}").read_text()
    except OSError:  # it has ended
        return ""


def _family(process: int) -> Iterator[int]:
    yield process
    for child in _read(process, f"task/{process}/children").split():
        yield from _family(int(child))


def _bytes(text: str, field: str) -> int:
    found = re.search(rf"^{field}:\s+(\d+) kB", text, re.MULTILINE)
    return 1024 * int(found[1]) if found else 0


def _cpu_by_thread(process: int) -> Iterator[tuple[str, float]]:
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{process}/task"):
            if figures := _read(process, f"task/{thread}/schedstat").split():
                yield thread, int(figures[0]) / 1e9


def _signal_all(processes: list[int], number: int) -> None:
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, number)


class _Watcher(threading.Thread):
    def __init__(self, process: int, shared_once: bool) -> None:
        super().__init__()
        self._process, self._shared_once = process, shared_once
        self.ended = threading.Event()
        self.memory = 0
        self.cpu: dict[int, dict[str, float]] = {}

    def run(self) -> None:
        file, field = ("smaps_rollup", "Pss") if self._shared_once else ("status", "VmHWM")
        while not self.ended.wait(WATCH_SECONDS):
            family = list(_family(self._process))
            held_still = family if self._shared_once else []  # else shares of a page would change while they are added
            _signal_all(held_still, signal.SIGSTOP)
            self.memory = max(self.memory, sum(_bytes(_read(process, file), field) for process in family))
            _signal_all(held_still, signal.SIGCONT)
            for process in family:
                self.cpu.setdefault(process, {}).update(_cpu_by_thread(process))


def run(
    *command: object,
    to: Path | None = None,
    env: Mapping[str, str] = {},
    shared_once: bool = False,
    piped: Iterable[bytes] | None = None,
) -> Run:
    """Run a command that must succeed, with its output going `to` a file, and what is `piped` as its input.

    Memory is the sum of its processes' peak resident sizes. With `shared_once` a page that they share counts once,
    which slows them.
    """
    words = list(map(str, command))
    with contextlib.ExitStack() as stack:
        out, log = stack.enter_context(open(to or os.devnull, "wb")), stack.enter_context(tempfile.TemporaryFile())
        began = time.perf_counter()
        source = subprocess.DEVNULL if piped is None else subprocess.PIPE
        process = subprocess.Popen(words, stdin=source, stdout=out, stderr=log, env={**os.environ, **env})
        watcher = _Watcher(process.pid, shared_once)
        watcher.start()
        try:
            if process.stdin:
                with contextlib.suppress(BrokenPipeError), process.stdin:  # its status will say why
                    process.stdin.writelines(piped or ())
            status, seconds = process.wait(), time.perf_counter() - began
        finally:
            watcher.ended.set()
            watcher.join()
        log.seek(0)
        message = log.read().decode(errors="replace")
    if status:
        raise SystemExit(f"`{' '.join(words)}` ended with status {status}:\n{message[-2000:]}")
    return Run(seconds, watcher.memory, [list(threads.values()) for threads in watcher.cpu.values()], message)


def in_turns(*trials: Callable[[], Result], key: Callable[[Result], Any] = lambda result: result) -> list[Result]:
    """Each trial's median result. They alternate, since a shared host's speed drifts, and each is run as often."""
    rounds = [[trial() for trial in trials] for _ in range(ROUNDS)]
    return [sorted(results, key=key)[ROUNDS // 2] for results in zip(*rounds, strict=True)]


def timer(*command: object, to: Path | None = None, env: Mapping[str, str] = {}) -> Callable[[], float]:
    """A trial that gives a command's seconds."""
    return lambda: run(*command, to=to, env=env).seconds


def median_seconds(*command: object, to: Path | None = None, times: int = ROUNDS) -> float:
    return statistics.median(run(*command, to=to).seconds for _ in range(times))
