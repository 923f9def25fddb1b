"""rbstream compile"""

import argparse
import logging
from typing import NamedTuple

from rbstream.commands import options

log = logging.getLogger(__name__)
ABOUT = "compile every kernel for this CPU now, so that no later command does"
EXAMPLE = "rbstream compile\nRBSTREAM_CACHE=/opt/rbstream/cache rbstream compile"


class Settings(NamedTuple):
    workers: int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_threads(parser)


def settle(args: argparse.Namespace) -> Settings:
    return Settings(workers=options.workers(args))


def run(settings: Settings) -> None:
    from rbstream.compiling.rehearsal import rehearse

    files = rehearse(settings.workers)
    folders = sorted({str(file.parent) for file in files})
    log.info("%d kernels are ready in %s", len(files), " and ".join(folders))
