"""The figure of `hapdiv`: counts of copies by edit distance along each query."""

import io
import logging
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from rbindex.arrays import Ints

log = logging.getLogger(__name__)
DISTANCES = "0", "1", "2", "3", "4", "5", "≥6"
COLOURS = "#d3dde8", "#6aa5d1", "#20609e", "#f2c14e", "#e8863a", "#c0392b", "#5a1f3d"  # most copies are exact: pale
STYLE: Any = {
    "font.size": 8,
    "text.parse_math": False,  # names are text
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Panel(NamedTuple):
    """Counts of copies along one query."""

    name: str
    starts: Ints
    copies: Ints  # [window, edit distance]


def _draw_panel(axes: Any, panel: Panel, window: int) -> None:
    middles = panel.starts + window / 2
    half_step = (middles[1] - middles[0] if len(middles) > 1 else window) / 2
    edges, tops = np.append(middles - half_step, middles[-1] + half_step), panel.copies.cumsum(axis=1)
    for distance, (label, colour) in enumerate(zip(DISTANCES, COLOURS, strict=True)):
        bottom = tops[:, distance] - panel.copies[:, distance]
        axes.stairs(tops[:, distance], edges, baseline=bottom, fill=True, color=colour, label=label, linewidth=0)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, max(1, tops.max()) * 1.05), ylabel="Copies")
    axes.set_xlabel(f"Position on {panel.name[:70]} (bp; windows of {window})")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))


def draw_diversity(panels: list[Panel], queries: int, window: int, file_format: str) -> bytes:
    if len(panels) < queries:
        log.warning("the plot shows %d of %d queries: the first that are at least a window long", len(panels), queries)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
        figure = Figure(figsize=(7, 0.4 + 2 * max(1, len(panels))), layout="constrained")
        for number, panel in enumerate(panels):
            _draw_panel(figure.add_subplot(len(panels), 1, number + 1), panel, window)
        if panels:
            entries = figure.axes[0].get_legend_handles_labels()
            figure.legend(
                *entries, title="Edit distance to the query", loc="outside upper center", ncols=7, frameon=False
            )
        else:
            figure.text(0.5, 0.5, f"No query is {window} bases long", ha="center")
        image = io.BytesIO()
        figure.savefig(image, format=file_format, dpi=300)
    return image.getvalue()
