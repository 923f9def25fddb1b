"""A file of named arrays that is mapped, not read: a preamble, a JSON header, then checksummed sections."""

import contextlib
import json
import math
import mmap
import operator
import os
import stat
import struct
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from rbindex.arrays import CACHE_LINE, Array, Writable
from rbindex.errors import ROPEBWT3_KINDS, IndexFileError

MAGIC = b"\x89RBI\r\n\x1a\n"  # as PNG's: a transfer in text mode shows
FORMAT_VERSION = 4
PREAMBLE = struct.Struct("<8sIIQI")  # magic, version, header bytes, file bytes, CRC-32 of these and of the header
PAGE = 4096
LONGEST_HEADER = 16 << 20
TYPES = {"u1", "u4", "i8"}
ALWAYS_VERIFIED = 16 << 20  # bytes of the smallest sections. Checking them takes a few milliseconds
VERIFIED_AT_ONCE = 1 << 20
WRITE_BYTES = 64 << 20  # large writes let the page cache use huge pages


class Container(NamedTuple):
    fields: dict[str, Any]
    sections: dict[str, Array]


class Section(NamedTuple):
    name: str
    kind: np.dtype[Any]
    start: int
    size: int  # in bytes, without its padding
    checksum: int


def damaged(path: str, what: str) -> IndexFileError:
    return IndexFileError(f"{path}: the index is damaged: {what}. Copy or build it again")


def _padding(size: int, unit: int = CACHE_LINE) -> int:
    return -size % unit


def write_container(out: Writable, fields: Mapping[str, Any], sections: Mapping[str, Array]) -> None:
    table, size = {}, 0
    for name, array in sections.items():
        checksum = crc32(bytes(_padding(array.nbytes)), crc32(array.data))
        table[name] = {"type": array.dtype.str[1:], "offset": size, "count": len(array), "crc32": checksum}
        size += array.nbytes + _padding(array.nbytes)
    header = json.dumps({**fields, "sections": table}).encode()
    header += b" " * _padding(PREAMBLE.size + len(header), PAGE)
    known = MAGIC, FORMAT_VERSION, len(header), PREAMBLE.size + len(header) + size
    out.write(PREAMBLE.pack(*known, crc32(PREAMBLE.pack(*known, 0)[:-4] + header)) + header)
    for array in sections.values():
        data = array.view(np.uint8).data
        for start in range(0, len(data), WRITE_BYTES):
            out.write(data[start : start + WRITE_BYTES])
        out.write(bytes(_padding(len(data))))


def open_file(path: str) -> BinaryIO:
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise IndexFileError(f"{path}: an index is mapped into memory, so it must be a regular file")
        return open(path, "rb")
    except OSError as error:
        raise IndexFileError(f"{path}: {error.strerror}") from None


def _read_preamble(file: BinaryIO) -> bytes:
    start, path = file.read(PREAMBLE.size), file.name
    for magic, what in ROPEBWT3_KINDS.items():
        if start.startswith(magic):
            raise IndexFileError(f"{path}: this is {what}")
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise IndexFileError(f"{path}: this is not an rbstream index. Build one with `rbstream index`")
    if len(start) < PREAMBLE.size:
        raise damaged(path, "it is cut short" if start else "it is empty")
    return start


def read_header(file: BinaryIO) -> tuple[dict[str, Any], list[Section]]:
    preamble, path = _read_preamble(file), file.name
    _, version, header_size, file_size, checksum = PREAMBLE.unpack(preamble)
    if version > FORMAT_VERSION:
        raise IndexFileError(
            f"{path}: the index has format version {version}, and this rbstream reads up to {FORMAT_VERSION}. "
            "Install a newer rbstream"
        )
    if (size := os.fstat(file.fileno()).st_size) != file_size:
        fault = "cut short" if size < file_size else "too long"
        raise damaged(path, f"it is {fault} ({size:,} bytes, not {file_size:,})")
    header = file.read(min(header_size, size, LONGEST_HEADER))
    if crc32(header, crc32(preamble[:-4])) != checksum:
        raise damaged(path, "its header fails its checksum")
    try:
        fields, sections = json.loads(header), []
        for name, entry in fields.pop("sections").items():
            if entry["type"] not in TYPES or min(entry["offset"], entry["count"]) < 0 or entry["offset"] % CACHE_LINE:
                raise ValueError(name)
            kind, start = np.dtype("<" + entry["type"]), PREAMBLE.size + header_size + operator.index(entry["offset"])
            sections.append(Section(name, kind, start, operator.index(entry["count"]) * kind.itemsize, entry["crc32"]))
            if start + sections[-1].size > size:
                raise ValueError(name)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged(path, "its header makes no sense") from None
    return fields, sections


def verify_sections(file: BinaryIO, sections: list[Section], most_bytes: float = math.inf) -> None:
    """The smallest first: they hold the counts that every step reads. Read and not mapped, they take no memory."""
    for section in sorted(sections, key=lambda section: section.size):
        if (most_bytes := most_bytes - section.size) < 0:
            return
        checksum, end = 0, section.start + section.size + _padding(section.size)
        for at in range(section.start, end, VERIFIED_AT_ONCE):
            checksum = crc32(os.pread(file.fileno(), min(VERIFIED_AT_ONCE, end - at), at), checksum)
        if checksum != section.checksum:
            raise damaged(file.name, f"section {section.name} fails its checksum")


def open_container(path: str, verify: bool = False) -> Container:
    with open_file(path) as file:
        try:
            fields, sections = read_header(file)
            verify_sections(file, sections, math.inf if verify else ALWAYS_VERIFIED)
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise IndexFileError(f"{path}: {error.strerror}") from None
    with contextlib.suppress(OSError, AttributeError):  # only a hint, and only Linux has it
        mapped.madvise(mmap.MADV_HUGEPAGE)
    arrays = {one.name: np.frombuffer(mapped, one.kind, one.size // one.kind.itemsize, one.start) for one in sections}
    return Container(fields, arrays)


def format_version(path: str) -> int:
    with open_file(path) as file:
        return PREAMBLE.unpack(_read_preamble(file))[1]
