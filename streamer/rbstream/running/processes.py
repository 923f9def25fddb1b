"""Keeps processes honest: none outlives its parent, and none dies without a word."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType

from rbstream.signals import STOPPING_SIGNALS
from rbstream.writing.outputs import PARTIALS

CRASHES = signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGFPE
SIGNS_OF_NO_MEMORY = signal.SIGKILL, signal.SIGABRT  # from the kernel, and from LLVM when it cannot allocate
GRACE_SECONDS = 2  # a kernel cannot be interrupted, so a command that is slow to stop is killed
FEWER_WORKERS = "Try fewer workers (-t)"
NO_THREAD = "a thread could not start. Is memory short (ulimit -v and -s), or are processes limited (ulimit -u)?"
NO_THREAD_STATUS = os.EX_OSERR
LARGEST_TEACHING_BLOCK = 31 << 20  # just under glibc's DEFAULT_MMAP_THRESHOLD_MAX


def keep_freed_memory() -> None:
    """glibc would give each chunk's arrays back to the kernel, and fault them in again for the next.

    It keeps twice the largest block that it has seen freed (M_MMAP_THRESHOLD in mallopt(3)), so show it one.
    """
    never_touched = bytes(LARGEST_TEACHING_BLOCK)
    del never_touched


class Stopped(BaseException):
    """A signal asks the command to end."""

    def __init__(self, number: int) -> None:
        self.number = number


def is_lack_of_threads(error: BaseException) -> bool:
    """Python has no exception of its own for this."""
    return isinstance(error, RuntimeError) and str(error).startswith(("can't start new thread", "can't allocate"))


def describe_death(who: str, exit_code: int, to_save_memory: str = FEWER_WORKERS) -> str:
    if exit_code == NO_THREAD_STATUS:
        return f"{NO_THREAD} {to_save_memory}"
    if exit_code >= 0:
        return f"{who} ended early, with exit status {exit_code}"
    number = -exit_code
    if number == signal.SIGILL and (cpu := os.environ.get("NUMBA_CPU_NAME")):
        return f"{who} met an illegal instruction: this CPU is no {cpu}. Unset NUMBA_CPU_NAME and NUMBA_CPU_FEATURES"
    if number in CRASHES:
        advice = "If it was reading an index, that may be damaged: check it with `rbstream info --verify INDEX`"
        return f"{who} crashed ({signal.strsignal(number)}). {advice}"
    advice = f". Did the machine run out of memory? {to_save_memory}" if number in SIGNS_OF_NO_MEMORY else ""
    return f"{who} was ended by signal {number} ({signal.strsignal(number)}){advice}"


def end_with(parent: int, last_act: Callable[[], object] = lambda: None) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        last_act()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_stopping_signals(handler: Callable[[int, FrameType | None], None]) -> None:
    for number in STOPPING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, handler)


def _stop(number: int, _: FrameType | None) -> None:
    _on_stopping_signals(lambda *_: None)  # Ctrl-C comes twice: from the terminal and from the supervisor
    raise Stopped(number)


def supervise(command: Callable[[], int], to_save_memory: str) -> int:
    """Run `command` in a child, and wait idly to explain its death if it crashes or is killed."""
    supervisor = os.getpid()
    # A parent may leave these ignored or blocked. A child's exit status would then be lost, or its death unnoticed.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, (signal.SIGCHLD, signal.SIGALRM))
    signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)
    PARTIALS.share_with_child()
    child = os.fork()
    if child == 0:
        status = 1
        try:
            end_with(supervisor, PARTIALS.remove_all)  # its thread keeps the signals blocked, so they reach this one
            _on_stopping_signals(_stop)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING_SIGNALS)
            status = command()
        except Stopped as stop:
            status = 128 + stop.number
        except BaseException as error:
            if is_lack_of_threads(error):
                status = NO_THREAD_STATUS
            else:
                sys.excepthook(*sys.exc_info())
        finally:
            os._exit(status)  # without waiting for threads, or for numba to be torn down

    received: list[int] = []

    def pass_on(number: int, _: FrameType | None) -> None:
        received.append(number)
        os.kill(child, number)
        signal.alarm(GRACE_SECONDS)

    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    _on_stopping_signals(pass_on)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING_SIGNALS)
    exit_code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.pthread_sigmask(signal.SIG_BLOCK, (*STOPPING_SIGNALS, signal.SIGALRM))
    if exit_code:
        PARTIALS.take_over_from_child()
        PARTIALS.remove_all()
    if received and exit_code:
        return 128 + received[0]
    if exit_code < 0 or exit_code == NO_THREAD_STATUS:
        print(f"rbstream: {describe_death('the main process', exit_code, to_save_memory)}", file=sys.stderr)
        return 1
    return exit_code
