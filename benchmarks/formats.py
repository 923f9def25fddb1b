"""Reads as sequencers deliver them: BAM beside a detour through FASTQ, and a folder beside one file."""

import itertools
import shlex

from benchmarks.measure import in_turns, run, timer
from benchmarks.tables import require, require_equal, row, secs, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have

FILES, READS_IN_FILE = 10_000, 100
USUAL_OPEN_FILES = 1024


def _bam(work: Workloads) -> None:
    bam, direct, detoured = work.pairs_as_bam(), work.scratch / "direct.bam", work.scratch / "detoured.bam"
    deplete = RBSTREAM, "filter", "-x", work.index("chrX"), "--deplete", "-t2"
    stages = (
        ("samtools", "fastq", "-T", "*", bam),
        (*deplete, "--interleaved"),
        ("samtools", "import", "-T", "*", "-s", "-", "-O", "bam,level=1", "-o", detoured),
    )
    pipe = " | ".join(shlex.join(map(str, stage)) for stage in stages)
    ours, theirs = in_turns(timer(*deplete, bam, "-o", direct), timer("bash", "-o", "pipefail", "-c", pipe))
    for path, text in (direct, work.ours), (detoured, work.theirs):
        run("samtools", "fastq", path, to=text)
    require_equal(work.ours, work.theirs)
    row(
        "pairs, BAM to BAM",
        secs(ours),
        "`samtools fastq`, `filter`, `samtools import`",
        secs(theirs),
        times(theirs / ours),
    )


def _folder(work: Workloads) -> None:
    (folder := work.scratch / "folder").mkdir()
    with work["short_hit.fq"].open("rb") as lines:
        for number in range(FILES):
            (folder / f"{number:05}.fq").write_bytes(b"".join(itertools.islice(lines, 4 * READS_IN_FILE)))
        require(not lines.read(), "the folder holds every read")
    command = "prlimit", f"--nofile={USUAL_OPEN_FILES}", RBSTREAM, "filter", "-x", work.index("chrX"), "-t2"
    many, one = in_turns(timer(*command, folder, to=work.ours), timer(*command, work["short_hit.fq"], to=work.theirs))
    require_equal(work.ours, work.theirs)
    row(f"short_hit in {FILES:,} files", secs(many), "in one file", secs(one), times(one / many))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("`filter` on two cores", "job", "time", "beside", "its time", "our speed over that")
    if have("samtools"):
        _bam(work)
    _folder(work)
