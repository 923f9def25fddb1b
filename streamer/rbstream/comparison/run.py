"""Holds a whole run, and writes it as a table or as a page, whose words are in writing/run.html.

The run is held in arrays. As objects, a thousand samples' lines would take gigabytes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgspec
import numpy as np

from rbindex.arrays import Array, Records
from rbindex.profiling.abundance import BACKGROUND, FINDINGS, HOST, PRESENT, RELATIVE, TAXON_COLUMNS, Abundance
from rbstream.comparison.background import FEWEST_IN_CONTROL, Controls
from rbstream.comparison.summaries import Sample, read_summary
from rbstream.version import VERSION
from rbstream.writing.summary import as_cell, page_template

WHERE_ABSENT = {"finding": "absent", "identity": "NA", "breadth": "NA", "genome": "NA"}  # the amounts are 0
CELL = np.dtype([("taxon", "i4"), ("finding", "i1"), ("fragments", "i8"), ("per_million", "f8")])
FINDING_CODES = {finding: code for code, finding in enumerate(FINDINGS)}

TaxonKey = tuple[int, str, str]  # its taxid, name and rank
MOST_LABELLED = 6000  # cells. A larger map is drawn, and shows no numbers
MOST_LABELLED_COLUMNS = 48
MOST_ROWS = 3000
MOST_NAMED = 8  # in a list of taxa or of samples
SHADES = 5  # a tenfold step each, from under 100 reads per million
STYLES = *(f"{kind}{shade}" for kind in "pbc" for shade in range(SHADES)), "doubtful"  # the CSS classes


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
        cells, owners = _all_cells(self.samples)
        values = [value for part in self.samples for value in part.text.splitlines()]
        for own in _by_taxon(cells, np.flatnonzero(cells["finding"] != FINDING_CODES[HOST])):
            taxid, name, rank = taxa[cells["taxon"][own[0]]]
            row = [WHERE_ABSENT.get(column, "0")] * len(names)
            for cell, owner in zip(own.tolist(), owners[own].tolist(), strict=True):
                row[owner] = values[cell]
            yield "\t".join((str(taxid), as_cell(name), as_cell(rank), *row)) + "\n"


def _all_cells(parts: Sequence[Part]) -> tuple[Records, Array]:
    """And the number of each one's part."""
    owners = np.repeat(np.arange(len(parts)), [len(part.cells) for part in parts])
    return np.concatenate([part.cells for part in parts]), owners


def _by_taxon(cells: Records, chosen: Array) -> list[Array]:
    """The chosen cells of each taxon that has any, from the taxon with most fragments down."""
    taxa = cells["taxon"][chosen]
    ranks = np.argsort(-np.bincount(taxa, cells["fragments"][chosen]), kind="stable").argsort()
    order = np.argsort(ranks.astype(np.min_scalar_type(len(ranks)))[taxa], kind="stable")  # short ones go by radix
    return np.split(chosen[order], np.flatnonzero(np.diff(taxa[order])) + 1) if len(chosen) else []


class Cell(NamedTuple):
    style: str
    finding: str
    fragments: int
    per_million: float


class Row(NamedTuple):
    name: str
    present_in: list[tuple[str, int]]  # the first samples, with their fragments
    present: int  # in how many
    background: int
    cells: dict[int, Cell]  # by column, if the map is labelled
    shapes: dict[str, str]  # otherwise an SVG path for each style


class Answer(NamedTuple):
    sample: Sample
    host_share: float
    named: dict[str, list[tuple[str, int]]]  # by finding, the first taxa with their fragments
    counts: dict[str, int]


def _has(cells: Records, finding: str) -> Array:
    return cells["finding"] == FINDING_CODES[finding]


def _styles(cells: Records, in_control: Array) -> Array:
    """The number of each one's among STYLES."""
    kinds = np.select([in_control, _has(cells, PRESENT), _has(cells, BACKGROUND)], [2, 0, 1], 3)
    shades = np.log10(np.maximum(10, cells["per_million"])).astype(np.int8).clip(1, SHADES) - 1
    return (SHADES * kinds + shades * (kinds < 3)).astype(np.int8)


