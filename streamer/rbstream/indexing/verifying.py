"""Verifies a large index in the background once a run has gone on for a while.

Opening checks only the small sections. Damage to a large one can send a walk round for ever, and the kernels cannot
afford to look out for that. So a run that is stuck ends here, and so does a long one that would give wrong answers.
"""

import contextlib
import logging
import os
import signal
import threading
import time
from typing import BinaryIO

from rbindex.errors import IndexFileError
from rbindex.formats.container import ALWAYS_VERIFIED, open_file, read_header, verify_sections
from rbstream.signals import STOPPING_SIGNALS

log = logging.getLogger(__name__)

LEAST_WAIT = 5  # seconds
BYTES_FOR_A_SECOND = 50e6  # of waiting. Checking is 20 times as fast or more, so it costs one core at most 5%


def _verify_after(seconds: float, file: BinaryIO) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, (*STOPPING_SIGNALS, signal.SIGCHLD))
    time.sleep(seconds)
    try:
        with file, contextlib.suppress(OSError, MemoryError):
            verify_sections(file, read_header(file)[1])
    except IndexFileError as error:
        log.error("%s, and check the copy with `rbstream info --verify`", error)
        os._exit(1)  # the main thread may be in a kernel. The supervisor removes the outputs


def verify_later(path: str) -> None:
    """Only for a command: it ends the process. The file is opened now, since its name may pass to another."""
    if (size := os.path.getsize(path)) > ALWAYS_VERIFIED:
        wait = LEAST_WAIT + size / BYTES_FOR_A_SECOND
        threading.Thread(target=_verify_after, args=(wait, open_file(path)), daemon=True).start()
