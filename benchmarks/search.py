"""`match` on one core beside ropebwt3 and release 0.1.0, start-up included, with equal output."""

import json
import os
import statistics
from pathlib import Path

from benchmarks.measure import median_seconds, run
from benchmarks.sequences import fasta, random_bases
from benchmarks.tables import require, require_equal, row, secs, table, times
from benchmarks.workloads import BASES_IN_READS, RBSTREAM, Workloads, have, released

READ_COUNTS = {"short_hit": 1_000_000, "long_hit": 10_000, "long_miss": 10_000}
PEERS_SHARE = 20  # ropebwt3 gets one read in so many, and its time is scaled up
ROUNDS = 3
SMEMS = "match", "-t1", "--emit", "smems"
ROPEBWT3 = "ropebwt3", "mem", "-t1", "-l31"


def ropebwt3_seconds(work: Workloads, name: str, kind: str, count: int) -> float:
    """Its time for all the reads, from that for the first of them, on which its SMEMs must equal ours."""
    fmd, some = work.exported(name), work.first(count // PEERS_SHARE, f"{kind}.fq")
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
    return times(theirs / ours) if theirs else ""


def _smems(work: Workloads) -> None:
    columns = "rbstream", "Mbp/s", "ropebwt3", "lead", "lead over 0.1.0", "as PAF", "lead over 0.1.0"
    table("SMEMs of 150 Mbp on one core", "index", "reads", *columns)
    for name in "chrX", "pan32", "human_size":
        for kind, count in READ_COUNTS.items():
            ours, old = _beside_release(work, name, *SMEMS, work[f"{kind}.fq"])
            if old:
                require_equal(work.ours, work.theirs, may_be_empty=kind == "long_miss")
            theirs = ropebwt3_seconds(work, name, kind, count) if have("ropebwt3") else 0
            paf = _beside_release(
                work, name, "match", "-t1", work[f"{kind}.fq"], rounds=ROUNDS if "short" in kind else 1
            )
            speed, peer = f"{BASES_IN_READS / ours / 1e6:.0f}", secs(theirs) if theirs else ""
            row(name, kind, secs(ours), speed, peer, _lead(ours, theirs), _lead(ours, old), secs(paf[0]), _lead(*paf))


def _locating(work: Workloads) -> None:
    reads = work.first(100_000, "short_hit.fq")
    table("Many hits: 100,000 short reads against pan32, on one core", "command", "rbstream", "0.1.0", "lead")
    ours, old = _beside_release(work, "pan32", "match", "-t1", "-p100", reads)
    if old:
        ours_placed, theirs_placed = (_placed_whole(path) for path in (work.ours, work.theirs))
        require(ours_placed and ours_placed == theirs_placed, "both list the same places")
    row("`match -p 100`", secs(ours), secs(old), _lead(ours, old))
    by_genome = "--emit", "coverage", "--by-genome", "-o", os.devnull, "--summary", "-"
    ours, old = _beside_release(work, "pan32", "match", "-t1", *by_genome, reads, rounds=2)
    if old:
        counts = [json.loads(path.read_text())["genomes"] for path in (work.ours, work.theirs)]
        require(counts[0] == counts[1], "both count the same reads in each genome")
    row("`match --emit coverage --by-genome`", secs(ours), secs(old), _lead(ours, old))


def _placed_whole(paf: Path) -> list[bytes]:
    """The lines of SMEMs that have all their places listed. Of the others, any hundred will do."""
    return [line for line in paf.read_bytes().splitlines() if int(line.rpartition(b":")[2]) <= 100]


def _cold_start(work: Workloads) -> None:
    table("100,000 short reads against human_size, on one core", "", "index in memory", "index on disk")
    programs = {"rbstream": ((RBSTREAM,), work.index)} | (
        {"0.1.0": (released(), work.released_index)} if released() else {}
    )
    for label, (program, index_of) in programs.items():
        command = *program, "match", "-t1", "-x", (index := index_of("human_size")), work.first(100_000, "short_hit.fq")
        with index.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        cold = run(*command).seconds
        row(label, secs(median_seconds(*command)), secs(cold))


def _repeats(work: Workloads) -> None:
    """A read that lies in a repeat longer than the indexed one has an SMEM at every period."""
    index, fmd, reference, read = (work.scratch / name for name in ("x.rbi", "x.fmd", "x.fa", "read.fa"))
    table("One read within a tandem repeat", "repeat", "read", "length indexed", "SMEMs", "rbstream", "ropebwt3")
    poly_a = [
        (b"A", length, held) for length, held in ((10**4, 500), (10**5, 500), (10**6, 500), (10**7, 500), (10**4, 5000))
    ]
    for unit, length, held in [*poly_a, (random_bases(171, 0), 10**6, 5000)]:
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
    for program in filter(None, [(RBSTREAM,), released()]):
        for options in SMEMS, ("match",), ("match", "--emit", "coverage", "--by-genome", "--summary", os.devnull):
            work.warm_up(*options, program=program)
    _cold_start(work)  # first, as it leaves both indexes in memory
    _smems(work)
    _locating(work)
    _repeats(work)
