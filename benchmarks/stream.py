"""The stream around the search: start-up, the usual job beside deacon, and how many workers can be fed."""

import shutil
import statistics
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import ON_ONE_CORE, Run, median_seconds, run
from benchmarks.peers import deacon_command, deacon_index, peers
from benchmarks.tables import row, secs, size, table, times
from benchmarks.workloads import BASES_IN_PAIRS, RBSTREAM, Workloads, have

MANY = 16  # workers
COPIES = 3  # of the pairs, so that start-up is a small part of a thread's time
ROUNDS = 3


def _start_up(work: Workloads) -> None:
    one_read = RBSTREAM, "match", "-x", work.index("pan32"), work["one.fq"]
    table("Start-up", "run", "time")
    row("`--help`", secs(median_seconds(RBSTREAM, "--help", times=9)))
    row("one read", secs(median_seconds(*one_read, times=9)))
    row("one read, compiling first", secs(run(*one_read, env={"RBSTREAM_CACHE": str(work.scratch / "cache")}).seconds))


def _usual_job(work: Workloads) -> None:
    mates, summary = (work["pairs_1.fq.gz"], work["pairs_2.fq.gz"]), work.scratch / "summary.json"
    first, second = work.scratch / "1.fq.gz", work.scratch / "2.fq.gz"

    def ours(*options: str) -> Callable[[int], tuple[object, ...]]:
        files = *mates, "-o", first, "-O", second, "--summary", summary
        return lambda cores: (RBSTREAM, "filter", "-x", work.index("chrX"), "--deplete", "-t", cores, *files, *options)

    tools = {
        "rbstream, `--no-coverage`": ours("--no-coverage"),
        "rbstream": ours(),
    }
    if programs := peers():
        index = deacon_index(work, programs)
        settings = {"input2": mates[1], "output": first, "output2": second, "summary": summary, "deplete": True}
        tools["deacon"] = lambda cores: deacon_command(programs, index, mates[0], threads=cores, **settings)

    table("Two gzip files in and two out, with a summary", "", "Mbp/s on one core", "on two", "output")
    seconds: dict[tuple[str, int], list[float]] = {}
    written = {}
    for _ in range(ROUNDS):
        for tool, command in tools.items():
            for cores, pinned in (1, ON_ONE_CORE), (2, ()):
                seconds.setdefault((tool, cores), []).append(run(*pinned, *command(cores)).seconds)
            written[tool] = first.stat().st_size + second.stat().st_size
    for tool in tools:
        speeds = (BASES_IN_PAIRS / 1e6 / statistics.median(seconds[tool, cores]) for cores in (1, 2))
        row(tool, *(f"{speed:.0f}" for speed in speeds), size(written[tool]))


def _repeated(work: Workloads, path: Path) -> Path:
    with (copy := work.scratch / f"repeated.{path.name}").open("wb") as out:
        for _ in range(COPIES):
            with path.open("rb") as original:
                shutil.copyfileobj(original, out)
    return copy


def _limit_row(what: str, bases: float, cost: Run) -> None:
    _, parent, *workers = cost.cpu
    busiest, working = max(map(max, filter(None, cost.cpu))), sum(map(sum, workers))
    row(what, f"{bases / 1e6 / busiest:,.0f}", f"{bases / 1e6 / max(parent):,.0f}", f"{working / max(parent):.0f}")


def _limits(work: Workloads) -> None:
    columns = "limit, Mbp/s", "that of the parent's busiest thread", "workers that it feeds"
    table(f"Bases over the busiest thread's CPU time, with `-t{MANY}`", "job", *columns)
    bases, deplete = COPIES * BASES_IN_PAIRS, (RBSTREAM, "filter", "-x", work.index("chrX"), "--deplete", "-t", MANY)
    outputs = "-o", work.scratch / "1.fq.gz", "-O", work.scratch / "2.fq.gz"
    gzipped = (_repeated(work, work[f"pairs_{mate}.fq.gz"]) for mate in (1, 2))
    _limit_row("pairs, gzip to gzip", bases, run(*deplete, *gzipped, *outputs))
    if have("bgzip", "samtools"):
        blocked = (_repeated(work, work.as_bgzf(f"pairs_{mate}.fq.gz")) for mate in (1, 2))
        _limit_row("pairs, BGZF to gzip", bases, run(*deplete, *blocked, *outputs))
        run("samtools", "cat", *[work.pairs_as_bam()] * COPIES, to=(bam := work.scratch / "pairs.bam"))
        _limit_row("pairs, BAM to gzip", bases, run(*deplete, bam, *outputs))
        _limit_row("pairs, BAM to BAM", bases, run(*deplete, bam, "-o", work.scratch / "out.bam"))
    for name in "pan32", "human_size":
        command = RBSTREAM, "match", "-x", work.index(name), "-t", MANY, "-o", work.ours
        run(*command, work["one.fq"])  # so that the index is in memory
        _limit_row(f"plain FASTQ to a PAF file, {name}", 10 * 150e6, run(*command, _tenfold(work)))


def _tenfold(work: Workloads) -> Path:
    return work.written("tenfold.fq", lambda: [work["short_hit.fq"].read_bytes()] * 10)


def _growth(work: Workloads) -> None:
    index = work.index("pan32")
    table("PAF of short_hit against pan32", "input", "two workers' speed over one's", "memory beyond the index, `-t2`")
    for what, reads in ("150 Mbp", work["short_hit.fq"]), ("1.5 Gbp", _tenfold(work)):
        match = RBSTREAM, "match", "-x", index, reads
        one, two = (run(*match, "-t", cores, to=work.ours).seconds for cores in (1, 2))
        row(what, times(one / two), size(run(*match, "-t2", shared_once=True).memory - index.stat().st_size))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    _start_up(work)
    _usual_job(work)
    _limits(work)
    _growth(work)
