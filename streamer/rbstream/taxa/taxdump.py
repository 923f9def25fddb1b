"""NCBI's taxonomy dump. It has millions of lines and an index needs few, so only their leading taxids are parsed."""

import os
import re

import numpy as np

from rbindex.classification.taxonomy import NO_RANK, ROOT, Lineage, Taxon
from rbindex.errors import InputError
from rbstream.taxa.table import TableLine, read_whole

FILES = "nodes.dmp", "names.dmp", "merged.dmp"
MOST_DIGITS = 12
_TAXID = re.compile(rf"([0-9]{{1,{MOST_DIGITS}}})(?:[.,]0{{1,2}})?")  # a spreadsheet may add decimals


def taxid_in(text: str) -> int | None:
    return int(found[1]) if (found := _TAXID.fullmatch(text)) else None


def _cells(line: str) -> list[str]:
    """The first four. A name may hold a bar, but no tab."""
    return [cell.strip() for cell in line.split("\t|" if "\t|" in line else "|", 4)[:4]]


class _Dump:
    def __init__(self, path: str, is_needed: bool = True) -> None:
        if is_needed and not os.path.exists(path):
            raise InputError(f"{path}: there is no such file. Give the folder into which taxdump.tar.gz was unpacked")
        self.path, self._data = path, read_whole(path) if os.path.exists(path) else bytearray()
        self._data += b"\n" + bytes(MOST_DIGITS)
        data = np.frombuffer(self._data, np.uint8)
        starts = np.append(0, np.flatnonzero(data == ord("\n"))[:-1] + 1)
        taxids, is_number = np.zeros_like(starts), np.ones(len(starts), np.bool_)
        for offset in range(MOST_DIGITS):
            digits = data[offset:][starts] - np.uint8(ord("0"))
            is_number &= digits < 10
            if not is_number.any():
                break
            taxids = np.where(is_number, 10 * taxids + digits, taxids)
        order = np.argsort(taxids, kind="stable")
        self._taxids, self._starts = taxids[order], starts[order]

    def rows(self, taxid: int) -> list[list[str]]:
        first, end = self._taxids.searchsorted(taxid), self._taxids.searchsorted(taxid + 1)
        lines = (self._data[start : self._data.index(b"\n", start)] for start in self._starts[first:end].tolist())
        return [_cells(line.decode(errors="replace")) for line in lines]


class Taxdump:
    def __init__(self, folder: str) -> None:
        nodes, names, merged = (os.path.join(folder, name) for name in FILES)
        self._nodes, self._names, self._merged = _Dump(nodes), _Dump(names), _Dump(merged, is_needed=False)
        self._known: dict[int, tuple[Taxon, int]] = {}

    def _taxon_and_parent(self, taxid: int) -> tuple[Taxon, int]:
        if taxid not in self._known:
            row = next(iter(self._nodes.rows(taxid)), [])
            if len(row) < 3 or (parent := taxid_in(row[1])) is None:
                raise InputError(
                    f"{self._nodes.path}: taxid {taxid} has no line with its parent and rank. Download it again"
                )
            names = [row[1] for row in self._names.rows(taxid) if row[3:4] == ["scientific name"]]
            if not names:
                raise InputError(f"{self._names.path}: taxid {taxid} has no scientific name. Download it again")
            self._known[taxid] = Taxon(taxid, " ".join(names[0].split()), row[2] or NO_RANK), parent
        return self._known[taxid]

    def _current(self, genome: str, entry: TableLine) -> int:
        if (taxid := taxid_in(entry.taxon)) is None:
            raise InputError(f"{entry.place}: {genome} has {entry.taxon!r}, not a taxid. Lineages need no --taxdump")
        seen = set()
        while not (taxid and self._nodes.rows(taxid)):
            seen.add(taxid)
            taxid = next((taxid_in(row[1]) for row in self._merged.rows(taxid) if row[1:]), None)
            if taxid is None or taxid in seen:
                raise InputError(
                    f"{entry.place}: the taxid {entry.taxon} of {genome} is not in {self._nodes.path}. "
                    "Correct it, or get a newer dump, with its merged.dmp"
                )
        return taxid

    def lineage(self, genome: str, entry: TableLine) -> Lineage:
        taxid, upward = self._current(genome, entry), dict[int, Taxon]()
        while taxid != ROOT.taxid:
            if taxid in upward:
                raise InputError(f"{self._nodes.path}: taxid {taxid} is its own ancestor. Mend this loop in the nodes")
            upward[taxid], parent = self._taxon_and_parent(taxid)
            taxid = parent
        return tuple(reversed(upward.values()))
