"""An input that may be many files, which are read one after another."""

import contextlib
import os
import stat
from collections.abc import Iterator

from rbindex.errors import InputError
from rbstream.reading.sources.listing import expand
from rbstream.reading.sources.source import Source, input_name, numbers_for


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
