"""`match` on one core beside ropebwt3, start-up included, with equal output."""

import re
from collections.abc import Callable, Iterable

from benchmarks.measure import in_turns, median_seconds, run, timer
from benchmarks.sequences import fasta, random_bases
from benchmarks.tables import require_equal, row, secs, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have

ONE_GENOME_READS = "short_hit", "long_hit", "long_miss"
RACES = {
    "two_humans": ("short_hit", "long_hit"),
    "people": ("people_short", "people_long"),
    "fungi": ("fungi_short",),
    "pan32": ONE_GENOME_READS,
    "chrX": ONE_GENOME_READS,
}
PEERS_SHARE = 40  # ropebwt3 gets one read in so many, and its time is scaled up
SMEMS = "match", "-t1", "--emit", "smems"
ROPEBWT3 = "ropebwt3", "mem", "-t1", "-l31"
FOR_AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
RACED_FOR_AVX2 = "pan32", "chrX"


def _ropebwt3_timer(work: Workloads, name: str, kind: str) -> Callable[[], float]:
    """Its time for all the reads, from that for a share of them, on which its SMEMs must equal ours."""
    fmd, some = work.exported(name), work.one_in(PEERS_SHARE, f"{kind}.fq")
    run(RBSTREAM, *SMEMS, "-x", work.index(name), some, to=work.ours)

    def seconds() -> float:
        cost = run(*ROPEBWT3, fmd, some, to=work.theirs)
        require_equal(work.ours, work.theirs, may_be_empty=kind == "long_miss")
        # By its own clock: the loading of another run would differ, and that difference would be scaled up too.
        loaded, *_, searched = map(float, re.findall(r"::([\d.]+)\*[\d.]+\] (?:loaded the BWT|processed)", cost.log))
        return cost.seconds + (searched - loaded) * (PEERS_SHARE - 1)

    return seconds


def _race_row(work: Workloads, name: str, kind: str) -> None:
    files = "-x", work.index(name), work[f"{kind}.fq"]
    trials = {"smems": timer(RBSTREAM, *SMEMS, *files), "paf": timer(RBSTREAM, "match", "-t1", *files)}
    if name in RACED_FOR_AVX2:
        trials["avx2"] = timer(RBSTREAM, *SMEMS, *files, env=FOR_AVX2)
    if have("ropebwt3"):
        trials["ropebwt3"] = _ropebwt3_timer(work, name, kind)
    seconds = dict(zip(trials, in_turns(*trials.values()), strict=True))
    theirs = seconds.get("ropebwt3")
    leads = (times(theirs / seconds[ours]) if theirs and ours in seconds else "" for ours in ("smems", "avx2"))
    row(name, kind, secs(seconds["smems"]), secs(theirs) if theirs else "", *leads, secs(seconds["paf"]))


def race(work: Workloads, races: Iterable[tuple[str, Iterable[str]]]) -> None:
    work.warm_up(*SMEMS, env=FOR_AVX2)
    work.warm_up("match")
    work.warm_up(*SMEMS)
    columns = "rbstream", "ropebwt3", "lead", "compiled for AVX2", "rbstream, PAF"
    table("SMEMs of 150 Mbp on one core", "index", "reads", *columns)
    for name, kinds in races:
        for kind in kinds:
            _race_row(work, name, kind)


def _many_hits(work: Workloads) -> None:
    table("Many hits in people, on one core", "command", "reads", "time")
    summary = "--summary", work.scratch / "summary.json"
    for flags, reports, count in ("-p 1000", (), 20_000), ("--emit coverage --by-genome", summary, 100_000):
        command = RBSTREAM, "match", "-t1", *flags.split(), *reports, "-x", work.index("people")
        row(f"`match {flags}`", f"{count:,}", secs(median_seconds(*command, work.first(count, "people_short.fq"))))


def _repeats(work: Workloads) -> None:
    """A read that lies in a repeat longer than the indexed one has an SMEM at every period."""
    index, fmd, reference, read = (work.scratch / name for name in ("x.rbi", "x.fmd", "x.fa", "read.fa"))
    table("One read within a tandem repeat", "repeat", "read", "length indexed", "SMEMs", "rbstream", "ropebwt3")
    for unit, length, held in (b"A", 10**5, 500), (b"A", 10**7, 500), (random_bases(171, 0), 10**6, 5000):
        flanked = random_bases(10_000, 1) + (unit * held)[:held] + random_bases(10_000, 2)
        reference.write_bytes(b"".join(fasta([(b"repeat", flanked)])))
        read.write_bytes(b"".join(fasta([(b"read", (unit * (length // len(unit) + 1))[:length])])))
        run(RBSTREAM, "index", reference, "-o", index)
        trials = [timer(RBSTREAM, *SMEMS, "-x", index, read, to=work.ours)]
        if length // len(unit) <= 10**5 and have("ropebwt3"):
            run(RBSTREAM, "export", index, "--format", "fmd", "-o", fmd)
            trials.append(timer(*ROPEBWT3, fmd, read, to=work.theirs))
        ours, *theirs = map(secs, in_turns(*trials))
        if theirs:
            require_equal(work.ours, work.theirs)
        what, smems = "poly-A" if unit == b"A" else f"a {len(unit)} bp unit", work.ours.read_bytes().count(b"\n")
        row(what, f"{length:,}", f"{held:,}", f"{smems:,}", ours, "".join(theirs))


def main(work: Workloads) -> None:
    race(work, RACES.items())
    _many_hits(work)
    _repeats(work)
