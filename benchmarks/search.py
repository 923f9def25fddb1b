"""`match` on one core beside ropebwt3 and the last release, start-up included, with equal output."""

import json
import os
import statistics
from collections.abc import Iterable
from pathlib import Path

from benchmarks.measure import median_seconds, run
from benchmarks.sequences import fasta, random_bases
from benchmarks.tables import require, require_equal, row, secs, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have, released

ONE_GENOME_READS = "short_hit", "long_hit", "long_miss"
RACES = {
    "two_humans": ("short_hit", "long_hit"),
    "people": ("people_short", "people_long"),
    "fungi": ("fungi_short",),
    "pan32": ONE_GENOME_READS,
    "chrX": ONE_GENOME_READS,
}
PEERS_SHARE = 40  # ropebwt3 gets one read in so many, and its time is scaled up
ROUNDS = 3
SMEMS = "match", "-t1", "--emit", "smems"
ROPEBWT3 = "ropebwt3", "mem", "-t1", "-l31"
FOR_AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
RACED_FOR_AVX2 = "pan32", "chrX"


def ropebwt3_seconds(work: Workloads, name: str, kind: str) -> float:
    """Its time for all the reads, from that for a share of them, on which its SMEMs must equal ours."""
    if not have("ropebwt3"):
        return 0
    fmd, some = work.exported(name), work.one_in(PEERS_SHARE, f"{kind}.fq")
    loading = min(run(*ROPEBWT3, fmd, work["one.fq"]).seconds for _ in range(2))
    seconds = run(*ROPEBWT3, fmd, some, to=work.theirs).seconds
    run(RBSTREAM, *SMEMS, "-x", work.index(name), some, to=work.ours)
    require_equal(work.ours, work.theirs, may_be_empty=kind == "long_miss")
    return loading + (seconds - loading) * PEERS_SHARE


def _beside_release(work: Workloads, name: str, *options: object, rounds: int = ROUNDS) -> tuple[float, float]:
    """Our median time and the release's, taking turns. Its is 0 if it is not at hand."""
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(run(RBSTREAM, *options, "-x", work.index(name), to=work.ours).seconds)
        if old := released():
            theirs.append(run(*old, *options, "-x", work.released_index(name), to=work.theirs).seconds)
    return statistics.median(ours), statistics.median(theirs or [0])


def _lead(ours: float, theirs: float) -> str:
    return times(theirs / ours) if ours and theirs else ""


def race(work: Workloads, races: Iterable[tuple[str, Iterable[str]]]) -> None:
    work.warm_up(*SMEMS, env=FOR_AVX2)
    for program in filter(None, [(RBSTREAM,), released()]):
        work.warm_up("match", program=program)
        work.warm_up(*SMEMS, program=program)
    columns = "rbstream", "ropebwt3", "lead", "compiled for AVX2", "over the last release", "PAF's share of the speed"
    table("SMEMs of 150 Mbp on one core", "index", "reads", *columns)
    for name, kinds in races:
        for kind in kinds:
            inputs = "-x", work.index(name), (reads := work[f"{kind}.fq"])
            ours, old = _beside_release(work, name, *SMEMS, reads)
            if old:
                require_equal(work.ours, work.theirs, may_be_empty=kind == "long_miss")
            paf = median_seconds(RBSTREAM, "match", "-t1", *inputs, to=work.ours)
            narrow = (
                median_seconds(RBSTREAM, *SMEMS, *inputs, to=work.ours, env=FOR_AVX2) if name in RACED_FOR_AVX2 else 0
            )
            theirs = ropebwt3_seconds(work, name, kind)
            leads = _lead(ours, theirs), _lead(narrow, theirs), _lead(ours, old)
            row(name, kind, secs(ours), secs(theirs) if theirs else "", *leads, f"{ours / paf:.2f}")


def _locating(work: Workloads) -> None:
    by_genome = "match", "-t1", "--emit", "coverage", "--by-genome", "-o", os.devnull, "--summary", "-"
    for program in filter(None, [(RBSTREAM,), released()]):
        work.warm_up(*by_genome, program=program)
    table("Many hits in people, on one core", "command", "reads", "rbstream", "over the last release")
    ours, old = _beside_release(
        work, "people", "match", "-t1", "-p1000", work.first(20_000, "people_short.fq"), rounds=1
    )
    if old:
        ours_placed, theirs_placed = (_placed_whole(path) for path in (work.ours, work.theirs))
        require(ours_placed and ours_placed == theirs_placed, "both list the same places")
    row("`match -p 1000`", "20,000", secs(ours), _lead(ours, old))
    ours, old = _beside_release(work, "people", *by_genome, work.first(100_000, "people_short.fq"), rounds=1)
    if old:
        counts = [json.loads(path.read_text())["genomes"] for path in (work.ours, work.theirs)]
        require(counts[0] == counts[1], "both count the same reads in each genome")
    row("`match --emit coverage --by-genome`", "100,000", secs(ours), _lead(ours, old))


def _placed_whole(paf: Path) -> list[int]:
    """A hash of each line of the SMEMs that have all their places listed. Of the others, any thousand will do."""
    with paf.open("rb") as lines:
        return [hash(line) for line in lines if int(line.rpartition(b":")[2]) <= 1000]


def _repeats(work: Workloads) -> None:
    """A read that lies in a repeat longer than the indexed one has an SMEM at every period."""
    index, fmd, reference, read = (work.scratch / name for name in ("x.rbi", "x.fmd", "x.fa", "read.fa"))
    table("One read within a tandem repeat", "repeat", "read", "length indexed", "SMEMs", "rbstream", "ropebwt3")
    for unit, length, held in (b"A", 10**5, 500), (b"A", 10**7, 500), (random_bases(171, 0), 10**6, 5000):
        flanked = random_bases(10_000, 1) + (unit * held)[:held] + random_bases(10_000, 2)
        reference.write_bytes(b"".join(fasta([(b"repeat", flanked)])))
        read.write_bytes(b"".join(fasta([(b"read", (unit * (length // len(unit) + 1))[:length])])))
        run(RBSTREAM, "index", reference, "-o", index)
        ours, theirs = median_seconds(RBSTREAM, *SMEMS, "-x", index, read, to=work.ours), ""
        if length // len(unit) <= 10**5 and have("ropebwt3"):
            run(RBSTREAM, "export", index, "--format", "fmd", "-o", fmd)
            theirs = secs(run(*ROPEBWT3, fmd, read, to=work.theirs).seconds)
            require_equal(work.ours, work.theirs)
        what, smems = "poly-A" if unit == b"A" else f"a {len(unit)} bp unit", work.ours.read_bytes().count(b"\n")
        row(what, f"{length:,}", f"{held:,}", f"{smems:,}", secs(ours), theirs)


def main(work: Workloads) -> None:
    race(work, RACES.items())
    _locating(work)
    _repeats(work)
