"""Index sizes beside ropebwt3's."""

from collections.abc import Iterable

from benchmarks.tables import row, size, table, times
from benchmarks.workloads import Workloads
from rbindex.bwt.layout import layout_name, size_in_bytes
from rbindex.formats.rbi import open_index

SSA_RATE, SSA_SAMPLE_BYTES = 256, 8  # ropebwt3's default


def compare(work: Workloads, names: Iterable[str]) -> None:
    columns = "symbols", "run length", "layout", "BWT", "tunnels", "bitmap", "whole file", ".fmd + .ssa", "ratio"
    table("Index sizes", "index", *columns)
    for name in names:
        index, ours = open_index(str(work.index(name))), work.index(name).stat().st_size
        bwt, tunnels = index.bwt, index.tunnels
        theirs = work.exported(name).stat().st_size + SSA_SAMPLE_BYTES * (bwt.rows // SSA_RATE + len(bwt.sentinel_rows))
        shape = f"{bwt.rows / 1e6:,.0f} M", f"{bwt.rows / bwt.runs:.1f}", layout_name(bwt), size(size_in_bytes(bwt))
        kind = f"{size(tunnels.words.nbytes + tunnels.entries.nbytes)}, {'shared' if tunnels.copy_bits else 'single'}"
        row(
            name,
            *shape,
            kind,
            size(len(index.bitmap)) if len(index.bitmap) else "",
            size(ours),
            size(theirs),
            times(ours / theirs),
        )


def main(work: Workloads) -> None:
    compare(work, ("two_humans", "people", "fungi", "pan32", "chrX", "bacteria"))
