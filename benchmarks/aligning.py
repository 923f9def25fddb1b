"""BWA-SW on one core beside ropebwt3's."""

import itertools
import re
import statistics
from pathlib import Path

import numpy as np

from benchmarks.measure import run
from benchmarks.sequences import fasta, fastq, mutate, read_fastq
from benchmarks.tables import require, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have

READS_IN_3_MBP = {"short_hit": 20_000, "long_hit": 200}


def _total_score(paf: Path) -> int:
    return sum(map(int, re.findall(rb"\tAS:i:(\d+)", paf.read_bytes())))


def _race(work: Workloads, kind: str) -> None:
    first = itertools.islice(read_fastq(work[f"{kind}.fq"]), READS_IN_3_MBP[kind])
    reads = work.written(f"{kind}.3M.fq", lambda: fastq(first))
    align = RBSTREAM, "match", "-t1", "--align", "local", "-x", work.index("pan32"), reads
    before = run(*align).seconds
    theirs = run("ropebwt3", "sw", "-t1", work.exported("pan32"), reads, to=work.theirs).seconds
    ours = statistics.median([before, run(*align).seconds, run(*align, to=work.ours).seconds])
    scores = _total_score(work.theirs), _total_score(work.ours)
    row(kind, secs(theirs), secs(ours), times(theirs / ours), *(f"{score:,}" for score in scores))


def main(work: Workloads) -> None:
    work.warm_up("match", "--align", "local")
    if have("ropebwt3"):
        table("BWA-SW: 3 Mbp against pan32", "reads", "ropebwt3", "rbstream", "lead", "its total score", "ours")
        for kind in READS_IN_3_MBP:
            _race(work, kind)

    query = mutate(work.real.human_core[:1_000_000], 0.002, np.random.default_rng(0))
    path = work.written("megabase.fa", lambda: fasta([(b"query", query)]))
    cost = run(RBSTREAM, "match", "-t1", "--align", "local", "-x", work.index("pan32"), path, to=work.ours)
    require(_total_score(work.ours) > 0.95 * len(query), "the 1 Mb query aligns whole")
    print(f"\nOne query of 1 Mb aligns in {secs(cost.seconds)} and {size(cost.memory)}, the index included.")
