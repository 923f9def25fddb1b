"""What `-x` names: an index, or sequences to index for this run."""

import os

from rbindex.searcher import Searcher
from rbindex.threads import Threads
from rbstream.compression import codec_for_content
from rbstream.reading.identify import BYTE_ORDER_MARK
from rbstream.running.progress import Progress


def _holds_sequences(path: str) -> bool:
    if not os.path.isfile(path):
        return path == "-" or (os.path.exists(path) and not os.path.isdir(path))
    with open(path, "rb") as file:
        start = file.read(4096)
    return bool(codec_for_content(start)) or start.removeprefix(BYTE_ORDER_MARK).lstrip().startswith((b">", b"@"))


def open_or_build(path: str, workers: int) -> Searcher:
    if not _holds_sequences(path):
        return Searcher.open(path)
    from rbstream.indexing.building import BuildSettings, build_index

    return Searcher(build_index([path], BuildSettings(Threads(workers)), Progress()), path)
