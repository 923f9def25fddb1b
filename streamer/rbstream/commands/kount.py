"""`rbstream kount` lists the k-mers that are frequent in one or several indexes."""

import argparse
import logging
import os
import time
from typing import TYPE_CHECKING, Any, NamedTuple

from rbindex.threads import Threads
from rbstream.commands import options, slips
from rbstream.running.progress import Progress, counted
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for, finish_data

if TYPE_CHECKING:
    from rbindex.search.frequent import Kmers

log = logging.getLogger(__name__)

ABOUT = "list the k-mers that are frequent in any of some indexes, with their counts in each"
EXAMPLE = "rbstream kount -k 51 -m 100 cases.rbi controls.rbi > kmers.tsv"


class Settings(NamedTuple):
    index_paths: list[str]
    length: int
    min_count: int
    output: str
    workers: int
    quiet: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "an index, or a FASTA file to index for this run; each gets a column"
    parser.add_argument("indexes", nargs="+", metavar="INDEX", help=about)
    number, about = options.whole_number(1), "bases in a k-mer (default: 51)"
    parser.add_argument("-k", "--length", type=number, default=51, metavar="N", help=about)
    about = "fewest copies in at least one index, counting both strands (default: 100)"
    parser.add_argument("-m", "--min-count", type=number, default=100, metavar="N", help=about)
    options.add_output(parser)
    options.add_threads(parser)


def settle(args: argparse.Namespace) -> Settings:
    slips.warn_if_misnamed(args.output, slips.TABLE)
    return Settings(
        index_paths=options.input_paths(*args.indexes),
        length=args.length,
        min_count=args.min_count,
        output=args.output,
        workers=options.workers(args),
        quiet=args.quiet,
    )


def run(settings: Settings) -> None:
    from rbindex.searcher import frequent_kmers
    from rbstream.indexing.opening import open_or_build
    from rbstream.reading.sources.files import listing_of
    from rbstream.writing.tables import kmer_lines

    def as_lines(kmers: "Kmers") -> tuple[int, Any]:
        return len(kmers.counts), encoded_for(settings.output, kmer_lines(*kmers))

    listings, began, total = list(map(listing_of, settings.index_paths)), time.monotonic(), 0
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
