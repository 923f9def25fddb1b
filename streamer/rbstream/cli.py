"""The entry point: parses the command line, and turns every ending into an exit status and at most one message."""

import argparse
import gc
import logging
import os
import signal
import sys
from typing import NoReturn

from rbindex.errors import Error
from rbstream.commands import export, filter, get, hapdiv, import_, index, info, match, merge
from rbstream.commands.options import UsageError
from rbstream.running.processes import supervise
from rbstream.version import VERSION
from rbstream.writing.outputs import remove_partial_files

COMMANDS = index, match, filter, hapdiv, merge, import_, export, get, info
EXAMPLE = """example:
  rbstream index genomes/*.fa.gz -o genomes.rbi
  cat reads.fq | rbstream match -x genomes.rbi > matches.paf"""


def make_parser() -> argparse.ArgumentParser:
    # No abbreviated flags: a later release could not add a flag without breaking someone's script.
    style = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    about = "Screen reads against a collection of genomes, in a pipe."
    parser = argparse.ArgumentParser("rbstream", description=about, epilog=EXAMPLE, **style)  # type: ignore[arg-type]
    parser.add_argument("--version", action="version", version=f"rbstream {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        name, about = command.__name__.rpartition(".")[2].rstrip("_"), command.ABOUT
        example = "example:\n  " + command.EXAMPLE.replace("\n", "\n  ")
        own = commands.add_parser(name, help=about, description=about, epilog=example, **style)  # type: ignore[arg-type]
        command.add_arguments(own)
        own.add_argument("-q", "--quiet", action="store_true", help="no progress bar and no closing line")
        own.set_defaults(command=command, parser=own)
    return parser


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = make_parser()
    if not arguments:
        parser.print_help(sys.stderr)
        parser.exit(2)
    own = parser.parse_known_args(arguments)[0].parser
    return own.parse_intermixed_args(arguments[1:])  # so that flags may stand between file names


def _run(args: argparse.Namespace) -> int:
    log = logging.getLogger("rbstream")
    try:
        args.command.run(args.command.settle(args))
    except UsageError as error:
        args.parser.print_usage(sys.stderr)
        print(f"{args.parser.prog}: error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Error as error:
        log.error("%s", error)
    except MemoryError:
        log.error("out of memory. Try fewer workers (-t), fewer hits (-p) or a smaller --batch")
    except OSError as error:
        log.error("%s%s", f"{error.filename}: " if error.filename else "", error.strerror or error)
    except ImportError as error:
        log.error("a library could not be loaded. Is memory short, or the install incomplete? (%s)", error)
    else:
        return 0
    return 1


def main() -> NoReturn:
    args = _parse(sys.argv[1:])
    over_progress_bar = "\r\x1b[K" if os.isatty(2) else ""
    logging.basicConfig(format=over_progress_bar + "rbstream: %(message)s")
    for package in "rbstream", "rbindex":
        logging.getLogger(package).setLevel(logging.WARNING if args.quiet else logging.INFO)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # numpy would start a thread for each core, for algebra that we never do
    gc.set_threshold(1_000_000)  # collecting during numba's import is a fifth of the start-up
    sys.exit(supervise(lambda: _run(args), remove_partial_files))
