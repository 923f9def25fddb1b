"""The hidden names that outputs may have until they are complete. However a run ends, they are removed."""

import contextlib
import glob
import os


class Partials:
    """All names of a run share a mark, so its supervisor needs to be told only their folders."""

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
