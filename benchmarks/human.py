"""An index of human size. It is built once, within a laptop's memory, and kept for the other sections."""

import json
import os
from pathlib import Path

from benchmarks import search, sizes
from benchmarks.building import build, check_locations
from benchmarks.measure import median_seconds, run
from benchmarks.tables import row, secs, size, table
from benchmarks.workloads import RBSTREAM, Workloads

MEMORY_CAP = 12_000_000_000


def _whole(work: Workloads) -> None:
    def build_and_note(note: Path) -> None:
        capped = "prlimit", f"--data={MEMORY_CAP}", RBSTREAM
        cost = build(work["human_size.fa"], work.folder / "human_size.rbi", program=capped)
        note.write_text(json.dumps([cost.seconds, cost.memory]))

    seconds, memory = json.loads(work.made("human_size.cost", build_and_note).read_text())
    file = size(work.index("human_size").stat().st_size)
    row("human_size", f"`rbstream index`, capped at {MEMORY_CAP / 1e9:.0f} GB", secs(seconds), size(memory), file)
    check_locations(work, work.index("human_size"), work["human_size.fa"])


def _cold_start(work: Workloads) -> None:
    command = RBSTREAM, "match", "-t1", "-x", (index := work.index("human_size")), work.first(100_000, "short_hit.fq")
    with index.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    cold, warm = secs(run(*command).seconds), secs(median_seconds(*command))
    print(f"\n100,000 short reads take {warm} with the index in memory, and {cold} with it on disk.")


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("Building a genome of human size on two cores", "input", "command", "time", "memory", "file")
    _whole(work)
    _cold_start(work)
    sizes.compare(work, ["human_size"])
    search.race(work, [("human_size", search.ONE_GENOME_READS)])
