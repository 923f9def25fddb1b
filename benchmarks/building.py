"""Building beside ropebwt3, and how its cost grows."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.measure import Run, run
from benchmarks.sequences import fasta, read_fasta, read_fastq, reverse_complement
from benchmarks.tables import require, require_equal, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have

WITHOUT_LIBSAIS = {"RBSTREAM_LIBSAIS": "none"}
BATCHED = "--batch", "200M"


def facts_of(work: Workloads, index: Path) -> dict[str, Any]:
    run(RBSTREAM, "info", "--json", index, to=work.ours)
    return dict(json.loads(work.ours.read_text()))


def build(references: Path, index: Path, *options: object, program: Sequence[object] = (RBSTREAM,)) -> Run:
    return run(*program, "index", "-t2", references, "-o", index, *options, env=WITHOUT_LIBSAIS)


def check_locations(work: Workloads, index: Path, references: Path, prefix: bytes = b"") -> None:
    """Each SMEM of long_hit lies where the index says. A second copy of a sequence has `prefix` before its name."""
    reads, sequences = dict(read_fastq(work["long_hit.fq"])), dict(read_fasta(references))
    run(RBSTREAM, "match", "-x", index, work["long_hit.fq"], to=work.ours)
    hits = [line.split() for line in work.ours.read_bytes().splitlines()]
    require(len(hits) >= len(reads), "every read has an SMEM")
    for name, _, start, end, strand, sequence, _, first, last, *_ in hits:
        target = sequences[sequence.removeprefix(prefix)][int(first) : int(last)]
        spelled = target if strand == b"+" else reverse_complement(target)
        require(spelled == reads[name][int(start) : int(end)], f"the SMEM of {name!r} lies at its location")


def _compare(work: Workloads, name: str, *options: str) -> Run:
    references, index, fmd = work[f"{name}.fa"], work.folder / f"{name}.rbi", work.scratch / "theirs.fmd"
    ours = build(references, index, *options)
    row(name, f"`{' '.join(('rbstream index', *options))}`", secs(ours.seconds), size(ours.memory), "")
    if not have("ropebwt3"):
        return ours
    if options == BATCHED:
        batched = run("ropebwt3", "build", "-t2", "-m200M", "-do", fmd, references)
        lead = times(batched.seconds / ours.seconds)
        row("", "`ropebwt3 build -m200M`, no samples", secs(batched.seconds), size(batched.memory), lead)
    else:
        built, sampled = run("ropebwt3", "build", "-t2", "-do", fmd, references), run("ropebwt3", "ssa", "-t2", fmd)
        both = f"{secs(built.seconds)} + {secs(sampled.seconds)}"
        lead = times((built.seconds + sampled.seconds) / ours.seconds)
        row("", "`ropebwt3 build` + `ssa`", both, size(max(built.memory, sampled.memory)), lead)
    run(RBSTREAM, "export", index, "--format", "fmd", "-o", exported := work.scratch / "exported.fmd")
    require_equal(exported, fmd)
    return ours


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
    table("Building on two cores", "input", "command", "time", "memory", "rbstream's lead")
    _compare(work, "chrX")
    pan32 = _compare(work, "pan32", *BATCHED)

    table("Growth, with `--batch 200M -t2`", "index", "symbols", "run length", "file", "time", "memory")
    index, pan80 = work.scratch / "grown.rbi", work.scratch / "pan80.rbi"
    _cost_row(work, "8 haplotypes", index, build(work["pan8.fa"], index, *BATCHED))
    _cost_row(work, "32 haplotypes", work.index("pan32"), pan32)
    _cost_row(work, "80 haplotypes", pan80, build(work["pan80.fa"], pan80, *BATCHED, "--genome", "pan"))
    one_more = work.written("hap32.fa", lambda: fasta(read_fasta(work["pan80.fa"])[32:33]))
    _cost_row(work, "one appended to 32", index, build(one_more, index, "--append", work.index("pan32")))
    _cost_row(work, "80 merged with themselves", index, run(RBSTREAM, "merge", "-t2", pan80, pan80, "-o", index))
    _check_doubled(work, pan80, index)
    _cost_row(work, "a million reads of 150 bp", index, build(work["short_hit.fq"], index, *BATCHED))
