"""rbstream import"""

import argparse
import os
import tempfile

from rbstream.commands import options
from rbstream.running.progress import Progress

ABOUT = "convert a ropebwt3 index"
EXAMPLE = "rbstream import human100.fmd -o human100.rbi"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fmd", metavar="X.fmd", help="X.fmd.ssa and X.fmd.len.gz are used if they lie beside it")
    options.add_index_output(parser)


def run(args: argparse.Namespace) -> None:
    from rbindex.formats.importing import import_fmd
    from rbindex.threads import Threads
    from rbstream.indexing.building import index_output

    inputs = [args.fmd + suffix for suffix in ("", ".ssa", ".len.gz")]
    is_device = args.output == "-" or (os.path.exists(args.output) and not os.path.isfile(args.output))
    with (
        Progress(shown=not args.quiet) as progress,
        index_output(args.output, inputs) as save,
        # The blocks wait on disk, so an index larger than memory can be converted.
        tempfile.TemporaryFile(dir=None if is_device else os.path.dirname(os.path.realpath(args.output))) as spool,
    ):
        progress.show("converting")
        save(import_fmd(args.fmd, args.layout, args.sample_rate, Threads(options.workers(args)), spool))
