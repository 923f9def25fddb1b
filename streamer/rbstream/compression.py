"""The compression formats. In each, members laid end to end make a valid file, so workers compress chunks apart.

ISA-L unpacks gzip on one thread. rapidgzip 0.16 took four times the CPU, and read a truncated file without an error.
"""

import importlib
import sys
from typing import Any, NamedTuple

from rbstream import bgzf

ZSTD_LONGEST_WINDOW_BITS = 31  # `zstd --long=31`; the library stops at 27 unless it is told


class Codec(NamedTuple):
    name: str
    suffix: str
    magics: tuple[bytes, ...]
    ending: bytes = b""  # follows the last member

    def _library(self) -> Any:
        zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return importlib.import_module(
            {"gzip": "isal.igzip_lib", "zstd": zstd, "xz": "lzma", "bzip2": "bz2"}[self.name]
        )

    def decompressor(self) -> Any:
        """An object like `bz2.BZ2Decompressor`, for one member."""
        library = self._library()
        if self.name == "gzip":
            return library.IgzipDecompressor(flag=library.DECOMP_GZIP)
        if self == ZSTD:
            window = library.DecompressionParameter.window_log_max
            return library.ZstdDecompressor(options={window: ZSTD_LONGEST_WINDOW_BITS})
        return library.LZMADecompressor() if self.name == "xz" else library.BZ2Decompressor()

    def compress(self, data: Any) -> bytes:
        library = self._library()
        if self == BGZF:
            return bgzf.pack(data)
        if self == GZIP:  # on reads this is up to 45% faster than the default, and a thousandth larger
            return library.compress(data, 1, flag=library.COMP_GZIP, mem_level=library.MEM_LEVEL_MEDIUM)
        if self == ZSTD:
            return library.compress(data, options={library.CompressionParameter.checksum_flag: True})
        return library.compress(data)


_ZSTD_SKIPPABLE = tuple(bytes([0x50 + kind]) + b"\x2a\x4d\x18" for kind in range(16))  # pzstd starts with one
GZIP = Codec("gzip", ".gz", (b"\x1f\x8b",))
BGZF = GZIP._replace(suffix=".bgz", ending=bgzf.END_MARKER)
ZSTD = Codec("zstd", ".zst", (b"\x28\xb5\x2f\xfd", *_ZSTD_SKIPPABLE))
CODECS = GZIP, ZSTD, Codec("xz", ".xz", (b"\xfd7zXZ\x00",)), Codec("bzip2", ".bz2", (b"BZh",))
_BY_SUFFIX = {codec.suffix: codec for codec in (*CODECS, BGZF)} | {".bgzf": BGZF, ".zstd": ZSTD}
LONGEST_MAGIC = 6


def codec_for_content(start: bytes) -> Codec | None:
    return next((codec for codec in CODECS if start.startswith(codec.magics)), None)


def codec_for_name(path: str | None) -> Codec | None:
    _, dot, suffix = (path or "").lower().rpartition(".")
    return _BY_SUFFIX.get(dot + suffix)


def has_whole_gzip_header(start: bytes) -> bool:
    """ISA-L loses its place in a header with optional fields, unless it gets all of it at once (RFC 1952)."""
    has_checksum, has_extra, has_name, has_comment = (bool((start[3] >> bit) & 1) for bit in (1, 2, 3, 4))
    end = 10
    if has_extra:
        end += 2 + int.from_bytes(start[end : end + 2], "little")
    for _ in range(has_name + has_comment):
        if not (end := start.find(b"\0", end) + 1):
            return False
    return end + 2 * has_checksum <= len(start)


def zstd_window(start: bytes) -> int:
    """The bytes of memory that unpacking this frame takes (RFC 8878)."""
    if len(start) < 6 or not start.startswith(ZSTD.magics[0]):
        return 0
    size_flag, is_one_segment, dictionary_flag = start[4] >> 6, (start[4] >> 5) & 1, start[4] & 3
    at = 6 - is_one_segment + (0, 1, 2, 4)[dictionary_flag]
    content = int.from_bytes(start[at : at + (is_one_segment, 2, 4, 8)[size_flag]], "little")
    if is_one_segment:
        return content
    exponent, eighths = divmod(start[5], 8)
    window = (8 + eighths) << (7 + exponent)
    return min(window, content) if size_flag else window
