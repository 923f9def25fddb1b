"""How kernels hide the wait for memory.

Many independent walks through the BWT, the lanes, take turns. A lane takes one step and aims at its next rows. Some
turns before its next step, its blocks are fetched. Both are only hints: no answer depends on them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rbindex.arrays import Record, Records
from rbindex.jit import inline

LANES = 32
NEVER = 1 << 60


def interleaved(
    begin: Callable[[Any, Record, int], None],
    fetch: Callable[[Any, Record], None],
    step: Callable[[Any, Record], bool],
) -> Callable[[Any, Records, int, int], None]:
    """Compile a loop over tasks `first` to `end`: each is begun in a free lane and stepped until `step` says False."""

    @inline
    def run(work: Any, lanes: Records, first: int, end: int) -> None:
        active = min(len(lanes), end - first)
        for slot in range(active):
            begin(work, lanes[slot], first + slot)
        task, slot, ahead = first + active, 0, active * 5 >> 3  # a block takes longer to come than a directory entry
        while active:
            fetch(work, lanes[np.uint64(ahead)])
            lane = lanes[np.uint64(slot)]
            if not step(work, lane):
                if task < end:
                    begin(work, lane, task)
                    task += 1
                else:
                    active -= 1
                    lanes[slot] = lanes[active]
                    slot, ahead = 0, active * 5 >> 3
            slot = slot + 1 if slot + 1 < active else 0
            ahead = ahead + 1 if ahead + 1 < active else 0

    return run
