"""The stream around the search: start-up, workers, compression, memory, and inputs of awkward shapes."""

import statistics
from pathlib import Path

import numpy as np
from isal import igzip

from benchmarks.measure import median_seconds, run
from benchmarks.sequences import fasta, fastq, mutate, random_bases, read_fastq
from benchmarks.tables import percent, require_equal, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have


def _write(path: Path, *pieces: bytes) -> Path:
    with path.open("wb") as out:
        out.writelines(pieces)
    return path


def _start_up(work: Workloads) -> None:
    one_read = RBSTREAM, "match", "-x", work.index("pan32"), work["one.fq"]
    row("`--help`", secs(median_seconds(RBSTREAM, "--help", times=9)))
    row("one read", secs(median_seconds(*one_read, times=9)))
    row("one read, compiling first", secs(run(*one_read, env={"RBSTREAM_CACHE": str(work.scratch / "cache")}).seconds))


def _with_real_qualities(work: Workloads) -> bytes:
    """short_hit with the real Illumina reads' qualities. Its own are all alike, and would unpack unfairly fast."""
    qualities = b"".join(work["illumina_real.fq"].read_bytes().splitlines()[3::4])
    starts = np.random.default_rng(0).integers(len(qualities) - 1000, size=1_000_000).tolist()
    reads = zip(read_fastq(work["short_hit.fq"]), starts, strict=True)
    return b"".join(b"@%s\n%s\n+\n%s\n" % (name, seq, qualities[at : at + len(seq)]) for (name, seq), at in reads)


def _workers(work: Workloads) -> None:
    index, reads = work.index("pan32"), _with_real_qualities(work)
    plain, packed = (
        _write(work.scratch / "reads.fq", reads),
        _write(work.scratch / "reads.fq.gz", igzip.compress(reads)),
    )
    tenfold, match = _write(work.scratch / "tenfold.fq", *[reads] * 10), (RBSTREAM, "match", "-x", index)

    def one_round() -> tuple[float, float]:
        one, two = run(*match, "-t1", plain, to=work.theirs).seconds, run(*match, "-t2", plain, to=work.ours).seconds
        unpacking = run(*match, "-t2", packed, to=work.ours).seconds
        require_equal(work.ours, work.theirs)
        return one / two, two / unpacking

    doubled, unpacked = map(statistics.median, zip(*(one_round() for _ in range(5)), strict=True))
    row("two workers' speed over one's, 150 Mbp", times(doubled))
    long_run = run(*match, "-t2", tenfold, to=work.ours)
    row("the same, 1.5 Gbp", times(run(*match, "-t1", tenfold, to=work.ours).seconds / long_run.seconds))
    row("gzip input's share of the speed, `-t2`", percent(unpacked, 1, 0))
    start_up = median_seconds(*match, "-t2", work["one.fq"])
    for output, cost in ("to a file", long_run), ("discarded", run(*match, "-t2", tenfold)):
        _, parent, *workers = cost.cpu_by_process
        parent -= start_up
        share = f"{percent(parent, parent + sum(workers), 1)}, so it can feed {sum(workers) / parent:.0f} workers"
        row(f"the parent's share of the CPU after start-up, output {output}", share)
    for what, path in ("150 Mbp", plain), ("1.5 Gbp", tenfold):
        beyond = run(*match, "-t2", path, shared_once=True).memory - index.stat().st_size
        row(f"memory beyond the index, `-t2`, {what}", size(beyond))


def _shapes(work: Workloads) -> None:
    def measure(what: str, index: Path, *reads: bytes) -> None:
        path = _write(work.scratch / "shape.fq", *fastq((b"r", read) for read in reads))
        cost = run(RBSTREAM, "match", "-t1", "--emit", "smems", "-x", index, path, to=work.ours)
        row(what, f"{work.ours.read_bytes().count(10):,}", secs(cost.seconds), size(cost.memory))

    rng, chromosome = np.random.default_rng(0), work.real.human.replace(b"N", b"")
    for count in 100_000, 1_000_000:
        reads = (mutate(chromosome[at : at + 150], 0.004, rng) for at in range(0, 50 * count, 50))
        measure(f"{count:,} reads of 150 bp", work.index("chrX"), *reads)
    for megabases in 6, 60:
        measure(f"one read of {megabases} Mb", work.index("chrX"), mutate(chromosome[: megabases * 10**6], 0.002, rng))
    measure("one read of 6 Mb, an exact copy", work.index("chrX"), work.real.human[20_000_000:26_000_000])


def _repeats(work: Workloads) -> None:
    """A read that lies in a repeat longer than the indexed one has an SMEM at every period."""
    index, fmd, has_peer = work.scratch / "repeat.rbi", work.scratch / "repeat.fmd", have("ropebwt3")
    for what, unit in ("poly-A", b"A"), ("a 171 bp unit", random_bases(171, 0)):
        for length, held in (10_000, 500), (100_000, 500), (10_000, 5000):
            flanked = random_bases(10_000, 1) + (unit * held)[:held] + random_bases(10_000, 2)
            run(RBSTREAM, "index", _write(work.scratch / "repeat.fa", *fasta([(b"repeat", flanked)])), "-o", index)
            read = _write(work.scratch / "read.fa", *fasta([(b"read", (unit * length)[:length])]))
            ours = run(RBSTREAM, "match", "-t1", "--emit", "smems", "-x", index, read, to=work.ours).seconds
            theirs = ""
            if has_peer:
                run(RBSTREAM, "export", index, "--format", "fmd", "-o", fmd)
                theirs = secs(run("ropebwt3", "mem", "-t1", "-l31", fmd, read, to=work.theirs).seconds)
                require_equal(work.ours, work.theirs)
            row(what, f"{length:,}", f"{held:,}", f"{work.ours.read_bytes().count(10):,}", secs(ours), theirs)


def main(work: Workloads) -> None:
    work.warm_up("match")
    work.warm_up("match", "--emit", "smems")
    table("The stream: PAF of short_hit against pan32", "what", "result")
    _start_up(work)
    _workers(work)
    table("Shapes of input", "input", "SMEMs", "time", "memory")
    _shapes(work)
    table("One read within a tandem repeat", "repeat", "read length", "length indexed", "SMEMs", "time", "ropebwt3")
    _repeats(work)
