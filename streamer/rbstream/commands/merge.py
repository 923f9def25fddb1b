"""rbstream merge"""

import argparse

from rbstream.commands import options
from rbstream.running.progress import Progress

ABOUT = "join indexes into one"
EXAMPLE = "rbstream merge humans.rbi microbes.rbi -o all.rbi"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "in the order that their sequences will have; one alone changes its layout or sample rate"
    parser.add_argument("indexes", nargs="+", metavar="INDEX", help=about)
    options.add_index_output(parser)


def run(args: argparse.Namespace) -> None:
    from rbstream.indexing.building import index_output, merge_indexes

    with Progress(shown=not args.quiet) as progress, index_output(args.output, []) as save:
        save(merge_indexes(args.indexes, options.build_settings(args), progress))
