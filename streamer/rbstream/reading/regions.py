"""Regions as users write them, NAME:FIRST-LAST (1-based and inclusive), and reading one from a large FASTA file.

pyfastx finds a sequence quickly, but its slices assume regular lines, and it does not notice a cut gzip stream. So it
only fetches whole records from plain files, for our parser. Whatever else there is goes through our reader.
"""

import contextlib
import logging
import os
import re
from collections.abc import Callable, Collection

from rbindex.alphabet import spell
from rbindex.arrays import Bytes
from rbindex.errors import InputError
from rbstream.reading.records.parse import Chunk, chunk_of, parse, read_name
from rbstream.reading.references import read_references
from rbstream.reading.sources.source import Source, numbers_for

log = logging.getLogger(__name__)
_RANGE = re.compile(r"(.+):([0-9][0-9,]{0,25})-([0-9][0-9,]{0,25})", re.DOTALL)

_PLAIN_FASTA = re.compile(rb">[!-~][ -~\t]*\r?\n")
LONGEST_FIRST_LINE = 4096


def names_meant(text: str) -> list[str]:
    """The sequences that `parse_region` may ask about, in its order."""
    return [text, found[1]] if (found := _RANGE.fullmatch(text)) else [text]


def parse_region(text: str, length_of: Callable[[str], int | None], where: str) -> tuple[str, int, int]:
    """The name, start and end. A name may look like a region itself, so the whole text is tried first."""
    if (length := length_of(text)) is not None:
        return text, 0, length
    found = _RANGE.fullmatch(text)
    if not found or (length := length_of(found[1])) is None:
        raise InputError(f"{where}: no sequence is called {found[1] if found else text}")
    first, last = (int(number.replace(",", "")) for number in found.groups()[1:])
    if not 1 <= first <= min(last, length):
        raise InputError(f"{where}: {text} is no region of {found[1]}, whose bases are 1 to {length:,}")
    if last > length:
        log.warning("%s ends at %d, so the region ends there too", found[1], length)
    return found[1], first - 1, min(last, length)


def _is_plain_fasta(path: str) -> bool:
    if path == "-" or not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return bool(_PLAIN_FASTA.match(file.read(LONGEST_FIRST_LINE)))


def _fetch(path: str, names: Collection[str]) -> dict[str, Bytes]:
    """The symbols of the first of `names` that pyfastx finds, if our parser agrees on its name and length."""
    import pyfastx  # not for those who only parse a region

    # A current .fxi beside the file is used. None is written: the folder may not be ours.
    is_indexed = os.path.exists(f"{path}.fxi") and os.path.getmtime(f"{path}.fxi") >= os.path.getmtime(path)
    with contextlib.suppress(RuntimeError, UnicodeError, InputError):
        fasta = pyfastx.Fasta(path, memory_index=not is_indexed)
        if name := next((name for name in names if name in fasta), None):
            reads = parse(chunk_of(fasta[name].raw.encode() + b"\n", path))
            text, starts = reads.queries
            symbols = text[starts[0] : starts[1] - 1]
            if len(reads.records) == 1 and read_name(reads, 0) == name.encode() and len(symbols) == len(fasta[name]):
                return {name: symbols}
    return {}


def _scan(path: str, names: Collection[str], lines: bool) -> dict[str, Bytes]:
    """The symbols of the first sequence with each of `names`. Reading on to the end shows damage."""
    found: dict[str, Bytes] = {}
    with contextlib.closing(Source(path, numbers_for(lines))) as source:
        for name, symbols in read_references(source):
            if os.fsdecode(name) in names:
                found.setdefault(os.fsdecode(name), symbols)
    return found


def read_region(path: str, region: str, lines: bool = False) -> tuple[Chunk, int]:
    """The region as a chunk, and its start in its sequence."""
    names = names_meant(region)
    found = (not lines and _is_plain_fasta(path) and _fetch(path, names)) or _scan(path, names, lines)
    name, start, end = parse_region(region, lambda name: len(found[name]) if name in found else None, path)
    return chunk_of(b">%s\n%s\n" % (os.fsencode(name), spell(found[name][start:end])), path), start
