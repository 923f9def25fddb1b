"""The kinds of table that give taxa. Each is known by its first lines, whatever the file is called."""

import csv
import itertools
import json
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple, Protocol

from rbindex.errors import InputError
from rbstream.taxa.lineages import ALL_RANKS, Named, TableLine, levels_from_columns

ALL_CELLS = 1 << 30  # as `name_cells`, if a name may lie anywhere in a line
LINES_SAMPLED, LINES_ABOVE_HEADER = 1000, 20
# Headings, in lower case and with _ between words. The first of each kind that a table has is taken.
TAXID_HEADINGS = "taxid", "tax_id", "ncbi_taxid", "taxon_id", "taxonomy_id", "organism_taxonomic_id"
LINEAGE_HEADINGS = "classification", "gtdb_taxonomy", "lineage"
VAGUE_HEADINGS = "taxonomy", "taxon"
NAME_HEADINGS = "assembly_accession", "accession", "user_genome", "genome", "sequence", "seqid", "id", "file", "path"
SUMMARY_TAXID = 5  # the column in NCBI's assembly_summary.txt

_FIRST_SEPARATOR = re.compile(r'\s*(?:"[^"]*"|[^",;|]*)\s*([,;|])')
_SPACED_LINEAGE = re.compile(r"\s*([^,;]*?[^\s,;|])\s+([a-z]{1,2}__.*)", re.IGNORECASE)
_SPACED_TAXID = re.compile(r"\s*([^,;]*[^\s,;|])\s+([0-9]+)\s*")
_SUMMARY_LINE = re.compile(r"GC[AF]_[0-9]{9}\.[0-9]+\t(?:[^\t]*\t){4}[0-9]+\t[0-9]+\t")
_ACCESSION_LINE = re.compile(r"([^\t]+)\t\1\.[0-9]+\t[0-9]+\t[^\t]*\Z")
_PRELIMINARY_LINE = re.compile(r"TAXID\t\S+\t[0-9]+|ACCNUM\t\S+\t\S+")  # Kraken 2's
_UNPLACED = re.compile(r"Unclassified(?: (Bacteria|Archaea))?")  # GTDB-Tk's word


class Layout(Protocol):
    @property
    def name_cells(self) -> int:
        """A line's names lie before so many tabs."""

    def read(self, line: str, place: str) -> list[TableLine]: ...


def _cells(line: str, separator: str, place: str) -> list[str]:
    """Each line is parsed alone, so that a stray quote cannot swallow the next."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"{place}: {error}. Is this a table of genomes and taxa?") from None


class TwoColumns(NamedTuple):
    """A name, and its lineage or taxid."""

    separator: str

    @property
    def name_cells(self) -> int:
        return 1

    def read(self, line: str, place: str) -> list[TableLine]:
        name, *taxon = list(filter(None, _cells(line, self.separator, place))) or [""]
        if not taxon and " " in name:  # a line that was added by hand
            return Spaced(has_taxids=not _SPACED_LINEAGE.fullmatch(name)).read(name, place)
        fault = ""
        if len(taxon) > 1 and (self.separator != ";" or any(";" in cell for cell in taxon)):
            fault = (
                f"{name} has {len(taxon)} columns after it. Give one, after a tab: its lineage between semicolons, "
                "or its taxid. Or name the columns in a header, such as genome, lineage and taxid"
            )
        return [TableLine(name, ";".join(taxon), place, fault)]


class Spaced(NamedTuple):
    """Two columns between spaces. Either may hold spaces too."""

    has_taxids: bool

    @property
    def name_cells(self) -> int:
        return ALL_CELLS

    def read(self, line: str, place: str) -> list[TableLine]:
        found = (_SPACED_TAXID if self.has_taxids else _SPACED_LINEAGE).fullmatch(line)
        name, taxon = found.groups() if found else [*line.split(maxsplit=1), "", ""][:2]
        return [TableLine(name.strip('"'), taxon.strip().strip('"'), place)]


class Columns(NamedTuple):
    separator: str
    names: list[int]
    taxon: int | dict[str, int]  # its column, or that of each rank

    @property
    def name_cells(self) -> int:
        return max(self.names) + 1

    def read(self, line: str, place: str) -> list[TableLine]:
        cells = dict(enumerate(_cells(line, self.separator, place)))
        taxon: Named | str
        if isinstance(self.taxon, dict):
            taxon = levels_from_columns({rank: cells.get(column, "") for rank, column in self.taxon.items()})
        elif unplaced := _UNPLACED.fullmatch(taxon := cells.get(self.taxon, "")):
            taxon = f"d__{unplaced[1]}" if unplaced[1] else "root"
        if taxon == "0":  # accession2taxid's way to give none
            return []
        return [TableLine(cells[column], taxon, place) for column in self.names if cells.get(column)]


class DataReport:
    """The JSON lines of NCBI's `datasets`, of assemblies or of viruses."""

    name_cells = ALL_CELLS

    def read(self, line: str, place: str) -> list[TableLine]:
        if not line.strip():
            return []
        try:
            record = json.loads(line)
            organism = record.get("organism") or record["virus"]
            return [TableLine(str(record["accession"]), str(organism.get("taxId") or organism["tax_id"]), place)]
        except (ValueError, LookupError, AttributeError, RecursionError):
            raise InputError(
                f"{place}: this is no whole record with an accession and a taxid. "
                "Give the assembly_data_report.jsonl of NCBI's download"
            ) from None


