"""`rbstream compile` fills the cache of kernels."""

import argparse
import logging
from collections.abc import Callable
from typing import NamedTuple

from rbstream.commands import options

log = logging.getLogger(__name__)
ABOUT = "compile every kernel for this CPU now, so that no later command does"
EXAMPLE = "rbstream compile\nRBSTREAM_CACHE=/opt/rbstream/cache rbstream compile"


class Settings(NamedTuple):
    parse: Callable[[list[str]], argparse.Namespace]  # for the other commands' lines
    workers: int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_threads(parser)


def settle(args: argparse.Namespace) -> Settings:
    return Settings(parse=args.command_line_parser, workers=options.workers(args))


def run(settings: Settings) -> None:
    from rbstream.compiling import compile_all

    files = compile_all(settings.parse, settings.workers)
    folders = sorted({str(file.parent) for file in files})
    log.info("%d kernels are ready in %s", len(files), " and ".join(folders))
