"""Index sizes beside ropebwt3's, and the search on a large index and on long runs."""

from benchmarks.building import facts_of
from benchmarks.search import race
from benchmarks.tables import row, secs, size, table, times
from benchmarks.workloads import Workloads, have

SSA_RATE = 256  # ropebwt3's default; a sample takes 8 bytes
READS = {"large": "short_hit", "runs150": "locus_hit", "runs800": "locus_hit"}


def main(work: Workloads) -> None:
    if not have("ropebwt3"):
        return
    work.warm_up("match", "--emit", "smems")
    fmds = {name: work.fmd(name) for name in ("bacteria", "chrX", "pan32")} | {
        name: work.exported(name) for name in READS
    }
    table("Index sizes", "index", "symbols", "run length", "layout", "rbstream", ".fmd + .ssa", "ratio")
    for name, fmd in fmds.items():
        facts = facts_of(work, work.index(name))
        theirs = fmd.stat().st_size + 8 * (facts["symbols"] // SSA_RATE + 2 * facts["sequences"])
        shape = f"{facts['symbols'] / 1e6:,.0f} M", f"{facts['symbols'] / facts['runs']:.1f}", facts["layout"]
        row(name, *shape, size(facts["bytes"]), size(theirs), times(facts["bytes"] / theirs))

    table("SMEMs on other indexes", "index", "reads", "ropebwt3", "rbstream", "lead")
    for name, reads in (READS | {"bacteria": "pacbio_real"}).items():
        ours, theirs = race(work, work.index(name), fmds[name], work[f"{reads}.fq"])
        row(name, reads, secs(theirs), secs(ours), times(theirs / ours))
