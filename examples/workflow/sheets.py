"""Reads the workflow's list of genomes and its sample sheet, as people and spreadsheets save them."""

import csv
import logging
import os
import re
from pathlib import Path
from typing import NamedTuple

READ_SUFFIX = re.compile(r"\.(u?bam|fq|fastq|fa|fasta|fna|fas|fsa|ffn|mfa)(\.(gz|bgzf?|zst|xz|bz2))?$", re.IGNORECASE)
HEADINGS = {  # in lower case, and without all but letters and digits
    "sample": ("sample", "samples", "sampleid", "samplename", "name", "id"),
    "reads": ("reads", "read", "reads1", "read1", "r1", "fastq", "fastq1", "fq1"),
    "mates": ("mates", "mate", "reads2", "read2", "r2", "fastq2", "fq2"),
    "control": ("control", "controls", "iscontrol", "negativecontrol", "blank"),
    "type": ("type", "sampletype"),
}
NOTHING = "", "na", "n/a", "#n/a", "none", "null", "-"
IS_CONTROL = dict.fromkeys(("yes", "y", "true", "1", "x", "control", "blank", "negative", "ntc"), True)
IS_CONTROL |= dict.fromkeys((*NOTHING, "no", "n", "false", "0", "sample"), False)
CONTROL_TYPES = "control", "blank", "negative", "negativecontrol", "notemplatecontrol", "ntc"  # MinKNOW's among them
BARCODE = re.compile(r"barcode[0-9]+", re.IGNORECASE)
ALIAS = re.compile(r"(bam|fastq)_(pass|fail)/(?!unclassified$|[0-9]{1,3}$).+")  # MinKNOW's; 0 and 1 are batches

log = logging.getLogger(__name__)


class SheetError(ValueError):
    pass


class Sample(NamedTuple):
    paths: list[str]  # one or two files or folders
    is_control: bool


def _lines(path: Path) -> list[str]:
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SheetError(f"{path}: this is a workbook. Save it as tab-separated text or CSV")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16").splitlines()
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be").splitlines()
    try:
        return data.decode("utf-8-sig").splitlines()
    except UnicodeError:
        return data.decode("cp1252", "replace").splitlines()  # Excel's own


def _beside(listing: Path, path: str) -> str:
    return str((listing.parent / path).absolute())


def _unquoted(cell: str) -> str:
    """Between tabs, quotes are text unless they enclose the whole cell."""
    found = re.fullmatch(r'"((?:[^"]|"")*)"', cell := cell.strip())
    return found[1].replace('""', '"').strip() if found else cell


def read_genomes(listing: Path) -> list[str]:
    if not (paths := [_beside(listing, _unquoted(line)) for line in _lines(listing) if line.strip()]):
        raise SheetError(f"{listing}: it names no genome")
    return paths


