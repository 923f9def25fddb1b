"""`rbstream import` turns ropebwt3's files into an index."""

import os
import tempfile

from rbstream.commands.flags import flag
from rbstream.commands.options import Building
from rbstream.running.progress import Progress

ABOUT = "convert a ropebwt3 index"
EXAMPLE = "rbstream import human100.fmd -o human100.rbi"


class Settings(Building):
    fmd: str = flag(
        "X.fmd",
        "ropebwt3's index. It must hold both strands in input order, as ropebwt3 builds it without -r or -s; that "
        "cannot be checked if it has only one sequence. X.fmd.ssa and X.fmd.len.gz are used if they lie beside it",
    )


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
        build, tracker = settings.build_settings(), Tracker(progress)
        threads = build.threads._replace(report=tracker.report)
        save(import_fmd(settings.fmd, *build.choices, threads, spool, tracker.plan)._replace(choices=build.choices))
