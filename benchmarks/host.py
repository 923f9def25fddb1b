"""Removing a host of human size, beside deacon."""

import contextlib
import mmap
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import in_turns, median_seconds, run, timer
from benchmarks.peers import human_sized_deacon_index, loaded_deacon, peers
from benchmarks.tables import row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads

COPIES = {"short_hit": 4, "short_miss": 13, "long_miss": 4}  # for about 600 Mbp, as the pairs have
CPUS = sorted(os.sched_getaffinity(0))[-2:]
WORKERS = 2, 8, 16  # whose memory is measured


def _reads(work: Workloads, kind: str) -> Path:
    return work.repeated(COPIES[kind], work[f"{kind}.fq"])


@contextlib.contextmanager
def _in_memory(*paths: Path) -> Iterator[None]:
    """Some hosts empty the page cache of whatever no process has mapped."""
    with contextlib.ExitStack() as stack:
        for path in paths:
            file = stack.enter_context(path.open("rb"))
            mapped = stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            mapped.madvise(mmap.MADV_HUGEPAGE)  # as rbstream does
            np.frombuffer(mapped, np.uint8)[:: mmap.PAGESIZE].max()
        yield


def _beside_deacon(work: Workloads, deacon: Callable[..., float]) -> None:
    def race(what: str, inputs: list[Path], outputs: list[Path], *options: object) -> None:
        files = *inputs, *(word for pair in zip(("-o", "-O"), outputs, strict=False) for word in pair)
        theirs = dict(zip(("output", "output2", "input2"), (*outputs, *inputs[1:]), strict=False))
        cells = []
        for cpus in CPUS[-1:], CPUS:
            pinned = "taskset", "-c", ",".join(map(str, cpus))
            command = *pinned, RBSTREAM, "filter", "--deplete", "-x", work.index("human_size"), *files, *options
            with _in_memory(*inputs):
                ours, other = in_turns(timer(*command), partial(deacon, cpus, inputs[0], deplete=True, **theirs))
            cells += [secs(ours), secs(other), times(other / ours)]
        row(what, *cells)

    columns = "rbstream", "deacon", "our speed over deacon's"
    table("Removing a host of human size from 600 Mbp: on one core, and on two", "reads", *columns, *columns)
    pairs, clean = [work[f"pairs_{mate}.fq.gz"] for mate in (1, 2)], [work.scratch / f"{mate}.fq.gz" for mate in (1, 2)]
    race("pairs, gzip to gzip", pairs, clean)
    race("the same, with our `--summary`", pairs, clean, "--summary", work.scratch / "summary.json")
    for kind in COPIES:
        race(kind, [_reads(work, kind)], [Path(os.devnull)])


def _costs(work: Workloads) -> None:
    command = RBSTREAM, "filter", "--deplete", "-x", (index := work.index("human_size"))
    table("Start-up and memory against human_size", "run", "")
    row("one read", secs(median_seconds(*command, work["one.fq"], times=5)))
    for workers in WORKERS:
        memory = run(*command, _reads(work, "short_hit"), "-t", workers, shared_once=True).memory
        row(f"memory with {workers} workers, of which the index has {size(index.stat().st_size)}", size(memory))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    _costs(work)
    if programs := peers():
        with loaded_deacon(programs, human_sized_deacon_index(work, programs)) as deacon:
            deacon(CPUS, work["one.fq"], output=os.devnull)  # wait until it has loaded
            with _in_memory(work.index("human_size")):
                _beside_deacon(work, deacon)
