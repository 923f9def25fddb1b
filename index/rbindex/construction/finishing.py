"""From a finished BWT to all that its index holds."""

from rbindex.bwt.encode import with_layout
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.construction.sampling import compute_samples, default_rate
from rbindex.contents import Contents
from rbindex.resources import require_memory
from rbindex.samples import Marks, Samples, no_samples
from rbindex.search.kmers import kmer_table
from rbindex.threads import Threads


def sample(bwt: Bwt, rate: int | None, threads: Threads) -> Samples:
    if rate == 0:
        return no_samples(len(bwt.sentinel_rows))
    rate = rate or default_rate(bwt)
    require_memory(24 * bwt.rows // rate, f"sampling one row in {rate}", "Give a larger --sample-rate")
    return compute_samples(bwt, rate, threads)[0]


def finish(
    bwt: Bwt, catalog: Catalog, sorter: str, layout: str, rate: int | None, threads: Threads, marks: Marks | None = None
) -> Contents:
    bwt = with_layout(bwt, layout, threads)
    return Contents(bwt, kmer_table(bwt), sample(bwt, rate, threads), catalog, sorter)
