"""Writes reports anew while the reads still come. A thread does it, since the input may pause for an hour."""

import contextlib
import copy
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping

from rbindex.errors import Error
from rbstream.signals import STOPPING_SIGNALS
from rbstream.writing.outputs import Outputs
from rbstream.writing.sinks import write_whole
from rbstream.writing.tally import Tally

log = logging.getLogger(__name__)

# It is called between chunks, and must only copy what it needs. What it returns then makes each kind of report.
Snapshot = Callable[[Tally], Callable[[str], bytes]]


class Refresher:
    def __init__(self, seconds: float, paths: Mapping[str, str], snapshot: Snapshot) -> None:
        """`paths` are by kind of report."""
        self._seconds, self._paths, self._snapshot = seconds, paths, snapshot
        self._counting, self._publishing = threading.Lock(), threading.Lock()
        self._has_ended, self._has_warned = threading.Event(), False

    @contextlib.contextmanager
    def watching(self, total: Tally) -> Iterator[contextlib.AbstractContextManager[object]]:
        """Gives the lock to hold while a chunk is counted. Nothing is written once the block has ended."""
        threading.Thread(target=self._watch, args=(total,), daemon=True).start()
        try:
            yield self._counting
        finally:
            with self._publishing:
                self._has_ended.set()

    def _watch(self, total: Tally) -> None:
        """The first comes at once, so that an earlier run's report cannot pass for this one's."""
        signal.pthread_sigmask(signal.SIG_BLOCK, (*STOPPING_SIGNALS, signal.SIGCHLD))
        while True:
            began = time.monotonic()
            try:
                self._refresh(total)
            except (Error, OSError, MemoryError) as error:
                if not self._has_warned:
                    log.warning(
                        "the reports could not be refreshed, but the run goes on: %s", str(error) or "no memory"
                    )
                self._has_warned = True
            spent = time.monotonic() - began
            if self._has_ended.wait(max(self._seconds - spent, spent)):  # never more than half of the time
                return

    def _refresh(self, total: Tally) -> None:
        with self._counting:
            render = self._snapshot(copy.deepcopy(total))
        texts = {kind: render(kind) for kind in self._paths}
        with self._publishing, Outputs() as outputs:
            for kind, text in () if self._has_ended.is_set() else texts.items():
                write_whole(outputs.open(self._paths[kind]), text)
