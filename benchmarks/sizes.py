"""Index sizes beside ropebwt3's, and the search on other kinds of index."""

from benchmarks.measure import median_seconds
from benchmarks.search import SMEMS, ropebwt3_seconds
from benchmarks.tables import row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have
from rbindex.bwt.layout import layout_name
from rbindex.formats.rbi import open_index

SSA_RATE, SSA_SAMPLE_BYTES = 256, 8  # ropebwt3's default
READS = {"bacteria": ("pacbio_real", 16_890), "runs150": ("locus_hit", 10_000), "runs800": ("locus_hit", 10_000)}


def main(work: Workloads) -> None:
    if not have("ropebwt3"):
        return
    work.warm_up(*SMEMS)
    table("Index sizes", "index", "symbols", "run length", "layout", "shortcut", "rbstream", ".fmd + .ssa", "ratio")
    for name in "chrX", "human_size", "pan32", *READS:
        index, ours = open_index(str(work.index(name))), work.index(name).stat().st_size
        bwt, shortcut = (
            index.bwt,
            "text" if len(index.text.words) else "jumps" if len(index.samples.beacons.jumps) else "none",
        )
        theirs = work.exported(name).stat().st_size + SSA_SAMPLE_BYTES * (bwt.rows // SSA_RATE + len(bwt.sentinel_rows))
        shape = f"{bwt.rows / 1e6:,.0f} M", f"{bwt.rows / bwt.runs:.1f}", layout_name(bwt), shortcut
        row(name, *shape, size(ours), size(theirs), times(ours / theirs))

    table("SMEMs on other indexes", "index", "reads", "rbstream", "ropebwt3", "lead")
    for name, (kind, count) in READS.items():
        ours_seconds = median_seconds(RBSTREAM, *SMEMS, "-x", work.index(name), work[f"{kind}.fq"], to=work.ours)
        theirs_seconds = ropebwt3_seconds(work, name, kind, count)
        row(name, kind, secs(ours_seconds), secs(theirs_seconds), times(theirs_seconds / ours_seconds))
