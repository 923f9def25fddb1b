"""`rbstream kount` lists the k-mers that are frequent in one or several indexes."""

import logging
import os
import time
from typing import TYPE_CHECKING, Any

from rbindex.threads import Threads
from rbstream.commands.flags import TABLE, flag
from rbstream.commands.options import Parallel, Writing, input_paths
from rbstream.running.progress import Progress, counted
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for, finish_data

if TYPE_CHECKING:
    from rbindex.search.frequent import Kmers

log = logging.getLogger(__name__)

ABOUT = "list the frequent k-mers of one or more indexes, with their counts in each"
EXAMPLE = "rbstream kount -k 51 -m 100 cases.rbi controls.rbi > kmers.tsv"


class Settings(Writing, Parallel):
    output_format = TABLE

    indexes: list[str] = flag(
        "INDEX", "an index, or a FASTA file to index just for this run; each gets a column of counts", nargs="+"
    )
    length: int = flag("-k --length N", "the length of a k-mer", default=51)
    min_count: int = flag(
        "-m --min-count N",
        "list the k-mers that occur at least N times in some index, counting both strands",
        default=100,
    )

    def check(self) -> None:
        input_paths(*self.indexes)


def run(settings: Settings) -> None:
    from rbindex.searcher import frequent_kmers
    from rbstream.indexing.opening import open_or_build
    from rbstream.reading.sources.files import listing_of
    from rbstream.writing.tables import kmer_lines

    def as_lines(kmers: "Kmers") -> tuple[int, Any]:
        return len(kmers.counts), encoded_for(settings.output, kmer_lines(*kmers))

    listings, began, total = list(map(listing_of, settings.indexes)), time.monotonic(), 0
    refuse_overwriting([path for listing in listings for path in listing.all_read], [settings.output])
    with Outputs() as outputs:
        out = outputs.open(settings.output)
        searchers = [open_or_build(listing, settings.workers) for listing in listings]
        batches = frequent_kmers(searchers, settings.length, settings.min_count, Threads(settings.workers), as_lines)
        with Progress(shown=not settings.quiet and not (out.path == "-" and os.isatty(1))) as progress:
            for count, lines in batches:
                out.write(lines)
                progress.show(counted(total := total + count, "k-mer"))
        finish_data(out)
    log.info("%s in %.1f s", counted(total, f"{settings.length}-mer"), time.monotonic() - began)
