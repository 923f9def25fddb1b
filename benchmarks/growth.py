"""How the cost of building grows with a pangenome, up to more than 2^32 symbols."""

import json
from pathlib import Path
from typing import Any

from benchmarks.building import BATCHED, build, check_locations
from benchmarks.measure import Run, run
from benchmarks.sequences import fasta, read_fasta
from benchmarks.tables import require, row, secs, size, table
from benchmarks.workloads import RBSTREAM, Workloads


def facts_of(work: Workloads, index: Path) -> dict[str, Any]:
    run(RBSTREAM, "info", "--json", index, to=work.ours)
    return dict(json.loads(work.ours.read_text()))


def _cost_row(work: Workloads, what: str, index: Path, cost: Run) -> None:
    facts = facts_of(work, index)
    shape = f"{facts['symbols'] / 1e9:.2f} G", f"{facts['symbols'] / facts['runs']:.1f}"
    row(what, *shape, size(facts["bytes"]), secs(cost.seconds), size(cost.memory))


def _check_doubled(work: Workloads, once: Path, twice: Path) -> None:
    """Every SMEM has twice the copies, and lies where the index says."""
    require(facts_of(work, twice)["symbols"] > 1 << 32, "the index has more than 2^32 symbols")
    counts = []
    for index in once, twice:
        run(RBSTREAM, "match", "-x", index, work["long_hit.fq"], "--emit", "smems", to=work.ours)
        counts.append([int(line.split()[-1]) for line in work.ours.read_bytes().splitlines()])
    require([2 * count for count in counts[0]] == counts[1], "counts double")
    check_locations(work, twice, work["pan80.fa"], prefix=b"pan_2#")


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("Growth, with `--batch 200M -t2`", "index", "symbols", "run length", "file", "time", "memory")
    index, pan80 = work.scratch / "grown.rbi", work.scratch / "pan80.rbi"
    _cost_row(work, "8 haplotypes", index, build(work["pan8.fa"], index, *BATCHED))
    _cost_row(work, "80 haplotypes", pan80, build(work["pan80.fa"], pan80, *BATCHED, "--genome", "pan"))
    one_more = work.written("hap32.fa", lambda: fasta(read_fasta(work["pan80.fa"])[32:33]))
    _cost_row(work, "one appended to 32", index, build(one_more, index, "--append", work.index("pan32")))
    _cost_row(work, "80 merged with themselves", index, run(RBSTREAM, "merge", "-t2", pan80, pan80, "-o", index))
    _check_doubled(work, pan80, index)
