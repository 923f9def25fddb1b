"""What `-x` names: an index, or sequences to index for this run."""

import os

from rbindex.searcher import Searcher
from rbindex.threads import Threads
from rbstream.indexing.warming import warm
from rbstream.reading.identify import TELLING_BYTES, holds_sequences
from rbstream.reading.paths import expand, is_list
from rbstream.running.progress import Progress


def _names_sequences(path: str) -> bool:
    if not os.path.isfile(path):
        return path == "-" or is_list(path) or os.path.exists(path)
    with open(path, "rb") as file:
        return holds_sequences(file.read(TELLING_BYTES))


def open_or_build(path: str, workers: int) -> Searcher:
    if not _names_sequences(path):
        searcher = Searcher.open(path)
        warm(path)
        return searcher
    from rbstream.indexing.building import BuildSettings, build_index

    return Searcher(build_index(expand(path), BuildSettings(Threads(workers)), Progress()), path)
