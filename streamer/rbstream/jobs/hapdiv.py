"""The work of `hapdiv`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbindex.align.diversity import join_equal_neighbours
from rbindex.arrays import Ints
from rbindex.search.queries import lengths_of
from rbindex.searcher import Searcher
from rbstream.commands.flags import UsageError
from rbstream.commands.hapdiv import Settings
from rbstream.jobs.session import open_session
from rbstream.reading.chunks import Cutter, OneChunk
from rbstream.reading.records.parse import Chunk, parse, shown_name
from rbstream.reading.regions import read_region
from rbstream.running.stream import Result
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tables import table_lines
from rbstream.writing.tally import Tally

CHUNK_BYTES = 64 << 10
MOST_PANELS = 12  # a figure with more cannot be read


@dataclass
class HapdivJob:
    settings: Settings
    searcher: Searcher
    offset: int  # where the query starts in its sequence

    def __call__(self, chunk: Chunk) -> Result:
        settings, reads = self.settings, parse(chunk)
        diversity = self.searcher.diversity(
            reads.queries, settings.window, settings.step, settings.scoring, settings.selection
        )
        windows, figures = diversity
        windows["start"] += self.offset
        windows["end"] += self.offset
        matched = len(np.unique(windows["query"][figures[:, 0] > 0]))
        tally = Tally(len(reads.records), matched, bases_in=int(lengths_of(reads.queries).sum()))
        panels = []
        for query in np.unique(windows["query"])[: MOST_PANELS if settings.plot else 0]:
            own = windows["query"] == query
            panels.append((shown_name(reads, query), windows["start"][own], figures[own, 2:]))
        lines, figures = join_equal_neighbours(diversity)
        text = table_lines(reads, lines["query"], lines["start"], lines["end"], *figures.T)
        return Result(tally, [encoded_for(settings.output, text)], {"panels": panels})


class _Plot:
    """It has a panel for each of the first queries."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._panels = settings, list[tuple[str, Ints, Ints]]()

    def add(self, panels: list[tuple[str, Ints, Ints]]) -> None:
        for name, starts, copies in panels[: MOST_PANELS - len(self._panels)]:
            self._panels.append((name, starts.copy(), copies.copy()))

    def reporter(self, tally: Tally, is_complete: bool) -> Callable[[str], bytes]:
        def draw(kind: str) -> bytes:
            from rbstream.writing.plot import Panel, draw_diversity

            panels = [Panel(*panel) for panel in self._panels]
            return draw_diversity(panels, tally.reads_in, self._settings.window, self._settings.plot_format)

        return draw


def run(settings: Settings) -> None:
    with open_session(settings) as session:
        cutter, offset = Cutter(session.inputs, CHUNK_BYTES), 0
        if settings.region:
            path, *more = session.inputs[0].paths
            if more:
                raise UsageError("--region needs QUERY as one file")
            region, offset = read_region(path, settings.region, settings.lines)
            cutter = OneChunk(region)
        job, plot = HapdivJob(settings, session.open_index(), offset), _Plot(settings)
        session.run(job, job.searcher, cutter, plot.reporter, {"panels": plot.add})
