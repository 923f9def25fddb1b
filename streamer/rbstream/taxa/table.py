"""The table of each genome's taxon, as GTDB publishes it or as a spreadsheet saves it."""

import contextlib
import csv
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rbindex.errors import InputError
from rbstream.reading.sources.source import RAW_BYTES, Source, StreamFault, wait_for_any

ACCESSION = re.compile(r"(GC[AF]_\d{9})(?:\.\d+)?")
LINES_SAMPLED = 1000
_FIRST_SEPARATOR = re.compile(r'\s*(?:"[^"]*"|[^",;|]*)\s*([,;|])')
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class TableLine(NamedTuple):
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


def _rows(path: str, text: str, separator: str, is_wanted: Callable[[str], bool]) -> Iterator[tuple[str, list[str]]]:
    """The place and the filled cells of each line whose first is wanted. A stray quote cannot swallow the next line."""
    padding = f' \t"{separator}'
    for number, line in enumerate(text.splitlines(), 1):
        first = line.lstrip(padding).partition(separator)[0]
        if not is_wanted(first.rstrip(padding).strip()) and ('"' not in line or '"' in first):
            continue  # as nearly all are, before the cost of parsing them
        place = f"{path}, line {number:,}"
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}. Is this a table of genomes and taxa?") from None
        if (filled := [cell for cell in map(str.strip, cells) if cell]) and is_wanted(filled[0]):
            yield place, filled


def read_table(path: str, genomes: list[str]) -> list[list[TableLine]]:
    """Each genome's entries: those with its name, or else those with its accession. Other lines are passed over."""
    text = _as_text(path, read_whole(path))
    separator, names = _separator(text), set(genomes)
    accessions = {form for name in genomes if (found := ACCESSION.search(name)) for form in found.group(0, 1)}
    by_name, by_accession = defaultdict[str, list[TableLine]](list), defaultdict[str, list[TableLine]](list)

    def is_wanted(name: str) -> bool:
        return name in names or bool((found := ACCESSION.search(name)) and found[0] in accessions)

    for place, (name, *taxon) in _rows(path, text, separator, is_wanted):
        if separator == ";" and " " in name and name not in names:
            raise InputError(f"{place}: {name!r} seems to run on into its lineage. Put a tab after the genome")
        if not taxon or (len(taxon) > 1 and (separator != ";" or any(";" in cell for cell in taxon))):
            raise InputError(
                f"{place}: {name} has {len(taxon)} columns after it. Give one, after a tab: "
                "its lineage between semicolons, or its taxid"
            )
        by_name[name].append(TableLine(";".join(taxon), place))
        if found := ACCESSION.search(name):
            by_accession[found[0]].append(by_name[name][-1])

    def entries_of(genome: str) -> list[TableLine]:
        found = ACCESSION.search(genome)
        return by_name[genome] or (by_accession[found[0]] or by_accession[found[1]] if found else [])

    entries = list(map(entries_of, genomes))
    if missing := [genome for genome, own in zip(genomes, entries, strict=True) if not own]:
        others = f", nor for {len(missing) - 1:,} more of the index" * (len(missing) > 1)
        raise InputError(
            f"{path}: there is no line for the genome {missing[0]}{others}. "
            "Each needs one with its name or its accession first, and then its taxon"
        )
    return entries
