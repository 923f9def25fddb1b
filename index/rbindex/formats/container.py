"""A file of named arrays that is mapped, not read: a preamble, a JSON header, then checksummed sections."""

import contextlib
import json
import mmap
import os
import stat
import struct
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rbindex.arrays import CACHE_LINE, Array, Writable
from rbindex.errors import IndexFileError

MAGIC = b"\x89RBI\r\n\x1a\n"  # as PNG's: a transfer in text mode shows
FORMAT_VERSION = 4
PREAMBLE = struct.Struct("<8sIIQI")  # magic, version, header bytes, file bytes, CRC-32 of these and of the header
PAGE = 4096
TYPES = {"u1", "u4", "i8"}
ALWAYS_VERIFIED = 16 << 20  # checking this much takes a few milliseconds
WRITE_BYTES = 64 << 20  # large writes let the page cache use huge pages


class Container(NamedTuple):
    fields: dict[str, Any]
    sections: dict[str, Array]


def damaged(path: str, what: str) -> IndexFileError:
    return IndexFileError(f"{path}: the index is damaged: {what}. Copy or build it again")


def _padding(size: int, unit: int = CACHE_LINE) -> int:
    return -size % unit


def write_container(out: Writable, fields: Mapping[str, Any], sections: Mapping[str, Array]) -> None:
    table, size = {}, 0
    for name, array in sections.items():
        checksum = zlib.crc32(bytes(_padding(array.nbytes)), zlib.crc32(array.data))
        table[name] = {"type": array.dtype.str[1:], "offset": size, "count": len(array), "crc32": checksum}
        size += array.nbytes + _padding(array.nbytes)
    header = json.dumps({**fields, "sections": table}).encode()
    header += b" " * _padding(PREAMBLE.size + len(header), PAGE)
    known = MAGIC, FORMAT_VERSION, len(header), PREAMBLE.size + len(header) + size
    out.write(PREAMBLE.pack(*known, zlib.crc32(PREAMBLE.pack(*known, 0)[:-4] + header)) + header)
    for array in sections.values():
        data = array.view(np.uint8).data
        for start in range(0, len(data), WRITE_BYTES):
            out.write(data[start : start + WRITE_BYTES])
        out.write(bytes(_padding(len(data))))


def _map(path: str) -> mmap.mmap:
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise IndexFileError(f"{path}: an index is mapped into memory, so it must be a regular file")
        with open(path, "rb") as file:
            start = file.read(PREAMBLE.size)
            if start.startswith((b"RLD\3", b"RB\2")):
                raise IndexFileError(f"{path}: this is a ropebwt3 index. Convert it with `rbstream import`")
            if not MAGIC.startswith(start[: len(MAGIC)]):
                raise IndexFileError(f"{path}: this is not an rbstream index. Build one with `rbstream index`")
            if len(start) < PREAMBLE.size:
                raise damaged(path, "it is cut short" if start else "it is empty")
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise IndexFileError(f"{path}: {error.strerror}") from None
    with contextlib.suppress(OSError, AttributeError):  # only a hint, and only Linux has it
        mapped.madvise(mmap.MADV_HUGEPAGE)
    return mapped


def open_container(path: str, verify: bool = False) -> Container:
    mapped = _map(path)
    _, version, header_size, file_size, checksum = PREAMBLE.unpack_from(mapped)
    if version > FORMAT_VERSION:
        raise IndexFileError(
            f"{path}: the index has format version {version}, and this rbstream reads up to {FORMAT_VERSION}. "
            "Install a newer rbstream"
        )
    if len(mapped) != file_size:
        fault = "cut short" if len(mapped) < file_size else "too long"
        raise damaged(path, f"it is {fault} ({len(mapped):,} bytes, not {file_size:,})")
    data_start = PREAMBLE.size + header_size
    view = memoryview(mapped)
    if zlib.crc32(view[PREAMBLE.size : data_start], zlib.crc32(view[: PREAMBLE.size - 4])) != checksum:
        raise damaged(path, "its header fails its checksum")
    try:
        fields, sections = json.loads(mapped[PREAMBLE.size : data_start]), {}
        for name, entry in fields.pop("sections").items():
            if entry["type"] not in TYPES or min(entry["offset"], entry["count"]) < 0 or entry["offset"] % CACHE_LINE:
                raise ValueError(name)
            start = data_start + entry["offset"]
            array = sections[name] = np.frombuffer(mapped, "<" + entry["type"], entry["count"], start)
            padded = view[start : start + array.nbytes + _padding(array.nbytes)]
            if (verify or file_size <= ALWAYS_VERIFIED) and zlib.crc32(padded) != entry["crc32"]:
                raise damaged(path, f"section {name} fails its checksum")
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
        raise damaged(path, "its header makes no sense") from None
    return Container(fields, sections)


def format_version(path: str) -> int:
    return PREAMBLE.unpack_from(_map(path))[1]
