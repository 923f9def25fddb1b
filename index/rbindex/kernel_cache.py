"""Keeps compiled kernels between runs.

Numba's own cache misses changes in imported files, fails in a read-only install and has no lock. Here a kernel's file
is named by all that shapes its code: the sources it can reach, its argument types, the compiler and the CPU.
"""

import contextlib
import fcntl
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

log = logging.getLogger(__name__)
_OWN_IMPORT = re.compile(r"^(?:from (rb[\w.]+) import (\([^)]*|.*)|import (rb[\w.]+))", re.MULTILINE)
CHECKSUM_BYTES = hashlib.sha256().digest_size
ANY_WRITE_BIT = 0o222

# What this process has done, for `rbstream compile` to report.
files_used: set[Path] = set()
faults_in_saving: set[str] = set()


def _candidate_folders() -> Iterator[Path]:
    if chosen := os.environ.get("RBSTREAM_CACHE"):
        yield Path(chosen).absolute()
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "rbstream"
    with contextlib.suppress(OSError):
        shared = Path(tempfile.gettempdir(), f"rbstream-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == os.getuid():  # the files are code, so nobody else's will do
            yield shared


class Folders(NamedTuple):
    readable: list[Path]
    writable: Path | None


@functools.cache
def cache_folders() -> Folders:
    """The first folder that can be written takes new kernels. Those before it are still read."""
    readable = []
    for folder in _candidate_folders():
        readable.append(folder)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) and folder.stat().st_mode & ANY_WRITE_BIT:  # root has access to all
                return Folders(readable, folder)
    return Folders(readable, None)


@functools.cache
def _source(module: str) -> tuple[bytes, set[str]]:
    """A hash of a module's text, and the project's modules that it imports at its top."""
    path = getattr(sys.modules[module], "__file__", None)
    text = Path(path).read_bytes() if path else b""
    named = set()
    for origin, names, whole in _OWN_IMPORT.findall(text.decode()):
        named |= {origin, whole, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))}
    return hashlib.sha256(text).digest(), {name for name in named if name in sys.modules and name != __name__}


def _sources_reached(module: str) -> list[bytes]:
    reached, due = set(), {module}
    while due:
        reached.add(name := due.pop())
        due |= _source(name)[1] - reached
    return [_source(name)[0] for name in sorted(reached)]


@functools.cache
def _announce() -> None:
    log.info("compiling for this CPU; later runs start at once")


class KernelCache(NullCache):
    """Numba calls `load_overload`, compiles on a miss, then calls `save_overload`.

    A miss holds a lock until the save, so of many first runs one compiles and the others wait for its result.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._lock = contextlib.ExitStack()

    def load_overload(self, signature: Any, context: Any) -> Any:
        name, (readable, writable) = self._file_name(signature, context), cache_folders()
        for folder in readable:
            if loaded := _load(folder / name, context):
                return loaded
        if writable and (loaded := self._wait_for(writable / name, context)):
            return loaded
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self._lock:
            try:
                _save(self._file_name(signature, compiled.target_context), compiled)
            except OSError as error:  # a full disk costs only the next run's time
                faults_in_saving.add(error.strerror or str(error))

    def _wait_for(self, path: Path, context: Any) -> Any:
        self._lock.close()
        with contextlib.suppress(OSError):  # some network file systems have no locks
            fcntl.flock(self._lock.enter_context(path.with_suffix(".lock").open("w")), fcntl.LOCK_EX)
        if loaded := _load(path, context):
            self._lock.close()
        return loaded

    def _file_name(self, signature: Any, context: Any) -> str:
        module, name = self._function.__module__, self._function.__name__
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        target = context.codegen().magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = repr((_sources_reached(module), str(signature), tools, target))
        return f"{module}.{name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"


def _save(name: str, compiled: Any) -> None:
    if (folder := cache_folders().writable) is None:
        raise OSError("no folder for them can be written")
    payload, path = serialize.dumps(compiled._reduce()), folder / name
    partial = path.with_suffix(".partial")
    partial.write_bytes(hashlib.sha256(payload).digest() + payload)
    files_used.add(partial.replace(path))


def _load(path: Path, context: Any) -> Any:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        return None
    files_used.add(path)
    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
