"""A progress bar on stderr, if that is a terminal."""

import os
import threading
from typing import Any

TICK_SECONDS = 0.2


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Progress:
    """Callers note how far they are, and a thread draws it, so the clock runs on through a long step."""

    def __init__(self, shown: bool = False) -> None:
        self._total: int | None = None
        self._stage, self._done = "starting", 0
        self._ended = threading.Event()
        self._drawing = threading.Thread(target=self._draw, daemon=True) if shown and os.isatty(2) else None

    def __enter__(self) -> "Progress":
        if self._drawing:
            self._drawing.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._drawing:
            self._drawing.join()

    def expect(self, sizes: list[int | None]) -> None:
        """The parts of the work, in the units of `done`; None if unknown, as for a pipe."""
        self._total = None if None in sizes else sum(filter(None, sizes))

    def show(self, stage: str, done: int | None = None) -> None:
        self._stage, self._done = stage, self._done if done is None else done

    def _draw(self) -> None:
        bar: Any = None
        while not self._ended.wait(TICK_SECONDS):
            if bar is None:
                from tqdm import tqdm

                tqdm.set_lock(threading.RLock())  # its own lock is a named semaphore, which a kill would leave behind
                bar = tqdm(desc=self._stage, leave=False, dynamic_ncols=True, bar_format="{desc} [{elapsed}]")
            if self._total:
                bar.total, bar.n = self._total, min(self._done, self._total)
                bar.bar_format = "{desc} {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}]"
            bar.set_description_str(self._stage)
        if bar is not None:
            bar.close()
