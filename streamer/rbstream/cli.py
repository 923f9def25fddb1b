"""The entry point: parses the command line, and turns every ending into an exit status and at most one message."""

import argparse
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from rbindex.errors import Error, WayOut
from rbstream.commands import (
    classify,
    compare,
    compile,
    export,
    filter,
    get,
    hapdiv,
    import_,
    index,
    info,
    kount,
    match,
    merge,
)
from rbstream.commands.flags import Flags, UsageError
from rbstream.commands.options import Parallel
from rbstream.commands.stream_options import Streaming
from rbstream.running.processes import supervise
from rbstream.version import VERSION

COMMANDS = index, match, filter, classify, compare, hapdiv, kount, merge, import_, export, get, info, compile
EXAMPLE = """example:
  rbstream index genomes/*.fa.gz -o genomes.rbi
  cat reads.fq | rbstream match -x genomes.rbi > matches.paf"""
WAYS_OUT = {  # rbindex's advice, in terms of flags
    WayOut.SMALLER_BATCH: "Give a smaller --batch",
    WayOut.ONE_THREAD: "give -t 1",
    WayOut.RUNS_LAYOUT: "Give --layout runs",
    WayOut.FEWER_SAMPLES: "Give a larger --sample-rate",
    WayOut.NO_SAMPLES: "Build with --sample-rate 0",
    WayOut.ADD_SAMPLES: "`--emit smems`, `gaps` and `coverage` need none; "
    "`rbstream merge INDEX -o NEW.rbi --sample-rate 64` adds them",
    WayOut.VERIFY: "Check it with `rbstream info --verify`",
}
MEMORY_FLAGS = {  # the value at which each has no more to give, and the advice
    "batch": (0, "a smaller --batch"),
    "max_hits": (1, "fewer hits (-p)"),
    "threads": (1, "fewer workers (-t)"),
}


def make_parser(arguments: Sequence[str] = ()) -> argparse.ArgumentParser:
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
        command.Settings.add_to(own)
        if command is classify:
            classify.suit_to_command_line(own, arguments)
        own.set_defaults(parser=own, settings=command.Settings)
    return parser


def _parser_of_command(arguments: list[str]) -> argparse.ArgumentParser:
    parser = make_parser(arguments)
    if not arguments:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return parser.parse_known_args(arguments)[0].parser


def parse_command_line(arguments: list[str]) -> Flags:
    own = _parser_of_command(arguments)
    values = vars(own.parse_intermixed_args(arguments[1:]))  # so that flags may stand between file names
    settings, _ = values.pop("settings"), values.pop("parser")
    typed = own.parse_intermixed_args(arguments[1:], argparse.Namespace(**dict.fromkeys(settings.FLAGS)))  # no defaults
    return settings(values, {name for name in settings.FLAGS if getattr(typed, name) is not None})


def _run_command(settings: Flags) -> None:
    settings.settle()
    if isinstance(settings, compile.Settings):
        settings.run_line = run_on_one_core
    module = f"rbstream.jobs.{settings.command}" if isinstance(settings, Streaming) else settings.__module__
    importlib.import_module(module).run(settings)  # only now, since a job imports numba


def run_on_one_core(line: str) -> None:
    settings = parse_command_line([*line.split(), "--quiet"])
    if isinstance(settings, Parallel):
        settings.threads = 1
    _run_command(settings)


def _to_save_memory(settings: Flags) -> str:
    """Advice that names only flags which this command has, and which can still be lowered."""
    ways = [way for flag, (least, way) in MEMORY_FLAGS.items() if getattr(settings, flag, least) != least]
    return f"Try {' or '.join([*ways, 'a machine with more memory'])}"


def _with_flags(message: str) -> str:
    for way_out, for_commands in WAYS_OUT.items():
        message = message.replace(way_out, for_commands)
    return message


def _explain(error: ImportError | OSError) -> str:
    if isinstance(error, ImportError) or "shared object" in str(error):  # the second is ctypes' way to say so
        cause = str(error.__context__ or error).strip().rpartition("\n")[2]
        return f"a library could not be loaded. Is memory short (ulimit -v), or the install incomplete? ({cause})"
    return (f"{error.filename}: " if error.filename else "") + (error.strerror or str(error))


def _run(settings: Flags) -> int:
    log = logging.getLogger("rbstream")
    try:
        _run_command(settings)
    except UsageError as error:
        parser = _parser_of_command(sys.argv[1:])
        parser.print_usage(sys.stderr)
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except Error as error:
        log.error("%s", _with_flags(str(error)))
    except MemoryError:
        log.error("out of memory. %s", _to_save_memory(settings))
    except (ImportError, OSError) as error:
        log.error("%s", _explain(error))
    else:
        return 0
    return 1


def _plug_closed_streams() -> None:
    """Else the next file opened would pass for stdin or stdout. Each plug faces the wrong way, so its use fails."""
    for descriptor, mode in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, mode), True)
    sys.stderr = sys.stderr or os.fdopen(2, "w")


def main() -> NoReturn:
    _plug_closed_streams()
    settings = parse_command_line(sys.argv[1:])
    over_progress_bar = "\r\x1b[K" if os.isatty(2) else ""
    logging.basicConfig(format=over_progress_bar + "rbstream: %(message)s")
    for package in "rbstream", "rbindex":
        logging.getLogger(package).setLevel(logging.WARNING if settings.quiet else logging.INFO)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # numpy would start a thread for each core, for algebra that we never do
    gc.set_threshold(1_000_000)  # collecting during numba's import is a fifth of the start-up
    status = supervise(lambda: _run(settings), _to_save_memory(settings))
    sys.stderr.flush()
    os._exit(status)  # the supervisor has nothing to tear down
