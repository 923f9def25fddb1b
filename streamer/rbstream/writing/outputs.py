"""Where results go. A file appears under its name only when it is complete, and never in place of an input.

A path may stand for a plain file, a pipe, a device or a descriptor that is already open. Only a plain file can be
written out of sight and then renamed; the others are written as the results come.
"""

import contextlib
import fcntl
import glob
import os
import re
import select
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rbindex.errors import Error, InputError

MOUNTS = Path("/proc/self/mountinfo")
MOST_LINKS = 40  # as in Linux
_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")


class OutputError(Error):
    """An output cannot be written."""


class Descriptor(NamedTuple):
    number: int
    is_ours: bool


def _descriptor_behind(path: str) -> Descriptor | None:
    """The open file that `-`, /dev/stdout, /proc/self/fd/3 or any chain of links to one of them means."""
    if path == "-":
        return Descriptor(1, is_ours=True)
    for _ in range(MOST_LINKS):  # a link at a time, as `realpath` would go on to the file that is open
        folder = os.path.realpath(os.path.dirname(path))
        path = os.path.join(folder, os.path.basename(path))
        if found := _DESCRIPTOR.fullmatch(path):
            ourselves = os.path.basename(os.path.realpath("/proc/self"))
            return Descriptor(int(found["number"]), is_ours=found["process"] in (None, ourselves))
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _mount_points() -> set[bytes]:
    try:
        points = [line.split(b" ")[4] for line in MOUNTS.read_bytes().splitlines()]
    except OSError:
        return set()
    return {re.sub(rb"\\([0-7]{3})", lambda octal: bytes([int(octal[1], 8)]), point) for point in points}


def _obstacle_to_replacing(file: str) -> str | None:
    """Why a rename onto this regular file would fail, and the way out."""
    if os.fsencode(file) in _mount_points():
        return "this file is mounted by itself, so it cannot be replaced. Mount its folder instead"
    with contextlib.suppress(NotADirectoryError):
        try:
            os.rmdir(file)  # always fails on a file, but Linux first checks the right to remove it
        except PermissionError:
            return "you may not replace this file, as it or its folder is protected. Choose another name or folder"
    return None


def is_plain_file(path: str) -> bool:
    """Or will be one: it is no pipe, device or descriptor."""
    return not _descriptor_behind(path) and (os.path.isfile(path) or not os.path.exists(path))


class Partials:
    """The hidden names that outputs may have until they are complete. However a run ends, they are removed.

    All names of a run share a mark, so its supervisor needs to be told only their folders.
    """

    def __init__(self) -> None:
        self._mark, self._folders = os.urandom(6).hex(), set[str]()
        self._pipe: tuple[int, int] | None = None

    def share_with_child(self) -> None:
        """Before a fork. The parent can then take over from a child that was killed."""
        self._pipe = os.pipe()
        for end in self._pipe:
            os.set_blocking(end, False)

    def new_name(self, folder: str) -> str:
        if folder not in self._folders:
            self._folders.add(folder)
            if self._pipe:
                with contextlib.suppress(BlockingIOError):
                    os.write(self._pipe[1], os.fsencode(folder) + b"\0")
        return os.path.join(folder, f".rbstream-{self._mark}-{os.urandom(6).hex()}.partial")

    def take_over_from_child(self) -> None:
        told = b""
        with contextlib.suppress(BlockingIOError):
            while self._pipe:
                told += os.read(self._pipe[0], 1 << 16)
        self._folders.update(map(os.fsdecode, told.split(b"\0")[:-1]))

    def remove_all(self) -> None:
        for folder in list(self._folders):
            for name in glob.glob(f".rbstream-{self._mark}-*.partial", root_dir=folder):
                with contextlib.suppress(OSError):
                    os.unlink(os.path.join(folder, name))


PARTIALS = Partials()


def _status(path: str, standard: int) -> os.stat_result | None:
    try:
        return os.fstat(standard) if path == "-" else os.stat(path)
    except OSError:
        return None


