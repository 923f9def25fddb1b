"""The table of each genome's taxon, as GTDB publishes it or as a spreadsheet saves it."""

import contextlib
import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rbindex.errors import InputError
from rbstream.reading.source import RAW_BYTES, Source, StreamFault, wait_for_any

ACCESSION = re.compile(r"(GC[AF]_\d{9})(?:\.\d+)?")
LINES_SAMPLED = 1000
_FIRST_SEPARATOR = re.compile(r'\s*(?:"[^"]*"|[^",;|]*)\s*([,;|])')
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Entry(NamedTuple):
    taxon: str
    place: str


def read_whole(path: str) -> bytearray:
    """Decompressed, be it a file or a pipe."""
    data, room = bytearray(), memoryview(bytearray(RAW_BYTES))
    with contextlib.closing(Source(path)) as source:
        try:
            while (size := source.read_into(room)) != 0:
                if size is None:
                    wait_for_any([source], None)
                else:
                    data += room[:size]
        except StreamFault as fault:
            raise InputError(f"{path}: {fault}") from None
    return data


def _as_text(path: str, data: bytearray) -> str:
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or a zip archive. Save the table as tab-separated text or CSV")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        return data.decode("cp1252", "replace")  # Excel's own


def _separator(text: str) -> str:
    """Lineages hold semicolons, and names commas, so it is what most lines have first."""
    lines = [line for line in text[: 200 * LINES_SAMPLED].splitlines() if line.strip()]
    if 2 * sum("\t" in line for line in lines) >= len(lines):
        return "\t"
    firsts = Counter(found[1] for line in lines if (found := _FIRST_SEPARATOR.match(line)))
    return firsts.most_common(1)[0][0] if firsts else "\t"


def _rows(path: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each line by itself, so that a stray quote cannot swallow those that follow."""
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        try:
            has_quotes = '"' in line
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if has_quotes else None
        except csv.Error as error:
            raise InputError(f"{path}, line {number:,}: {error}. Is this a table of genomes and taxa?") from None
        if filled := [cell for cell in map(str.strip, cells or line.split(separator)) if cell]:
            yield number, filled


def read_table(path: str, genomes: list[str]) -> list[list[Entry]]:
    """Each genome's entries: those with its name, or else those with its accession. Other lines are passed over."""
    text = _as_text(path, read_whole(path))
    separator, names = _separator(text), set(genomes)
    accessions = {form for name in genomes if (found := ACCESSION.search(name)) for form in found.group(0, 1)}
    by_name, by_accession = defaultdict[str, list[Entry]](list), defaultdict[str, list[Entry]](list)
    for number, (name, *taxon) in _rows(path, text, separator):
        found = ACCESSION.search(name)
        if name in names or (found and found[0] in accessions):
            place = f"{path}, line {number:,}"
            if not taxon or (len(taxon) > 1 and separator != ";"):
                raise InputError(
                    f"{place}: {name} has {len(taxon)} columns after it. Give one, after a tab: "
                    "its lineage between semicolons, or its taxid"
                )
            by_name[name].append(Entry(";".join(taxon), place))
            if found:
                by_accession[found[0]].append(by_name[name][-1])

    def entries_of(genome: str) -> list[Entry]:
        found = ACCESSION.search(genome)
        return by_name[genome] or (by_accession[found[0]] or by_accession[found[1]] if found else [])

    entries = list(map(entries_of, genomes))
    if missing := [genome for genome, own in zip(genomes, entries, strict=True) if not own]:
        others = f", nor for {len(missing) - 1:,} more of the index" * (len(missing) > 1)
        raise InputError(
            f"{path}: there is no line for the genome {missing[0]}{others}. "
            "Each needs one with its name or its accession, a tab, and its taxon"
        )
    return entries
