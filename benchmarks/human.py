"""Building an index of human size. It is built once, within a laptop's memory, and kept for the other sections."""

import json
from pathlib import Path

from benchmarks.building import build, check_locations
from benchmarks.measure import run
from benchmarks.tables import row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, released

MEMORY_CAP = 12_000_000_000


def _whole(work: Workloads) -> None:
    def build_and_note(note: Path) -> None:
        capped = "prlimit", f"--data={MEMORY_CAP}", RBSTREAM
        cost = build(work["human_size.fa"], work.folder / "human_size.rbi", program=capped)
        note.write_text(json.dumps([cost.seconds, cost.memory]))

    seconds, memory = json.loads(work.made("human_size.cost", build_and_note).read_text())
    file = size(work.index("human_size").stat().st_size)
    row("human_size", f"`rbstream index`, capped at {MEMORY_CAP / 1e9:.0f} GB", secs(seconds), size(memory), file, "")
    check_locations(work, work.index("human_size"), work["human_size.fa"])


def _beside_release(work: Workloads) -> None:
    references, index = work["three_chromosomes.fa"], work.scratch / "three.rbi"
    ours = build(references, index)
    row(
        "its first three chromosomes",
        "`rbstream index`",
        secs(ours.seconds),
        size(ours.memory),
        size(index.stat().st_size),
        "",
    )
    if old := released():
        work.warm_up(program=old)
        theirs = build(references, index, program=old)
        figures = secs(theirs.seconds), size(theirs.memory), size(index.stat().st_size)
        row("", "release 0.1.0", *figures, times(theirs.seconds / ours.seconds))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("Building a genome of human size on two cores", "input", "command", "time", "memory", "file", "our lead")
    _whole(work)
    _beside_release(work)
