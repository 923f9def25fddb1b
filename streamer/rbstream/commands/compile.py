"""`rbstream compile` fills the cache of kernels."""

import logging
from collections.abc import Callable

from rbstream.commands.options import Parallel

log = logging.getLogger(__name__)
ABOUT = "compile rbstream's inner loops for this CPU now, so that no later command has to wait for that"
EXAMPLE = "rbstream compile\nRBSTREAM_CACHE=/opt/rbstream/cache rbstream compile"


class Settings(Parallel):
    run_line: Callable[[str], None]  # runs another command. The entry point, which knows them all, fills this in


def run(settings: Settings) -> None:
    from rbstream.compiling import compile_all

    files = compile_all(settings.run_line, settings.workers)
    folders = sorted({str(file.parent) for file in files})
    log.info("%d kernels are ready in %s", len(files), " and ".join(folders))
