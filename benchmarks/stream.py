"""The stream around the search: start-up, and how many workers can be fed."""

from benchmarks.measure import Run, median_seconds, run
from benchmarks.tables import row, secs, size, table, times
from benchmarks.workloads import BASES_IN_PAIRS, RBSTREAM, Workloads, have

MANY = 16  # workers
COPIES = 3  # of the pairs, so that start-up is a small part of a thread's time


def _start_up(work: Workloads) -> None:
    one_read = RBSTREAM, "match", "-x", work.index("pan32"), work["one.fq"]
    table("Start-up", "run", "time")
    row("`--help`", secs(median_seconds(RBSTREAM, "--help", times=9)))
    row("one read", secs(median_seconds(*one_read, times=9)))
    row("one read, compiling first", secs(run(*one_read, env={"RBSTREAM_CACHE": str(work.scratch / "cache")}).seconds))


def _limit_row(what: str, bases: float, cost: Run) -> None:
    _, parent, *workers = cost.cpu
    busiest, working = max(map(max, filter(None, cost.cpu))), sum(map(sum, workers))
    row(what, f"{bases / 1e6 / busiest:,.0f}", f"{bases / 1e6 / max(parent):,.0f}", f"{working / max(parent):.0f}")


def _limits(work: Workloads) -> None:
    columns = "limit, Mbp/s", "that of the parent's busiest thread", "workers that it feeds"
    table(f"Bases over the busiest thread's CPU time, with `-t{MANY}`", "job", *columns)
    bases, deplete = COPIES * BASES_IN_PAIRS, (RBSTREAM, "filter", "-x", work.index("chrX"), "--deplete", "-t", MANY)
    outputs = "-o", work.scratch / "1.fq.gz", "-O", work.scratch / "2.fq.gz"
    gzipped = (work.repeated(COPIES, work[f"pairs_{mate}.fq.gz"]) for mate in (1, 2))
    _limit_row("pairs, gzip to gzip", bases, run(*deplete, *gzipped, *outputs))
    if have("bgzip", "samtools"):
        blocked = (work.repeated(COPIES, work.as_bgzf(f"pairs_{mate}.fq.gz")) for mate in (1, 2))
        _limit_row("pairs, BGZF to gzip", bases, run(*deplete, *blocked, *outputs))
        run("samtools", "cat", *[work.pairs_as_bam()] * COPIES, to=(bam := work.scratch / "pairs.bam"))
        _limit_row("pairs, BAM to gzip", bases, run(*deplete, bam, *outputs))
        _limit_row("pairs, BAM to BAM", bases, run(*deplete, bam, "-o", work.scratch / "out.bam"))
    for name in "pan32", "human_size":
        command = RBSTREAM, "match", "-x", work.index(name), "-t", MANY, "-o", work.ours
        run(*command, work["one.fq"])  # so that the index is in memory
        _limit_row(
            f"plain FASTQ to a PAF file, {name}", 10 * 150e6, run(*command, work.repeated(10, work["short_hit.fq"]))
        )


def _growth(work: Workloads) -> None:
    index = work.index("pan32")
    table("PAF of short_hit against pan32", "input", "two workers' speed over one's", "memory beyond the index, `-t2`")
    for what, reads in ("150 Mbp", work["short_hit.fq"]), ("1.5 Gbp", work.repeated(10, work["short_hit.fq"])):
        match = RBSTREAM, "match", "-x", index, reads
        one, two = (run(*match, "-t", cores, to=work.ours).seconds for cores in (1, 2))
        row(what, times(one / two), size(run(*match, "-t2", shared_once=True).memory - index.stat().st_size))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    _start_up(work)
    _limits(work)
    _growth(work)
