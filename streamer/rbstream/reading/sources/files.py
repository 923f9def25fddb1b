"""The files that an input's name stands for: itself, those in a folder, or those in a list. They are read in turn."""

import contextlib
import itertools
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import NamedTuple

from rbindex.errors import InputError
from rbstream.reading.sources.source import Source, input_name, numbers_for

_FORMAT = r"\.(?:fa|fasta|fna|fas|fsa|ffn|mfa|fq|fastq|bam|ubam)"
_PACKING = r"\.(?:gz|bgz|bgzf|zst|xz|bz2)"
_HOLDS_SEQUENCES = re.compile(rf"{_FORMAT}(?:{_PACKING})?\Z", re.IGNORECASE)
_SUFFIXES = re.compile(rf"(?<=.)(?:{_FORMAT})?(?:{_PACKING})?\Z", re.IGNORECASE)
LONGEST_LIST = 256 << 20  # bytes: a million long paths
_BLOCK = 1 << 16


class Listing(NamedTuple):
    """What an input stands for."""

    name: str  # as the user gave it
    paths: list[str]  # the files to read, in order; at least one
    folders: list[str]  # that were searched for them

    @property
    def all_read(self) -> list[str]:
        return [*self.paths, self.name[1:]] if is_list(self.name) else self.paths

    @property
    def found_in_folders(self) -> list[str]:
        starts = tuple(os.path.join(folder, "") for folder in self.folders)
        return [path for path in self.paths if path.startswith(starts)]

    def would_list(self, path: str) -> bool:
        """Whether a file that is written there would be among the paths next time."""
        real = os.path.realpath(path)
        ways = (os.path.relpath(real, os.path.realpath(folder)).split(os.sep) for folder in self.folders)
        is_below = any(not any(step.startswith(".") for step in way) for way in ways)  # neither ".." nor hidden
        return is_below and bool(_HOLDS_SEQUENCES.search(real))


def is_list(name: str) -> bool:
    return name.startswith("@") and len(name) > 1 and not os.path.lexists(name)


def is_named_bam(path: str) -> bool:
    return path.lower().endswith((".bam", ".ubam"))


def without_suffixes(path: str) -> str:
    return _SUFFIXES.sub("", path, count=1)


def file_label(name: str) -> str:
    """The name of a file without its sequence and compression suffixes, of a folder, or of a list without its own."""
    if is_list(name):
        return file_label(os.path.splitext(name[1:])[0])
    if name == "-" or name.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
        return "stdin"
    return without_suffixes(os.path.basename(os.path.abspath(name)))


def _files_below(folder: str, above: frozenset[str] = frozenset()) -> list[str]:
    """Links are followed, unless they lead back to a folder `above`."""
    if (real := os.path.realpath(folder)) in above:
        return []
    found = []
    with os.scandir(folder) as entries:
        visible = [entry for entry in entries if not entry.name.startswith(".")]
    for entry in visible:
        if entry.is_dir():
            found += _files_below(entry.path, above | {real})
        elif _HOLDS_SEQUENCES.search(entry.name):
            found.append(entry.path)
    return found


def _in_folder(folder: str) -> list[str]:
    if found := sorted(_files_below(folder), key=os.fsencode):
        return found
    raise InputError(
        f"{folder}: no file in this folder has a FASTA, FASTQ or BAM suffix. "
        "List the files, one on each line, and give @LIST"
    )


def _lines_of(path: str) -> list[str]:
    with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
        blocks = iter(lambda: file.read(_BLOCK), b"")  # one large read would reserve all its room first
        text = b"".join(itertools.islice(blocks, LONGEST_LIST // _BLOCK))
        is_too_long = bool(file.read(1))
    if text.startswith((b"\xff\xfe", b"\xfe\xff")):  # as PowerShell's `>` writes
        text = text.decode("utf-16", "replace").encode(sys.getfilesystemencoding(), "replace")
    if is_too_long or b"\0" in text:
        raise InputError(f"{path}: this is no list of paths. To read the file itself, leave out the '@'")
    return [os.fsdecode(line) for line in text.removeprefix(b"\xef\xbb\xbf").splitlines()]


def _in_list(path: str) -> list[str]:
    found = []
    for number, line in enumerate(_lines_of(path), 1):
        if not line.strip():
            continue
        forms = line, line.strip(), line.strip().strip('"')  # as typed, or as a spreadsheet or Explorer pads it
        if (listed := next(filter(os.path.lexists, forms), None)) is None:
            advice = "A list holds one path on each line, relative to the working folder"
            raise InputError(f"{path}, line {number:,}: there is no file {line[:200]!r}. {advice}")
        found.append(os.path.join(".", "-") if listed == "-" else listed)
    if not found:
        raise InputError(f"{path}: the list is empty. Put one path on each line")
    return found


def files_named(name: str) -> list[str]:
    """Itself, or those of a list."""
    try:
        return _in_list(name[1:]) if is_list(name) else [name]
    except OSError as error:
        raise InputError(f"{name[1:]}: {error.strerror}") from None


def listing_of(name: str) -> Listing:
    named = files_named(name)
    try:
        below = {path: _in_folder(path) for path in named if path != "-" and os.path.isdir(path)}
        return Listing(name, [file for path in named for file in below.get(path, [path])], list(below))
    except OSError as error:
        raise InputError(f"{error.filename or name}: {error.strerror}") from None


def expand(name: str) -> list[str]:
    return listing_of(name).paths


def _status(path: str) -> os.stat_result:
    try:
        return os.fstat(0) if path == "-" else os.stat(path)
    except OSError as error:
        raise InputError(f"{input_name(path)}: {error.strerror}") from None


class Files:
    """What a file's name, a folder or @LIST stands for. A missing file is found now; one is open at a time."""

    def __init__(self, name: str, paths: list[str] | None = None, lines: bool = False) -> None:
        self.name, self.paths = input_name(name), paths or expand(name)
        statuses = [_status(path) for path in self.paths]
        self.identities = {
            (status.st_dev, status.st_ino): path
            for path, status in zip(self.paths, statuses, strict=True)
            if not stat.S_ISCHR(status.st_mode)
        }
        are_regular = all(stat.S_ISREG(status.st_mode) for status in statuses)
        self.size = sum(status.st_size for status in statuses) if are_regular else None
        self._current, self._consumed_before = Source(self.paths[0], numbers_for(lines)), 0

    @property
    def consumed(self) -> int:
        return self._consumed_before + self._current.consumed

    def each(self) -> Iterator[Source]:
        for number, path in enumerate(self.paths):
            if number:
                self._current, self._consumed_before = Source(path, self._current.line_numbers), self.consumed
            with contextlib.closing(self._current):
                yield self._current


Input = Source | Files