def _separator(lines: list[str]) -> str:
    """Lineages hold semicolons, and names commas, so it is what most lines have first."""
    if 2 * sum("\t" in line for line in lines) >= len(lines):
        return "\t"
    firsts = Counter(found[1] for line in lines if (found := _FIRST_SEPARATOR.match(line)))
    return firsts.most_common(1)[0][0] if firsts else " "


def _is_spaced(lines: list[str], separator: str, genomes: Collection[str]) -> bool:
    if separator in "\t ":
        return separator == " "
    firsts = [line.partition(separator)[0].strip() for line in lines if separator in line]
    if separator == ";" and all(" " in name and '"' not in name and name not in genomes for name in firsts):
        return True
    return 2 * sum(any(form.fullmatch(line) for form in (_SPACED_LINEAGE, _SPACED_TAXID)) for line in lines) > len(
        lines
    )


def _by_header(cells: list[str], width: int, separator: str, wants_taxids: bool) -> Columns | None:
    """`width` is that of the next line. R writes no heading above its row names."""
    headings = [re.sub(r"[\s-]+", "_", cell.lstrip("# ").lower()) for cell in cells]
    if headings[0] in ALL_RANKS and width == len(headings) + 1:
        headings.insert(0, "")

    def column(wanted: tuple[str, ...]) -> list[int]:
        return [headings.index(heading) for heading in wanted if heading in headings]

    taxids, vague = column(TAXID_HEADINGS), column(VAGUE_HEADINGS)
    ranks = {rank: headings.index(rank) for rank in ALL_RANKS if rank in headings}
    choices: list[int | dict[str, int]] = [*taxids * wants_taxids, *column(LINEAGE_HEADINGS)]
    choices += [*[ranks] * (len(ranks) > 1), *vague, *[ranks] * len(ranks), *taxids]
    others = sorted({*range(len(headings))} - {*taxids, *vague, *column(LINEAGE_HEADINGS), *ranks.values()})
    filled = [number for number, heading in enumerate(headings) if heading]
    is_two_columns = len(filled) <= 2 and len(ranks) < 2 and filled[:1] != choices[:1]
    if not (choices and others) or is_two_columns:
        return None
    return Columns(separator, column(("accession.version",)) or sorted({others[0], *column(NAME_HEADINGS)}), choices[0])


def layout_of(first_lines: list[str], path: str, genomes: Collection[str], wants_taxids: bool) -> Layout:
    """Of a table with both taxids and lineages, the kind that is wanted is read."""
    lines = [line for line in first_lines[:LINES_SAMPLED] if line.strip()]
    if lines and re.match(r'\s*\{\s*("|\Z)', lines[0]):
        return DataReport()
    if lines and lines[0].startswith(">") and re.fullmatch("[ACGTUNacgtun]+", "".join(lines[1:2])):
        raise InputError(f"{path}: this is a FASTA file, not a table of genomes and taxa")
    if lines and all(map(_PRELIMINARY_LINE.fullmatch, lines[:2])):
        raise InputError(
            f"{path}: this is Kraken's prelim_map.txt, a working file that may lack taxids. "
            "Give the seqid2taxid.map of the built database instead"
        )
    data = [line for line in lines if not line.startswith("#")] or lines
    separator = _separator(data)
    if _is_spaced(data, separator, genomes):
        return Spaced(wants_taxids or all(map(_SPACED_TAXID.fullmatch, data[1:] or data)))
    rows = [_cells(line, separator, path) for line in lines[:LINES_ABOVE_HEADER]]
    for cells, below in itertools.pairwise([*rows, []]):
        if layout := _by_header(cells, len(below), separator, wants_taxids):
            return layout
    if any(map(_SUMMARY_LINE.match, data)):  # as grep leaves them, without their headers
        return Columns("\t", [0], SUMMARY_TAXID)
    return Columns("\t", [1], 2) if any(map(_ACCESSION_LINE.match, data)) else TwoColumns(separator)
