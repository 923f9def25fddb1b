"""What an output's path stands for, and whether a finished file could take its place."""

import contextlib
import os
import re
from pathlib import Path
from typing import NamedTuple

MOUNTS = Path("/proc/self/mountinfo")
MOST_LINKS = 40  # as in Linux
_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")


class Descriptor(NamedTuple):
    number: int
    is_ours: bool


def descriptor_behind(path: str) -> Descriptor | None:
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


def obstacle_to_replacing(file: str) -> str | None:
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
    return not descriptor_behind(path) and (os.path.isfile(path) or not os.path.exists(path))
