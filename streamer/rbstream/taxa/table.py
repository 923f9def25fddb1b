"""Streams a table of taxa, which may have hundreds of millions of lines, and keeps those that may be wanted."""

import codecs
import contextlib
import itertools
from collections.abc import Collection, Iterator

from rbindex.errors import InputError
from rbstream.reading.sources.source import Source, blocks_of
from rbstream.running.progress import Progress
from rbstream.taxa.layouts import layout_of
from rbstream.taxa.lineages import TableLine
from rbstream.taxa.prefilter import Prefilter

LONGEST_LINE = 16 << 20
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def _without_utf16(source: Source) -> Iterator[bytes]:
    blocks = blocks_of(source)
    first = next(blocks).removeprefix(codecs.BOM_UTF8)
    if first.startswith(_WORKBOOKS):
        raise InputError(
            f"{source.name}: this is a workbook or a zip archive. Save the table as tab-separated text or CSV"
        )
    blocks = itertools.chain([first], blocks)
    if (has_mark := first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))) or 0 in first[:2]:
        encoding = "utf-16" if has_mark else "utf-16-le" if first[0] else "utf-16-be"
        return map(str.encode, codecs.iterdecode(blocks, encoding, "replace"))
    return blocks


def _as_utf8(lines: bytes) -> bytes:
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return lines if lines.isascii() else lines.decode().encode()
    except UnicodeError:
        return lines.decode("cp1252", "replace").encode()  # Excel's own


def _whole_lines(source: Source) -> Iterator[bytes]:
    """Blocks of UTF-8 that each end in a newline."""
    rest = b""
    for block in _without_utf16(source):
        rest += block
        if cut := rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1:
            yield _as_utf8(rest[:cut])
            rest = rest[cut:]
        elif len(rest) > LONGEST_LINE:
            raise InputError(f"{source.name}: a line is longer than 16 MiB. Is this a table of genomes and taxa?")
    yield _as_utf8(rest + b"\n")


class Table:
    def __init__(
        self, path: str, genomes: Collection[str], prefilter: Prefilter, wants_taxids: bool, progress: Progress
    ) -> None:
        self.lines: list[TableLine] = []
        with contextlib.closing(Source(path)) as source:
            self.name, blocks, before = source.name, _whole_lines(source), 0
            first = b"".join(itertools.islice(blocks, 2))  # a last line without a newline comes by itself
            self._first_lines = first.decode().split("\n")
            self._layout = layout_of(self._first_lines, self.name, genomes, wants_taxids)
            progress.expect([source.size])
            for block in itertools.chain([first], blocks):
                passed, count = prefilter.lines(block, self._layout.name_cells)
                for number, line in passed:
                    self.lines += self._read(line.decode(), before + number)
                before += count
                progress.show(f"reading the taxonomy: {before:,} lines", source.consumed)

    def _read(self, line: str, number: int) -> list[TableLine]:
        return self._layout.read(line, f"{self.name}, line {number + 1:,}")

    def first_lines(self) -> Iterator[TableLine]:
        """Wanted or not."""
        for number, line in enumerate(self._first_lines):
            yield from self._read(line, number)
