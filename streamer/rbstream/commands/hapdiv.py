"""`rbstream hapdiv` counts the copies of each window of a query, by edit distance."""

import argparse
import os
from typing import NamedTuple

from rbindex.align.scoring import Scoring, Selection
from rbstream.commands import options, slips
from rbstream.commands.options import UsageError
from rbstream.writing.outputs import Outputs, refuse_overwriting

ABOUT = "count the index's copies of each window of a sequence, by edit distance"
EXAMPLE = "rbstream hapdiv -x humans.rbi GRCh38.fa --region chr6:31982057-32002681 --plot C4A.pdf > C4A.tsv"
PLOT_FORMATS = "png", "svg", "pdf"


class Settings(NamedTuple):
    index_path: str
    query: str
    lines: bool
    region: str | None
    output: str
    plot: str | None
    plot_format: str
    window: int
    step: int
    scoring: Scoring
    selection: Selection
    workers: int
    huge_pages: str
    quiet: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", nargs="?", metavar="QUERY", help=options.READS_HELP)
    options.refuse_more_reads(parser)
    options.add_stream_options(parser)
    options.add_lines(parser)
    number = options.whole_number(1)
    parser.add_argument("--window", type=number, default=101, metavar="N", help="bases in a window (default: 101)")
    parser.add_argument(
        "--step", type=number, default=50, metavar="N", help="bases between windows' starts (default: 50)"
    )
    about = "only this part of QUERY"
    parser.add_argument("--region", metavar="NAME:FIRST-LAST", help=about)
    parser.add_argument("--plot", metavar="FILE.png|svg|pdf", help="draw the counts along the query")
    options.add_selection(options.add_scoring(parser, local=False))


def settle(args: argparse.Namespace) -> Settings:
    plot_format = os.path.splitext(args.plot or "")[1][1:].lower()
    if args.plot and plot_format not in PLOT_FORMATS:
        raise UsageError("--plot needs a name that ends in .png, .svg or .pdf")
    index, paths = options.index_path(args), options.input_paths(args.query)
    if args.region and paths == ["-"]:
        raise UsageError("--region needs QUERY as a file")
    slips.warn_if_misnamed(args.output, slips.REGIONS)
    return Settings(
        index_path=index,
        query=paths[0],
        lines=args.lines,
        region=args.region,
        output=args.output,
        plot=args.plot,
        plot_format=plot_format,
        window=args.window,
        step=args.step,
        scoring=options.scoring(args),
        selection=options.selection(args),
        workers=options.workers(args),
        huge_pages=args.huge_pages,
        quiet=args.quiet,
    )


def run(settings: Settings) -> None:
    from rbstream.indexing.huge_pages import with_huge_pages
    from rbstream.indexing.opening import open_or_build
    from rbstream.jobs.hapdiv import CHUNK_BYTES, HapdivJob
    from rbstream.reading.chunks import Cutter, OneChunk
    from rbstream.reading.regions import read_region
    from rbstream.reading.sources.files import Files, listing_of
    from rbstream.running.stream import log_closing_line, run_stream

    reference, listing = listing_of(settings.index_path), listing_of(settings.query)
    files = Files(listing.name, listing.paths, settings.lines)
    if settings.region and len(files.paths) > 1:
        raise UsageError("--region needs QUERY as one file")
    refuse_overwriting([*reference.all_read, *listing.all_read], [settings.output, settings.plot])
    with Outputs() as outputs:
        table, plot = outputs.open(settings.output), outputs.open(settings.plot) if settings.plot else None
        region, offset = read_region(files.paths[0], settings.region, settings.lines) if settings.region else (None, 0)
        searcher = open_or_build(reference, settings.workers)
        job = HapdivJob(
            searcher=searcher,
            output=settings.output,
            window=settings.window,
            step=settings.step,
            scoring=settings.scoring,
            selection=settings.selection,
            offset=offset,
            keep_profiles=bool(plot),
        )
        cutter = OneChunk(region) if region else Cutter([files], CHUNK_BYTES)
        moving = with_huge_pages(job, searcher, settings.huge_pages)
        tally = run_stream(moving, cutter, [table], settings.workers, settings.quiet)
        if plot:
            from rbstream.writing.plot import draw_diversity

            plot.write(draw_diversity(tally.profiles, tally.reads_in, settings.window, settings.plot_format))
    log_closing_line(tally, "sequence")
