"""What `-x` names: an index, or sequences to index for this run."""

import logging
import os

from rbindex.construction.budget import budget_for
from rbindex.contents import Contents
from rbindex.formats.container import format_version
from rbindex.formats.rbi import FIRST_VERSION_WITH_BITMAP, FIRST_VERSION_WITH_GENOME_LISTS, FIRST_VERSION_WITH_TUNNELS
from rbindex.samples import sample_rate
from rbindex.searcher import Searcher
from rbindex.threads import Threads
from rbstream.indexing.verifying import verify_later
from rbstream.indexing.warming import warm
from rbstream.reading.sources.identify import TELLING_BYTES, holds_sequences
from rbstream.reading.sources.listing import Listing, is_list
from rbstream.running.progress import Progress

log = logging.getLogger(__name__)

MANY_COPY_BITS = 6


def _names_sequences(path: str) -> bool:
    if not os.path.isfile(path):
        return path == "-" or is_list(path) or os.path.exists(path)
    with open(path, "rb") as file:
        return holds_sequences(file.read(TELLING_BYTES))


def _gains_by_upgrading(index: Contents, version: int) -> bool:
    lacks_bitmap = version < FIRST_VERSION_WITH_BITMAP and budget_for(index.bwt).bitmap_length > 0
    has_many_copies = index.tunnels.copy_bits > MANY_COPY_BITS and not index.tunnels.are_long
    lacks_lists = version < FIRST_VERSION_WITH_GENOME_LISTS and has_many_copies
    return sample_rate(index.samples) > 0 and (version < FIRST_VERSION_WITH_TUNNELS or lacks_bitmap or lacks_lists)


def open_or_build(reference: Listing, workers: int) -> Searcher:
    if not _names_sequences(path := reference.name):
        searcher = Searcher.open(path)
        if _gains_by_upgrading(searcher.index, format_version(path)):
            log.info("%s is in an older format, which is slower. `rbstream merge OLD.rbi -o NEW.rbi` upgrades it", path)
        warm(path)
        verify_later(path)
        return searcher
    from rbstream.indexing.building import BuildSettings, build_index
    from rbstream.reading.fasta.references import without_genes

    paths = without_genes(reference).paths
    return Searcher(build_index(paths, BuildSettings(Threads(workers)), Progress()), path)
