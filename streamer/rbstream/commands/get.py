"""`rbstream get` reads sequences back out of an index."""

import argparse
from typing import NamedTuple

from rbstream.commands import options
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for

ABOUT = "write sequences or regions of an index as FASTA"
EXAMPLE = "rbstream get genomes.rbi chr6:31982057-32002681"


class Settings(NamedTuple):
    index_path: str
    regions: list[str]
    output: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX", help="the index to read")
    about = "1-based and inclusive (default: every sequence)"
    parser.add_argument("regions", nargs="*", default=[], metavar="NAME[:FIRST-LAST]", help=about)
    options.add_output(parser)


def settle(args: argparse.Namespace) -> Settings:
    return Settings(index_path=args.index, regions=args.regions, output=args.output)


def run(settings: Settings) -> None:
    from rbindex.searcher import Searcher
    from rbstream.writing.sequences import all_regions, fasta_of, find_region

    refuse_overwriting([settings.index_path], [settings.output])
    with Outputs() as outputs:
        out, searcher = outputs.open(settings.output), Searcher.open(settings.index_path)
        regions = [find_region(searcher, text) for text in settings.regions] or all_regions(searcher)
        for text in fasta_of(searcher, regions):
            out.write(encoded_for(out.path, text))