def _shapes(strokes: Array, styles: Array) -> dict[str, str]:
    used = np.flatnonzero(np.bincount(styles)).tolist()
    return {STYLES[style]: "".join(strokes[styles == style].tolist()) for style in used}


def _answer(part: Part, taxa: list[TaxonKey]) -> Answer:
    own = {finding: part.cells.compress(_has(part.cells, finding)) for finding in (PRESENT, BACKGROUND, RELATIVE, HOST)}
    named = {
        finding: [(taxa[taxon][1], fragments) for taxon, _, fragments, _ in cells[:MOST_NAMED].tolist()]
        for finding, cells in own.items()
    }
    host_share = float(own[HOST]["per_million"].sum()) / 1e6
    return Answer(part.sample, host_share, named, {finding: len(cells) for finding, cells in own.items()})


def as_page(run: Run, ratio: float, doubts: list[str]) -> str:
    parts, taxa, controls = run.controls + run.samples, run.taxa, len(run.controls)
    cells, owners = _all_cells(parts)
    in_control = owners < controls
    is_present, is_background = (_has(cells, finding) & ~in_control for finding in (PRESENT, BACKGROUND))
    is_drawn = is_present | is_background | (~_has(cells, HOST) & (cells["fragments"] > 0))
    counts_in_control = in_control & is_drawn & (cells["fragments"] >= FEWEST_IN_CONTROL)
    has_row = np.bincount(cells["taxon"], is_present | is_background | counts_in_control, len(taxa)) > 0
    # A control's host is drawn too, if it explains a taxon that is no host in a sample.
    groups = _by_taxon(cells, np.flatnonzero(has_row[cells["taxon"]] & (is_drawn | (in_control & _has(cells, HOST)))))
    groups.sort(key=lambda own: (-cells["fragments"][own[is_present[own]]].sum(), not is_background[own].any()))
    is_labelled = len(groups) * len(parts) <= MOST_LABELLED and len(parts) <= MOST_LABELLED_COLUMNS
    styles, columns = _styles(cells, in_control), owners + (~in_control & (controls > 0))  # a gap after the controls
    strokes = np.array([f"M{column} 1h1" for column in range(len(parts) + 1)], object)

    def row(own: Array) -> Row:
        present = own[is_present[own]]
        first = present[np.argsort(-cells["per_million"][present], kind="stable")[:MOST_NAMED]]
        labelled = {
            int(columns[at]): Cell(STYLES[styles[at]], FINDINGS[cells["finding"][at]], *cells[at].tolist()[2:])
            for at in (own if is_labelled else ())
        }
        return Row(
            name=taxa[cells["taxon"][own[0]]][1],
            present_in=[(parts[owners[at]].sample.name, int(cells["fragments"][at])) for at in first],
            present=len(present),
            background=int(np.count_nonzero(is_background[own])),
            cells=labelled,
            shapes={} if is_labelled else _shapes(strokes[columns[own]], styles[own]),
        )

    unbeatable = np.unique(cells["taxon"][counts_in_control & (cells["per_million"] * ratio > 1e6)])
    return page_template("run.html").render(
        version=VERSION,
        ratio=ratio,
        doubts=doubts,
        controls=[part.sample for part in run.controls],
        answers=[_answer(part, taxa) for part in run.samples],
        rows=list(map(row, groups[:MOST_ROWS])),
        present_taxa=len(np.unique(cells["taxon"][is_present])),
        rows_left_out=max(0, len(groups) - MOST_ROWS),
        doubtful_taxa=int(np.count_nonzero(np.bincount(cells["taxon"], is_drawn, len(taxa)).astype(bool) & ~has_row)),
        unbeatable=[taxa[taxon][1] for taxon in unbeatable],
        is_labelled=is_labelled,
        shades=[f"{10 ** (shade + 1):,}" for shade in range(SHADES)],
    )
