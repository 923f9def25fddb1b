"""Runs each script in a worker, and gathers the kernels that it used."""

import argparse
import contextlib
import functools
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from rbindex import kernel_cache
from rbindex.errors import ResourceError
from rbstream.compiling.scripts import OPENING, SCRIPTS
from rbstream.compiling.toy_data import write_inputs
from rbstream.running.pool import Pool

Parse: TypeAlias = Callable[[list[str]], argparse.Namespace]


def _run(parse: Parse, line: str) -> None:
    args = parse([*line.split(), "--quiet"])
    if "threads" in args:
        args.threads = 1
    args.command.run(args.command.settle(args))


def _run_script(parse: Parse, scratch: str, script: int) -> set[Path]:
    logging.getLogger("rbstream").setLevel(logging.ERROR)
    if script > 0:  # one worker's word that it is compiling is enough
        logging.getLogger("rbindex").setLevel(logging.ERROR)
    with contextlib.chdir(tempfile.mkdtemp(dir=scratch)):
        write_inputs()
        for step in *OPENING, *SCRIPTS[script]:
            _run(parse, step) if isinstance(step, str) else step()
            if faults := kernel_cache.faults_in_saving:
                raise ResourceError(
                    f"the kernels cannot be kept: {min(faults)}. Set RBSTREAM_CACHE to a folder with room that you own"
                )
    return kernel_cache.files_used


def compile_all(parse: Parse, workers: int) -> set[Path]:
    """The cache's files that the commands need. Those that were missing have been compiled."""
    kernel_cache.cache_folders()  # before a change of folder changes what a relative path means
    with (
        tempfile.TemporaryDirectory(prefix="rbstream-") as scratch,
        Pool(functools.partial(_run_script, parse, scratch), min(workers, len(SCRIPTS))) as pool,
    ):
        return {file for files in pool.map(range(len(SCRIPTS))) for file in files}
