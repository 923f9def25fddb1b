"""BGZF: gzip in small members that state their own size, so that many can be unpacked at once. BAM comes in it."""

import importlib
import struct
import zlib
from typing import Any

_START = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
_HEADER_BYTES = len(_START) + 2  # of the blocks that we write
_GZIP = struct.Struct("<3sB6xH")  # the magic, the flags, and the length of the extra field
_SUBFIELD = struct.Struct("<2sHH")  # a name and a length; in BC, the block's size less one follows
_HAS_EXTRA = 4
_UNPACKED_SIZE = struct.Struct("<I")
END_MARKER = _START + b"\x1b\0\x03\0" + bytes(8)  # an empty block
LARGEST_BLOCK = 1 << 16
_PACKED_TOGETHER = 0xFF00  # leaves room for a block's header, even if its data does not shrink


def block_size(data: bytes, at: int = 0) -> int:
    """The size of the block whose header is at `at`, or 0 if there is none."""
    if len(data) - at < _HEADER_BYTES:
        return 0
    magic, flags, extra = _GZIP.unpack_from(data, at)
    if magic != _START[:3] or not flags & _HAS_EXTRA:
        return 0
    at, end = at + _GZIP.size, min(at + _GZIP.size + extra, len(data))
    while at + _SUBFIELD.size <= end:  # others may stand beside BC
        name, length, last = _SUBFIELD.unpack_from(data, at)
        if name == b"BC" and length == 2:
            return last + 1 if last + 1 >= len(END_MARKER) else 0
        at += 4 + length
    return 0


def whole_blocks(data: bytes, room: int) -> list[tuple[int, int]]:
    """The bounds of the leading blocks that fit `room` once unpacked, from (0, 0): in `data`, and in the room."""
    bounds, at, out = [(0, 0)], 0, 0
    while (size := block_size(data, at)) and (at := at + size) <= len(data):
        out += _UNPACKED_SIZE.unpack_from(data, at - _UNPACKED_SIZE.size)[0]
        if out > room:
            break
        bounds.append((at, out))
    return bounds


def unpack_into(blocks: memoryview, room: memoryview) -> bool:
    """Whether the blocks were sound, and filled the room exactly. Other threads run meanwhile."""
    isal_zlib: Any = importlib.import_module("isal.isal_zlib")
    members = isal_zlib._GzipReader(blocks)  # the only way to unpack many members in place
    try:
        return members.readinto(room) == len(room) and not members.read(1)
    except (OSError, EOFError, isal_zlib.error):
        return False


def pack(data: Any) -> bytes:
    """Blocks without an end marker."""
    from isal import igzip_lib

    view = memoryview(data)
    slices: list[bytes] = []
    for at in range(0, len(view), _PACKED_TOGETHER):
        plain = view[at : at + _PACKED_TOGETHER]
        body = igzip_lib.compress(plain, flag=igzip_lib.COMP_GZIP_NO_HDR)
        if _HEADER_BYTES + len(body) > LARGEST_BLOCK:
            body = zlib.compress(plain, 0, wbits=-zlib.MAX_WBITS) + body[-8:]  # stored, with the same checksum and size
        slices += _START, struct.pack("<H", _HEADER_BYTES + len(body) - 1), body
    return b"".join(slices)
