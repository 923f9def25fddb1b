"""`rbstream merge` joins indexes, or rewrites one."""

import argparse
from typing import TYPE_CHECKING, NamedTuple

from rbstream.commands import options
from rbstream.running.progress import Progress

if TYPE_CHECKING:
    from rbstream.indexing.building import BuildSettings

ABOUT = "join indexes into one"
EXAMPLE = "rbstream merge humans.rbi microbes.rbi -o all.rbi"


class Settings(NamedTuple):
    indexes: list[str]
    output: str
    build: "BuildSettings"
    quiet: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "in the order that their sequences will have; one alone changes its layout or sample rate"
    parser.add_argument("indexes", nargs="+", metavar="INDEX", help=about)
    options.add_index_output(parser)


def settle(args: argparse.Namespace) -> Settings:
    return Settings(indexes=args.indexes, output=args.output, build=options.build_settings(args), quiet=args.quiet)


def run(settings: Settings) -> None:
    from rbstream.indexing.building import index_output, merge_indexes

    with Progress(shown=not settings.quiet) as progress, index_output(settings.output, [], progress) as save:
        save(merge_indexes(settings.indexes, settings.build, progress))
