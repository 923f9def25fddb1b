"""Runs each scene in a worker, and gathers the kernels that it used."""

import contextlib
import functools
import logging
import tempfile
from pathlib import Path

from rbindex import kernel_cache
from rbindex.errors import ResourceError
from rbstream.cli import parse_command_line
from rbstream.compiling.inputs import write_inputs
from rbstream.compiling.scenes import OPENING, SCENES
from rbstream.running.pool import Pool


def _run(line: str) -> None:
    args = parse_command_line([*line.split(), "--quiet"])
    if "threads" in args:
        args.threads = 1
    args.command.run(args.command.settle(args))


def _play(scratch: str, scene: int) -> set[Path]:
    logging.getLogger("rbstream").setLevel(logging.ERROR)
    if scene > 0:  # one worker's word that it is compiling is enough
        logging.getLogger("rbindex").setLevel(logging.ERROR)
    with contextlib.chdir(tempfile.mkdtemp(dir=scratch)):
        write_inputs()
        for step in *OPENING, *SCENES[scene]:
            _run(step) if isinstance(step, str) else step()
            if faults := kernel_cache.faults_in_saving:
                raise ResourceError(
                    f"the kernels cannot be kept: {min(faults)}. Set RBSTREAM_CACHE to a folder with room that you own"
                )
    return kernel_cache.files_used


def rehearse(workers: int) -> set[Path]:
    """The cache's files that the commands need. Those that were missing have been compiled."""
    kernel_cache.cache_folders()  # before a change of folder changes what a relative path means
    with (
        tempfile.TemporaryDirectory(prefix="rbstream-") as scratch,
        Pool(functools.partial(_play, scratch), min(workers, len(SCENES))) as pool,
    ):
        return {file for files in pool.map(range(len(SCENES))) for file in files}
