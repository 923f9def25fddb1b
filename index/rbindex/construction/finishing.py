"""From a finished BWT to all that its index holds."""

from rbindex.arrays import frozen
from rbindex.bwt.layout import Bwt
from rbindex.bwt.runs import with_layout
from rbindex.catalog import Catalog, name_count
from rbindex.construction.anchors import ANCHORS_KEPT, spaced
from rbindex.construction.bitmap import make_bitmap
from rbindex.construction.budget import budget_for
from rbindex.construction.list_ranking import Known, anchors_among
from rbindex.construction.sampling import take_positions
from rbindex.contents import NO_BITMAP, Contents, bitmap_bytes
from rbindex.errors import WayOut
from rbindex.resources import require_memory
from rbindex.samples import NO_ANCHORS, SCATTER, Grid, no_samples
from rbindex.search.kmers import kmer_table
from rbindex.threads import Stage, Threads
from rbindex.tunnels.layout import NO_TUNNELS
from rbindex.tunnels.planning import ADVICE, begin_tunnels
from rbindex.tunnels.single import single_tunnels

CLOSEST_ANCHORS = 1 << 12
BYTES_PER_SAMPLE = 14  # as it is taken, and packed


def finish(
    bwt: Bwt,
    catalog: Catalog,
    sorter: str,
    layout: str,
    rate: int | None,
    threads: Threads,
    known: Known,
    scatter: int = SCATTER,
) -> Contents:
    """Positions that are `known` already save time, and do not change the result."""
    bwt, strings = with_layout(bwt, layout, threads), len(bwt.sentinel_rows)
    samples, tunnels, bitmap, budget = no_samples(strings), NO_TUNNELS, NO_BITMAP, budget_for(bwt)
    anchors = NO_ANCHORS
    if rate == 0:  # a shard, whose merge will need them
        anchors = spaced(anchors_among(known), max(CLOSEST_ANCHORS, bwt.rows // ANCHORS_KEPT))
    else:
        threads.report(Stage.TUNNELLING, 0)
        rate = rate or budget.sample_rate
        require_memory(BYTES_PER_SAMPLE * bwt.rows // rate, f"sampling one row in {rate}", WayOut.FEWER_SAMPLES)
        grid = Grid(strings, rate.bit_length() - 1, scatter)
        tunnels = begin_tunnels(bwt, name_count(catalog.genomes), rate, budget.tunnel_bytes, threads)
        samples, text = take_positions(bwt, catalog, known, grid, tunnels, threads)
        if len(text.words):
            tunnels = single_tunnels(text, tunnels.triggers, catalog.string_bounds, threads)
        tunnels = tunnels._replace(words=frozen(tunnels.words), entries=frozen(tunnels.entries))
        del text
        require_memory(bitmap_bytes(budget.bitmap_length), "the bitmap", ADVICE)
        bitmap = make_bitmap(bwt, budget.bitmap_length, threads)
    kmers = kmer_table(bwt, budget.kmer_length, threads)
    return Contents(bwt, kmers, samples, catalog, sorter, tunnels, bitmap, anchors)
