"""The work of `hapdiv`."""

from dataclasses import dataclass

import numpy as np

from rbindex.align.diversity import join_equal_neighbours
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
from rbstream.writing.tally import MOST_PROFILES, Profile, Tally

CHUNK_BYTES = 64 << 10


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
        for query in np.unique(windows["query"])[: MOST_PROFILES if settings.plot else 0]:
            own = windows["query"] == query
            tally.profiles.append(Profile(shown_name(reads, query), windows["start"][own], figures[own, 2:]))
        lines, figures = join_equal_neighbours(diversity)
        text = table_lines(reads, lines["query"], lines["start"], lines["end"], *figures.T)
        return [encoded_for(settings.output, text)], tally


def _plot(settings: Settings, tally: Tally) -> bytes:
    from rbstream.writing.plot import draw_diversity

    return draw_diversity(tally.profiles, tally.reads_in, settings.window, settings.plot_format)


def run(settings: Settings) -> None:
    with open_session(settings) as session:
        cutter, offset = Cutter(session.inputs, CHUNK_BYTES), 0
        if settings.region:
            path, *more = session.inputs[0].paths
            if more:
                raise UsageError("--region needs QUERY as one file")
            region, offset = read_region(path, settings.region, settings.lines)
            cutter = OneChunk(region)
        job = HapdivJob(settings, session.open_index(), offset)
        session.run(job, job.searcher, cutter, lambda tally, _: lambda _: _plot(settings, tally))
