"""The compression formats. In each, members laid end to end make a valid file, so workers compress chunks apart."""

import importlib
import sys
from typing import Any, NamedTuple


class Codec(NamedTuple):
    name: str
    suffix: str
    magics: tuple[bytes, ...]

    def _library(self) -> Any:
        zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return importlib.import_module(
            {"gzip": "isal.igzip_lib", "zstd": zstd, "xz": "lzma", "bzip2": "bz2"}[self.name]
        )

    def decompressor(self) -> Any:
        """An object like `bz2.BZ2Decompressor`, for one member."""
        library = self._library()
        if self is GZIP:
            return library.IgzipDecompressor(flag=library.DECOMP_GZIP)
        return getattr(
            library, {"zstd": "ZstdDecompressor", "xz": "LZMADecompressor", "bzip2": "BZ2Decompressor"}[self.name]
        )()

    def compress(self, data: Any) -> bytes:
        library = self._library()
        return library.compress(data, flag=library.COMP_GZIP) if self.name == "gzip" else library.compress(data)


GZIP = Codec("gzip", ".gz", (b"\x1f\x8b",))
_ZSTD_SKIPPABLE = tuple(bytes([0x50 + kind]) + b"\x2a\x4d\x18" for kind in range(16))  # pzstd starts with one
CODECS = (
    GZIP,
    Codec("zstd", ".zst", (b"\x28\xb5\x2f\xfd", *_ZSTD_SKIPPABLE)),
    Codec("xz", ".xz", (b"\xfd7zXZ\x00",)),
    Codec("bzip2", ".bz2", (b"BZh",)),
)
LONGEST_MAGIC = 6


def codec_for_content(start: bytes) -> Codec | None:
    return next((codec for codec in CODECS if start.startswith(codec.magics)), None)


def codec_for_name(path: str | None) -> Codec | None:
    return next((codec for codec in CODECS if path and path.lower().endswith(codec.suffix)), None)
