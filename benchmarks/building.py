"""Building beside ropebwt3 and grlBWT."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks import pneumococci
from benchmarks.measure import Run, run
from benchmarks.sequences import fasta, random_bases, read_fasta, read_fastq, reverse_complement
from benchmarks.tables import require, require_equal, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have
from rbindex.resources import available_memory

WITHOUT_LIBSAIS = {"RBSTREAM_LIBSAIS": "none"}
ROPEBWT3_BYTES_PER_SYMBOL = 9  # in a batch of over 2^31 symbols; its default batch holds any of these inputs whole


def build(references: Path, index: Path, *options: object, program: Sequence[object] = (RBSTREAM,)) -> Run:
    return run(*program, "index", "-t2", references, "-o", index, *options, env=WITHOUT_LIBSAIS)


def check_locations(work: Workloads, index: Path, references: Path) -> None:
    """Each SMEM of long_hit lies where the index says."""
    reads, sequences = dict(read_fastq(work["long_hit.fq"])), dict(read_fasta(references))
    run(RBSTREAM, "match", "-x", index, work["long_hit.fq"], to=work.ours)
    hits = [line.split() for line in work.ours.read_bytes().splitlines()]
    require(len(hits) >= len(reads), "every read has an SMEM")
    for name, _, start, end, strand, sequence, _, first, last, *_ in hits:
        target = sequences[sequence][int(first) : int(last)]
        spelled = target if strand == b"+" else reverse_complement(target)
        require(spelled == reads[name][int(start) : int(end)], f"the SMEM of {name!r} lies at its location")


def facts_of(work: Workloads, index: Path) -> dict[str, Any]:
    run(RBSTREAM, "info", "--json", index, to=work.ours)
    return dict(json.loads(work.ours.read_text()))


def _exported(index: Path) -> Path:
    run(RBSTREAM, "export", index, "--format", "fmd", "-o", fmd := index.with_suffix(".fmd"))
    return fmd


def _cost(work: Workloads, what: str, made: Path, *command: object) -> Run:
    cost = run(RBSTREAM, *command, "-t2", "-o", made, env=WITHOUT_LIBSAIS)
    row(what, f"{facts_of(work, made)['symbols'] / 1e9:.2f} G", secs(cost.seconds), size(cost.memory))
    return cost


def _beside_ropebwt3(work: Workloads, name: str, ours: Run) -> None:
    index, fmd = work.scratch / f"{name}.rbi", work.scratch / "theirs.fmd"
    if ROPEBWT3_BYTES_PER_SYMBOL * facts_of(work, index)["symbols"] > available_memory():
        row(name, "`ropebwt3 build`", "does not fit the memory", "", "")
        return
    built = run("ropebwt3", "build", "-t2", "-do", fmd, work[f"{name}.fa"])
    row(name, "`ropebwt3 build`", secs(built.seconds), size(built.memory), times(built.seconds / ours.seconds))
    both = built.seconds + run("ropebwt3", "ssa", "-t2", fmd).seconds
    row(name, "the same, and `ssa`", secs(both), size(built.memory), times(both / ours.seconds))
    require_equal(_exported(index), fmd)


def _beside_grlbwt(work: Workloads, name: str, ours: Run) -> None:
    """It takes a string on each line, and is given both strands."""
    with (lines := work.scratch / "strings.txt").open("wb") as out:
        out.writelines(b"%s\n%s\n" % (seq, reverse_complement(seq)) for _, seq in read_fasta(work[f"{name}.fa"]))
    built = run("grlbwt-cli", lines, "-t", 2, "-T", work.scratch, "-o", work.scratch / "strings")
    row(name, "grlBWT", secs(built.seconds), size(built.memory), times(built.seconds / ours.seconds))


def _long_repeats(work: Workloads) -> None:
    """Time must grow with their length, not with its square."""
    table("16 copies of a sequence that is nearly all one repeat", "repeat", "1 Mb", "4 Mb", "16 Mb")
    left, right, references = random_bases(1000, 1), random_bases(1000, 2), work.scratch / "repeat.fa"
    for name, unit in ("N", b"N"), ("poly-A", b"A"), ("GGAAT", b"GGAAT"), ("a satellite of 171", random_bases(171, 3)):
        seconds = []
        for length in 1_000_000, 4_000_000, 16_000_000:
            seq = left + unit * (length // len(unit)) + right
            references.write_bytes(b"".join(fasta((b"copy%d" % number, seq) for number in range(16))))
            seconds.append(build(references, work.scratch / "repeat.rbi").seconds)
        row(name, *map(secs, seconds))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("Building on two cores", "input", "symbols", "time", "memory")
    names = ["people", *["pneumococci"] * pneumococci.are_at_hand(), "pan32", "fungi", "two_humans", "chrX"]
    costs = {name: _cost(work, name, work.scratch / f"{name}.rbi", "index", work[f"{name}.fa"]) for name in names}
    people, other = work.scratch / "people.rbi", work.scratch / "other.rbi"
    _cost(work, "one haplotype appended to people", other, "index", work["one_more.fa"], "--append", people)
    _cost(work, "people imported", other, "import", fmd := _exported(people))
    require_equal(_exported(other), fmd)
    people.with_suffix(".fmd.ssa").unlink()
    _cost(work, "the same without its .ssa", other, "import", fmd)
    require_equal(_exported(other), fmd)

    table("Other builders on two cores", "input", "program", "time", "memory", "rbstream's lead")
    for name in "people", "pan32", "chrX":
        if have("ropebwt3"):
            _beside_ropebwt3(work, name, costs[name])
        if have("grlbwt-cli"):
            _beside_grlbwt(work, name, costs[name])
    _long_repeats(work)
