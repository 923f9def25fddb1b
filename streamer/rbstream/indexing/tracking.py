"""Turns what a build's threads report into the progress bar's stage, and its share of the whole time."""

import threading
from collections import Counter

from rbindex.threads import Stage
from rbstream.running.progress import Progress

# The time that a symbol takes, in proportion.
COSTS = {
    Stage.READING: 0,
    Stage.SORTING: 8,
    Stage.MERGING: 6,
    Stage.CONVERTING: 3,
    Stage.TUNNELLING: 2,
    Stage.ANCHORING: 1,
    Stage.SAMPLING: 2,
}
FINISHING = Stage.TUNNELLING, Stage.ANCHORING, Stage.SAMPLING  # unlike sequences need only the last


class Tracker:
    def __init__(self, progress: Progress) -> None:
        self._progress, self._lock = progress, threading.Lock()
        self._planned: dict[Stage, int] = {}
        self._done: Counter[Stage] = Counter()

    def plan(self, symbols: dict[Stage, int]) -> None:
        """How many symbols each stage will take in all, as far as is known. Other stages are only named."""
        with self._lock:
            self._planned = dict.fromkeys(FINISHING, symbols.get(Stage.SAMPLING, 0)) | symbols
        self._progress.expect([sum(COSTS[stage] * count for stage, count in self._planned.items())])

    def report(self, stage: Stage, symbols: float) -> None:
        with self._lock:
            self._done[stage] += round(symbols)
            if stage == Stage.SAMPLING:
                self._done |= Counter({earlier: self._planned.get(earlier, 0) for earlier in FINISHING[:-1]})
            done = sum(COSTS[each] * min(count, self._done[each]) for each, count in self._planned.items())
            self._progress.show(f"{stage.value} {self._done[stage] / 1e6:,.0f} M symbols", done)

    def reach(self, stage: Stage, symbols: int) -> None:
        """Correct the count: a first part is not merged at all, and some are merged twice."""
        self.report(stage, symbols - self._done[stage])
