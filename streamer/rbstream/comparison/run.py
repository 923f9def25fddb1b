"""Holds a whole run, and writes it as a table. As objects, a thousand samples' lines would take gigabytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgspec
import numpy as np

from rbindex.arrays import Array, Records
from rbindex.profiling.abundance import FINDINGS, HOST, TAXON_COLUMNS, Abundance
from rbstream.comparison.background import Controls
from rbstream.comparison.summaries import Sample, read_summary
from rbstream.writing.cells import as_cell

WHERE_ABSENT = {"finding": "absent", "identity": "NA", "breadth": "NA", "genome": "NA"}  # the amounts are 0
CELL = np.dtype([("taxon", "i4"), ("finding", "i1"), ("fragments", "i8"), ("per_million", "f8")])
FINDING_CODES = {finding: code for code, finding in enumerate(FINDINGS)}

TaxonKey = tuple[int, str, str]  # its taxid, name and rank


class Part(NamedTuple):
    """A sample's share of the run."""

    sample: Sample
    cells: Records  # one for each line of its profile, numbered by `Run.taxa`
    text: str  # its lines of the table, or a line for each of its values in the matrix


def part_of(sample: Sample, profile: Records, text: str = "") -> tuple[Part, list[TaxonKey]]:
    cells = np.zeros(len(profile), CELL)
    cells["finding"] = list(map(FINDING_CODES.__getitem__, profile["finding"]))
    cells["fragments"], cells["per_million"] = profile["estimated_fragments"], profile["per_million"]
    return Part(sample, cells, text), profile[list(TAXON_COLUMNS)].tolist()


def texts_of(column: Array) -> list[str]:
    """Numbers come as `str` writes them. msgspec is five times as fast, but has its own way with exponents."""
    values = column.tolist()
    if column.dtype == object or not values:
        return list(map(as_cell, values))
    texts = msgspec.json.encode(values)[1:-1].decode().split(",")
    for at in np.flatnonzero((column != 0) & ((column < 1e-4) | (column >= 1e16))).tolist():
        texts[at] = str(values[at])
    return texts


@dataclass
class SampleJob:
    controls: Controls
    matrix: str | None  # the column

    def __call__(self, path: str) -> tuple[Part, list[TaxonKey]]:
        sample, profile = read_summary(path)
        levels = self.controls.mark_background(sample, profile)
        if self.matrix:
            lines = texts_of(profile[self.matrix])
        else:
            columns = map(texts_of, (*(profile[column] for column in Abundance._fields), levels))
            lines = list(map("\t".join, zip([as_cell(sample.name)] * len(profile), *columns, strict=True)))
        return part_of(sample, profile, "\n".join([*lines, ""]))


class Run:
    def __init__(self) -> None:
        self.samples, self.controls = list[Part](), list[Part]()
        self._numbers: dict[TaxonKey, int] = {}

    @property
    def taxa(self) -> list[TaxonKey]:
        return list(self._numbers)

    def add(self, part: Part, taxa: list[TaxonKey], is_control: bool = False) -> None:
        cells, numbers = part.cells.copy(), self._numbers  # they may be a view of a worker's slot
        cells["taxon"] = [numbers.setdefault(taxon, len(numbers)) for taxon in taxa]
        (self.controls if is_control else self.samples).append(part._replace(cells=cells))

    def table(self) -> Iterator[str]:
        yield "\t".join(("sample", *Abundance._fields, "control_per_million")) + "\n"
        yield from (part.text for part in self.samples)

    def matrix(self, column: str) -> Iterator[str]:
        """Without the host. The taxon with most fragments comes first."""
        names, taxa = [as_cell(part.sample.name) for part in self.samples], self.taxa
        yield "\t".join((*TAXON_COLUMNS, *names)) + "\n"
        cells, owners = all_cells(self.samples)
        values = [value for part in self.samples for value in part.text.splitlines()]
        for own in by_taxon(cells, np.flatnonzero(cells["finding"] != FINDING_CODES[HOST])):
            taxid, name, rank = taxa[cells["taxon"][own[0]]]
            row = [WHERE_ABSENT.get(column, "0")] * len(names)
            for cell, owner in zip(own.tolist(), owners[own].tolist(), strict=True):
                row[owner] = values[cell]
            yield "\t".join((str(taxid), as_cell(name), as_cell(rank), *row)) + "\n"


def all_cells(parts: Sequence[Part]) -> tuple[Records, Array]:
    """And the number of each one's part."""
    owners = np.repeat(np.arange(len(parts)), [len(part.cells) for part in parts])
    return np.concatenate([part.cells for part in parts]), owners


def by_taxon(cells: Records, chosen: Array) -> list[Array]:
    """The chosen cells of each taxon that has any, from the taxon with most fragments down."""
    taxa = cells["taxon"][chosen]
    ranks = np.argsort(-np.bincount(taxa, cells["fragments"][chosen]), kind="stable").argsort()
    order = np.argsort(ranks.astype(np.min_scalar_type(len(ranks)))[taxa], kind="stable")  # short ones go by radix
    return np.split(chosen[order], np.flatnonzero(np.diff(taxa[order])) + 1) if len(chosen) else []
