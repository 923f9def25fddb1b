"""`hapdiv` on one chunk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbindex.align.diversity import join_equal_neighbours
from rbindex.align.scoring import Scoring, Selection
from rbindex.search.queries import lengths_of
from rbindex.searcher import Searcher
from rbstream.reading.records.parse import Chunk, parse, shown_name
from rbstream.writing.sinks import encoded_for
from rbstream.writing.tables import table_lines
from rbstream.writing.tally import MOST_PROFILES, Profile, Tally

CHUNK_BYTES = 64 << 10


@dataclass
class HapdivJob:
    searcher: Searcher
    output: str
    window: int
    step: int
    scoring: Scoring
    selection: Selection
    offset: int  # where the query starts in its sequence
    keep_profiles: bool

    def __call__(self, chunk: Chunk) -> tuple[list[Any], Tally]:
        reads = parse(chunk)
        diversity = self.searcher.diversity(reads.queries, self.window, self.step, self.scoring, self.selection)
        windows, figures = diversity
        windows["start"] += self.offset
        windows["end"] += self.offset
        matched = len(np.unique(windows["query"][figures[:, 0] > 0]))
        tally = Tally(len(reads.records), matched, bases_in=int(lengths_of(reads.queries).sum()))
        for query in np.unique(windows["query"])[: MOST_PROFILES if self.keep_profiles else 0]:
            own = windows["query"] == query
            tally.profiles.append(Profile(shown_name(reads, query), windows["start"][own], figures[own, 2:]))
        lines, figures = join_equal_neighbours(diversity)
        text = table_lines(reads, lines["query"], lines["start"], lines["end"], *figures.T)
        return [encoded_for(self.output, text)], tally
