"""What `compare`'s page draws. writing/run.html has its words."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Records
from rbindex.profiling.abundance import BACKGROUND, FINDINGS, HOST, PRESENT, RELATIVE
from rbstream.comparison.background import FEWEST_IN_CONTROL
from rbstream.comparison.run import FINDING_CODES, Part, Run, TaxonKey, all_cells, by_taxon
from rbstream.comparison.summaries import Sample
from rbstream.version import VERSION
from rbstream.writing.summary import page_template

MOST_LABELLED = 6000  # cells. A larger map is drawn, and shows no numbers
MOST_LABELLED_COLUMNS = 48
MOST_ROWS = 3000
MOST_NAMED = 8  # in a list of taxa or of samples
SHADES = 5  # a tenfold step each, from under 100 reads per million
STYLES = *(f"{kind}{shade}" for kind in "pbc" for shade in range(SHADES)), "doubtful"  # the CSS classes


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
    cells, owners = all_cells(parts)
    in_control = owners < controls
    is_present, is_background = (_has(cells, finding) & ~in_control for finding in (PRESENT, BACKGROUND))
    is_drawn = is_present | is_background | (~_has(cells, HOST) & (cells["fragments"] > 0))
    counts_in_control = in_control & is_drawn & (cells["fragments"] >= FEWEST_IN_CONTROL)
    has_row = np.bincount(cells["taxon"], is_present | is_background | counts_in_control, len(taxa)) > 0
    # A control's host is drawn too, if it explains a taxon that is no host in a sample.
    groups = by_taxon(cells, np.flatnonzero(has_row[cells["taxon"]] & (is_drawn | (in_control & _has(cells, HOST)))))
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
