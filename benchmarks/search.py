"""`match` on one core beside ropebwt3, start-up included, with equal output."""

import statistics
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import has_avx512, median_seconds, run
from benchmarks.tables import percent, require_equal, row, secs, table, times
from benchmarks.workloads import BASES_IN_READS, RBSTREAM, Workloads, have

READS = "short_hit", "long_hit", "long_miss"
WITHOUT_AVX512 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}


def _require_same_smems(work: Workloads, reads: Path) -> None:
    require_equal(work.ours, work.theirs, may_be_empty=reads.stem == "long_miss")


def race(work: Workloads, index: Path, fmd: Path, reads: Path) -> tuple[float, float]:
    """Our time and ropebwt3's. Ours is short, so it is the median of runs before and after theirs."""

    def ours() -> float:
        return run(RBSTREAM, "match", "-t1", "--emit", "smems", "-x", index, reads, to=work.ours).seconds

    before = [ours(), ours()]
    theirs = run("ropebwt3", "mem", "-t1", "-l31", fmd, reads, to=work.theirs).seconds
    median = statistics.median([*before, ours(), ours(), ours()])
    _require_same_smems(work, reads)
    return median, theirs


def _beside_ropebwt3(work: Workloads) -> None:
    narrowed = ["lead without AVX-512"] * has_avx512()
    if narrowed:
        work.warm_up("match", "--emit", "smems", env=WITHOUT_AVX512)
    columns = "ropebwt3", "rbstream", "Mbp/s", "lead", *narrowed, "PAF's share of the speed"
    table("SMEMs on one core", "index", "reads", *columns)
    for name in "chrX", "pan32":
        for kind in READS:
            index, reads = work.index(name), work[f"{kind}.fq"]
            ours, theirs = race(work, index, work.fmd(name), reads)
            match, leads = (RBSTREAM, "match", "-t1", "-x", index, reads), [times(theirs / ours)]
            if narrowed:
                leads.append(
                    times(theirs / median_seconds(*match, "--emit", "smems", to=work.ours, env=WITHOUT_AVX512))
                )
                _require_same_smems(work, reads)
            paf_share = statistics.median(
                run(*match, "--emit", "smems", to=work.ours).seconds / run(*match, to=work.ours).seconds
                for _ in range(3)
            )
            speed = f"{BASES_IN_READS / ours / 1e6:.0f}"
            row(name, kind, secs(theirs), secs(ours), speed, *leads, percent(paf_share, 1, 0))


def _beside_fastmap(
    work: Workloads, tool: str, name: str, build: Callable[[Path, Path], object], *options: str
) -> None:
    """fastmap's SMEMs come in another form, and from a text in which N is a random base, so they are not compared."""
    prefix = work.scratch / name
    build(work[f"{name}.fa"], prefix)
    table(f"Beside `{tool} fastmap`", "index", "reads", tool, "rbstream", "lead")
    for kind in READS:
        reads = work[f"{kind}.fq"]
        theirs = run(tool, "fastmap", "-l31", "-w0", *options, prefix, reads, to=work.theirs).seconds
        ours = median_seconds(RBSTREAM, "match", "-t1", "--emit", "smems", "-x", work.index(name), reads, to=work.ours)
        row(name, kind, secs(theirs), secs(ours), times(theirs / ours))


def main(work: Workloads) -> None:
    work.warm_up("match")
    work.warm_up("match", "--emit", "smems")
    if have("ropebwt3"):
        _beside_ropebwt3(work)
    elif have("bwa"):
        _beside_fastmap(work, "bwa", "chrX", lambda fasta, prefix: run("bwa", "index", "-p", prefix, fasta))
    if have("minibwa"):
        _beside_fastmap(work, "minibwa", "chrX", lambda fasta, prefix: run("minibwa", "index", fasta, prefix), "-b64")
