"""Building beside ropebwt3."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.measure import Run, run
from benchmarks.sequences import read_fasta, read_fastq, reverse_complement
from benchmarks.tables import require, require_equal, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have

WITHOUT_LIBSAIS = {"RBSTREAM_LIBSAIS": "none"}
BATCHED = "--batch", "200M"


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


def _compare(work: Workloads, name: str, *options: str) -> None:
    references, index, fmd = work[f"{name}.fa"], work.folder / f"{name}.rbi", work.scratch / "theirs.fmd"
    ours = build(references, index, *options)
    row(name, f"`{' '.join(('rbstream index', *options))}`", secs(ours.seconds), size(ours.memory), "")
    if not have("ropebwt3"):
        return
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


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("Building on two cores", "input", "command", "time", "memory", "rbstream's lead")
    _compare(work, "chrX")
    _compare(work, "pan32", *BATCHED)
