"""Takes all that needs positions from a finished BWT: the samples, and what the tunnels need."""

import numpy as np

from rbindex.arrays import frozen
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.construction.list_ranking import Nodes, anchors_among, is_redundant, rank_nodes
from rbindex.construction.sampling.from_anchors import walk_from_anchors
from rbindex.construction.sampling.from_nodes import walk_from_nodes
from rbindex.construction.sampling.store import SampleStore, Sampling, anchors_of
from rbindex.construction.tunnelling.single import Text, runs_of_unknown, text_words
from rbindex.contents import Contents
from rbindex.samples import Anchors, Grid, Samples, grid_size
from rbindex.search.locating.placing import genome_runs
from rbindex.threads import Threads
from rbindex.tunnels import Tunnels, trigger_count


def anchors_in(index: Contents) -> Anchors:
    return index.anchors if len(index.anchors.rows) else anchors_of(index.samples)


def needs_ranking(bwt: Bwt, anchors: Anchors) -> bool:
    return is_redundant(bwt) or not len(anchors.rows)


def take_positions(
    bwt: Bwt, catalog: Catalog, known: Anchors | Nodes, grid: Grid, tunnels: Tunnels, threads: Threads
) -> tuple[Samples, Text]:
    """Fills the lists of `tunnels`. If those have only their triggers yet, takes the text to make them from.

    The result is the same whichever positions are `known`, even none.
    """
    with_text = tunnels.triggers.length > 0 and not len(tunnels.words)
    sizes = (text_words(bwt.rows), trigger_count(tunnels.triggers), runs_of_unknown(bwt)) if with_text else (0, 0, 0)
    work = Sampling(
        bwt=bwt,
        grid=grid,
        tunnels=tunnels._replace(words=np.require(tunnels.words, requirements="W"), entries=frozen(tunnels.entries)),
        genomes=genome_runs(catalog),
        grid_positions=np.zeros(grid_size(grid, bwt.rows), np.int64),
        string_starts=np.zeros(grid.sentinels, np.int64),
        text=Text(*(np.zeros(size, np.int64) for size in sizes)),
        position_entries=np.zeros_like(tunnels.entries),
    )
    if isinstance(known, Anchors) and needs_ranking(bwt, known):
        known = rank_nodes(bwt, threads)
    if isinstance(known, Nodes) and is_redundant(bwt) and not with_text:
        walk_from_nodes(work, known, threads)
    else:
        anchors = anchors_among(known) if isinstance(known, Nodes) else known
        walk_from_anchors(work, anchors, catalog.string_bounds, threads)
    del known
    if len(tunnels.entries):
        tunnels.entries[:] |= work.position_entries
    store = SampleStore(grid, bwt.rows, work.string_starts)
    store.add(work.grid_positions)
    return store.samples, work.text