def files_in(path: str) -> list[str]:
    """A folder's files are a job's inputs, so that a new or changed one screens the sample again."""
    found = []
    for folder, folders, files in os.walk(path, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [os.path.join(folder, name) for name in files if READ_SUFFIX.search(name) and name[0] != "."]
    return sorted(found) or [path]


def _cells(line: str, separator: str) -> list[str]:
    if separator == "\t":
        return list(map(_unquoted, line.split("\t")))
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def _columns(cells: list[str]) -> dict[str, int]:
    headings = list(map(_plain, cells))
    known = ((column, heading) for column, own in HEADINGS.items() for heading in reversed(own))
    return {column: headings.index(heading) for column, heading in known if heading in headings}


def _layout(sheet: Path, lines: list[str]) -> tuple[str, dict[str, int], int]:
    """The separator, the columns, and the number of lines before the first sample."""
    for number, line in enumerate(lines):
        for separator in "\t,;|":
            cells = _cells(line, separator)
            if (columns := _columns(cells)).keys() >= {"sample", "reads"}:
                if not any(cells[(after := columns["reads"] + 1) : after + 1]):
                    columns.setdefault("mates", after)  # its heading was left out
                return separator, columns, number + 1
            if len(cells) > 1 and READ_SUFFIX.search(cells[1]) and not any(map(str.strip, lines[:number])):
                return separator, {"sample": 0, "reads": 1, "mates": 2}, number
    raise SheetError(f"{sheet}: it needs a header with the tab-separated columns `sample`, `reads` and maybe `mates`")


def _sample(sheet: Path, place: str, cells: list[str], columns: dict[str, int]) -> tuple[str, Sample]:
    values = {column: "".join(cells[number : number + 1]) for column, number in columns.items()}
    name, reads, mates = (values.get(column, "") for column in ("sample", "reads", "mates"))
    if not (name and reads):
        raise SheetError(f"{place}: the columns `sample` and `reads` need a value")
    paths = [reads] if mates.lower() in NOTHING else [reads, mates]
    for number, cell in enumerate(cells):
        is_reads = READ_SUFFIX.search(cell) or cell == reads
        if is_reads and number not in columns.values() and len(paths) == 1:
            raise SheetError(
                f"{place}: {cell} would not be read. If it holds the second reads, call its column `mates`"
            )
    if (is_control := IS_CONTROL.get(values.get("control", "").lower())) is None:
        raise SheetError(
            f"{place}: `control` has {values['control']!r}. Write yes for a blank, and no or nothing otherwise"
        )
    if "control" not in values:
        is_control = _plain(values.get("type", "")) in CONTROL_TYPES
    return name, Sample([_beside(sheet, path) for path in paths], is_control)


def _barcode_folder(folder: str, file: str) -> Path | None:
    """The folder below this one that holds the file, and is a barcode's."""
    for step in list(Path(file).relative_to(folder).parents)[-2::-1]:
        own = Path(folder, step)
        if BARCODE.fullmatch(own.name) or ALIAS.fullmatch(f"{own.parent.name}/{own.name}"):
            return own
    return None


def _barcode_folders(folder: str) -> dict[str, str]:
    """By barcode. If there are any, the reads that are in none of them are left out."""
    found, others = dict[str, str](), list[str]()
    for file in files_in(folder):
        if (own := _barcode_folder(folder, file)) is None:
            others.append(file)
        elif (first := found.setdefault(own.name, str(own))) != str(own):
            raise SheetError(f"{first} and {own} are of one barcode. Name the folder to read, such as fastq_pass")
    if found and others:
        log.warning("%s: leaving out the reads that have no barcode, such as %s", folder, others[0])
    return found if len(found) > 1 or others else {}


def _by_barcode(samples: dict[str, Sample]) -> dict[str, Sample]:
    """A barcode that has a line of its own keeps that line's name, and may be a control."""
    listed, split = {os.path.realpath(sample.paths[0]) for sample in samples.values()}, dict(samples)
    for name, sample in samples.items():
        barcodes = _barcode_folders(sample.paths[0]) if len(sample.paths) == 1 else {}
        for barcode, folder in barcodes.items():
            split.pop(name, None)
            if os.path.realpath(folder) not in listed:
                if (own := f"{name}_{barcode}") in split:
                    raise SheetError(f"{own} is the name of a sample, and of a barcode of {name}. Rename the sample")
                split[own] = sample._replace(paths=[folder])
    return split


def read_samples(sheet: Path) -> dict[str, Sample]:
    lines, samples = _lines(sheet), dict[str, Sample]()
    separator, columns, start = _layout(sheet, lines)
    for number, line in enumerate(lines[start:], start + 1):
        cells, place = _cells(line, separator), f"{sheet}, line {number}"
        if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        name, sample = _sample(sheet, place, cells, columns)
        if name in samples:
            raise SheetError(f"{place}: {name} comes twice. Rename it, or put one sample's lanes in a folder")
        if name in (".", "..") or re.search(r"[/{}\x00-\x1f]", name):
            raise SheetError(f"{place}: {name!r} cannot be a folder's name. Use no /, braces or control characters")
        samples[name] = sample
    if all(sample.is_control for sample in samples.values()):
        raise SheetError(f"{sheet}: it names no sample{' but controls' * bool(samples)}")
    return _by_barcode(samples)
