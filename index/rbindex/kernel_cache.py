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
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

log = logging.getLogger(__name__)
_OWN_IMPORT = re.compile(rb"^from (rb[\w.]+) import", re.MULTILINE)


def _candidate_folders() -> Iterator[Path]:
    if chosen := os.environ.get("RBSTREAM_CACHE"):
        yield Path(chosen)
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "rbstream"
    with contextlib.suppress(OSError):
        shared = Path(tempfile.gettempdir(), f"rbstream-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == os.getuid():  # the files are code, so nobody else's will do
            yield shared


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can be written, if any."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@functools.cache
def _source_digest(module: str) -> bytes:
    """A hash of a module and of the project's modules that it imports."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = (_source_digest(name.decode()) for name in _OWN_IMPORT.findall(source))
    return hashlib.sha256(source + b"".join(imported)).digest()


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
        path = self._path(signature, context)
        if path and (loaded := _load(path, context) or self._wait_for(path, context)):
            return loaded
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self._lock, contextlib.suppress(OSError):  # a full disk costs only the next run's time
            if path := self._path(signature, compiled.target_context):
                payload = serialize.dumps(compiled._reduce())
                partial = path.with_suffix(".partial")
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)

    def _wait_for(self, path: Path, context: Any) -> Any:
        self._lock.close()
        with contextlib.suppress(OSError):  # some network file systems have no locks
            fcntl.flock(self._lock.enter_context(path.with_suffix(".lock").open("w")), fcntl.LOCK_EX)
        if loaded := _load(path, context):
            self._lock.close()
        return loaded

    def _path(self, signature: Any, context: Any) -> Path | None:
        if (folder := cache_folder()) is None:
            return None
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        target = context.codegen().magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = repr((_source_digest(self._function.__module__), str(signature), tools, target))
        return folder / f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"


def _load(path: Path, context: Any) -> Any:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, payload = stored[:32], stored[32:]
    if hashlib.sha256(payload).digest() != digest:
        return None
    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
