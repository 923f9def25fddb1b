"""`rbstream import` turns ropebwt3's files into an index."""

import argparse
import os
import tempfile
from typing import TYPE_CHECKING, NamedTuple

from rbstream.commands import options
from rbstream.running.progress import Progress

if TYPE_CHECKING:
    from rbstream.indexing.building import BuildSettings

ABOUT = "convert a ropebwt3 index"
EXAMPLE = "rbstream import human100.fmd -o human100.rbi"


class Settings(NamedTuple):
    fmd: str
    output: str
    build: "BuildSettings"
    quiet: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = (
        "assumed to hold both strands in input order, as ropebwt3 builds without -r or -s; that cannot be checked for "
        "one sequence. X.fmd.ssa and X.fmd.len.gz are used if they lie beside it"
    )
    parser.add_argument("fmd", metavar="X.fmd", help=about)
    options.add_index_output(parser)


def settle(args: argparse.Namespace) -> Settings:
    return Settings(fmd=args.fmd, output=args.output, build=options.build_settings(args), quiet=args.quiet)


def run(settings: Settings) -> None:
    from rbindex.formats.importing import import_fmd
    from rbstream.indexing.building import Tracker, index_output

    inputs = [settings.fmd + suffix for suffix in ("", ".ssa", ".len.gz")]
    is_device = settings.output == "-" or (os.path.exists(settings.output) and not os.path.isfile(settings.output))
    with (
        Progress(shown=not settings.quiet) as progress,
        index_output(settings.output, inputs, progress) as save,
        # The blocks wait on disk, so an index larger than memory can be converted.
        tempfile.TemporaryFile(dir=None if is_device else os.path.dirname(os.path.realpath(settings.output))) as spool,
    ):
        build, tracker = settings.build, Tracker(progress)
        threads = build.threads._replace(report=tracker.report)
        save(import_fmd(settings.fmd, *build.choices, threads, spool, tracker.plan)._replace(choices=build.choices))
