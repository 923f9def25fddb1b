"""NCBI's taxonomy dump. It has millions of lines and an index needs few, so only their leading taxids are parsed."""

import contextlib
import os
import tarfile
import zipfile
import zlib

import numpy as np

from rbindex.classification.taxonomy import NO_RANK, ROOT, Lineage, Taxon
from rbindex.errors import InputError
from rbstream.reading.sources.source import UNPACKED_BYTES, Source, blocks_of
from rbstream.taxa.lineages import MOST_DIGITS, TableLine, taxid_in

FILES = NODES, NAMES, MERGED, DELETED = "nodes.dmp", "names.dmp", "merged.dmp", "delnodes.dmp"
ADVICE = "Give NCBI's taxdump.tar.gz, or the folder into which it was unpacked"


def dump_files(dump: str) -> dict[str, str]:
    """The paths of the FILES that are there; none for an archive. A Kraken database has them in a subfolder."""
    if os.path.isfile(dump) and os.path.basename(dump).removesuffix(".gz") in FILES:
        dump = os.path.dirname(dump)
    for folder in dump, os.path.join(dump, "taxonomy"):
        paths = ((name, os.path.join(folder, name + suffix)) for suffix in (".gz", "") for name in FILES)
        if found := {name: path for name, path in paths if os.path.exists(path)}:
            return found
    return {}


def _read_whole(path: str) -> bytearray:
    data = bytearray()
    with contextlib.closing(Source(path)) as source:
        for block in blocks_of(source):
            data += block
    return data


def _unpacked(path: str) -> dict[str, bytearray]:
    found = {}
    try:
        if os.path.isfile(path) and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as zipped:
                members = {os.path.basename(member): member for member in zipped.namelist()}
                return {name: bytearray(zipped.read(members[name])) for name in FILES if name in members}
        with tarfile.open(path, "r|*") as archive:
            for member in archive:
                if (name := os.path.basename(member.name)) in FILES and member.isfile():
                    file, found[name] = archive.extractfile(member), bytearray()
                    while file and (block := file.read(UNPACKED_BYTES)):
                        found[name] += block
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path}: this is no whole archive ({error}). {ADVICE}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. {ADVICE}") from None
    return found


def _cells(line: str) -> list[str]:
    """The first four. A name may hold a bar, but no tab."""
    return [cell.strip() for cell in line.split("\t|" if "\t|" in line else "|", 4)[:4]]


class _Dump:
    def __init__(self, path: str, content: bytearray) -> None:
        self.path, self._data = path, content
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
    def __init__(self, dump: str) -> None:
        paths = dump_files(dump)
        is_folder = paths or os.path.isdir(dump)
        contents = {name: _read_whole(path) for name, path in paths.items()} if is_folder else _unpacked(dump)
        paths = {name: os.path.join(dump, name) for name in FILES} | paths
        if missing := [name for name in (NODES, NAMES) if name not in contents]:
            raise InputError(f"{paths[missing[0]]}: there is no such file. {ADVICE}")
        self._nodes, self._names, self._merged, self._deleted = (
            _Dump(paths[name], contents.pop(name, bytearray())) for name in FILES
        )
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
            has = repr(entry.taxon) if isinstance(entry.taxon, str) else "names of ranks"
            raise InputError(f"{entry.place}: {genome} has {has}, not a taxid. Lineages need no --taxdump")
        seen = set()
        while not (taxid and self._nodes.rows(taxid)):
            if taxid and self._deleted.rows(taxid):
                raise InputError(
                    f"{entry.place}: NCBI has deleted the taxid {entry.taxon} of {genome} ({self._deleted.path}). "
                    "Look up its present one, or leave it out of the index"
                )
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