def refuse_overwriting(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    """Refuse an output that is an input, or another output, under whatever name."""

    def identity(path: str, standard: int) -> object:
        status = _status(path, standard)
        if status is None:
            return os.path.realpath(path)
        is_shareable = stat.S_ISCHR(status.st_mode)  # a terminal, or /dev/null
        return object() if is_shareable else (status.st_dev, status.st_ino)

    files = [path for path in inputs if path and (status := _status(path, 0)) and stat.S_ISREG(status.st_mode)]
    taken = {identity(path, 0): f"the input {path}" for path in files}
    for path in filter(None, outputs):
        key, name = identity(path, 1), "stdout" if path == "-" else path
        if _descriptor_behind(path) and _status(path, 1) is None:  # later it might be one of our own files
            raise OutputError(f"{name}: this descriptor is not open. Redirect it, or name a file")
        if key in taken:
            raise InputError(f"{name}: writing here would overwrite {taken[key]}. Choose another name")
        taken[key] = f"the output {name}"


class Output:
    """Made before the work starts, so that a bad path costs nothing."""

    def __init__(self, path: str) -> None:
        self.path, self.name = path, "stdout" if path == "-" else path
        self.written = 0
        self._is_finished = self._has_partial_name = False
        self._target = self._partial = ""
        self._descriptor: int | None = None  # a FIFO is opened at the first write, since that waits for its reader
        with self._naming_errors():
            self._begin()
        self.may_block = not self._target

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except FileNotFoundError:
            raise OutputError(f"{self.name}: its folder does not exist. Create it first") from None
        except OSError as error:
            raise OutputError(f"{self.name}: {error.strerror}") from None

    def _begin(self) -> None:
        status, behind = _status(self.path, 1), _descriptor_behind(self.path)
        if self.path.endswith("/") or (status and stat.S_ISDIR(status.st_mode)):
            raise OutputError(f"{self.name}: this is a folder. Name a file")
        if behind and behind.is_ours:
            self._share(behind.number)
        elif status and not os.access(self.path, os.W_OK):
            raise OutputError(f"{self.name}: Permission denied")
        elif not behind and (status is None or stat.S_ISREG(status.st_mode)):
            self._begin_file(status)
        elif not (status and stat.S_ISFIFO(status.st_mode)):
            self._opened()

    def _share(self, descriptor: int) -> None:
        """Opened anew, a file would have an offset of its own, and a socket would not open at all."""
        if (fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE) == os.O_RDONLY:
            raise OutputError(f"{self.name}: it is not open for writing. Redirect it, or name a file")
        self._descriptor = os.dup(descriptor)

    def _begin_file(self, replaced: os.stat_result | None) -> None:
        self._target = os.path.realpath(self.path)
        with contextlib.suppress(FileNotFoundError):
            os.stat(self._target)  # fails now if the name is too long, or its links go round
        if replaced and (obstacle := _obstacle_to_replacing(self._target)):
            raise OutputError(f"{self.name}: {obstacle}")
        folder = os.path.dirname(self._target)
        self._partial = PARTIALS.new_name(folder)
        try:  # a file without a name vanishes however the process ends
            os.stat("/proc/self/fd")
            self._descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
        except (OSError, AttributeError):
            self._descriptor = os.open(self._partial, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666)
            self._has_partial_name = True
        if replaced:
            with contextlib.suppress(OSError):  # not every file system has modes
                os.fchmod(self._descriptor, stat.S_IMODE(replaced.st_mode))

    def _opened(self) -> int:
        if self._descriptor is None:
            self._descriptor = os.open(self._partial or self.path, os.O_WRONLY | os.O_APPEND)
        return self._descriptor

    def write(self, data: Any) -> None:
        rest = memoryview(data).cast("B")
        self.written += len(rest)
        with self._naming_errors():
            descriptor = self._opened()
            while rest:
                try:
                    rest = rest[os.write(descriptor, rest) :]
                except BlockingIOError:
                    select.select([], [descriptor], [])

    def finish(self) -> None:
        """Make sure that all was written. A pipe's reader sees the end now."""
        if self._is_finished:
            return
        self._is_finished = True
        with self._naming_errors():
            descriptor = self._opened()
            if not self._target:
                self._descriptor = None
                os.close(descriptor)
            else:
                os.fsync(descriptor)

    def _name_partial(self) -> None:
        if not self._has_partial_name:
            self._has_partial_name = True
            os.link(f"/proc/self/fd/{self._opened()}", self._partial, src_dir_fd=self._opened())

    def rest(self) -> None:
        """Give up a file's descriptor until the next write. Meanwhile it has a hidden name."""
        if self._target and self._descriptor is not None:
            with self._naming_errors():
                self._name_partial()
                descriptor, self._descriptor = self._descriptor, None
                os.close(descriptor)

    def publish(self) -> None:
        if self._target:
            with self._naming_errors():
                self._name_partial()
                os.replace(self._partial, self._target)
                self._has_partial_name = False

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        if self._has_partial_name:
            self._has_partial_name = False
            with contextlib.suppress(OSError):
                os.unlink(self._partial)


class Outputs:
    """A command's outputs. They are published together, if the block ends well and all could be finished."""

    def __init__(self) -> None:
        self._outputs: list[Output] = []

    def open(self, path: str) -> Output:
        self._outputs.append(Output(path))
        return self._outputs[-1]

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, fault: object, *_: object) -> None:
        try:
            if not fault:
                for output in self._outputs:
                    output.finish()
                for output in self._outputs:
                    output.publish()
        finally:
            for output in self._outputs:
                output.close()
