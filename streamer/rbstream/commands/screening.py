"""What `match` and `filter` do before and after their stream: check paths, open everything, write the reports."""

import contextlib
from collections.abc import Iterator

from rbstream.commands import options
from rbstream.commands.settings import ScreenSettings
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.screener import Screener
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.source import Source
from rbstream.running.stream import Job, log_closing_line, run_stream
from rbstream.writing.outputs import Output, Outputs, refuse_overwriting
from rbstream.writing.sinks import write_whole
from rbstream.writing.tally import Tally


class Session:
    def __init__(self, settings: ScreenSettings, data: list[Output]) -> None:
        self._sources, self.data, self._settings = [Source(path) for path in settings.inputs], data, settings
        searcher = open_or_build(settings.index_path, settings.workers)
        if settings.by_genome:
            searcher.require_samples()
        self.screener = Screener(
            searcher=searcher,
            min_length=settings.min_length,
            min_count=settings.min_count,
            align=settings.align,
            scoring=settings.scoring,
            gate=settings.gate,
            in_detail=bool(settings.reports),
            by_genome=settings.by_genome,
        )
        self.tally = Tally()

    def run(self, job: Job, chunk_bytes: int, group: int = 1) -> None:
        chunks = cut_chunks(self._sources, chunk_bytes, group)
        self.tally = run_stream(job, chunks, self._sources, self.data, self._settings.workers, self._settings.quiet)


@contextlib.contextmanager
def screening(settings: ScreenSettings, data_paths: list[str], also_read: str | None = None) -> Iterator[Session]:
    inputs = [settings.index_path, also_read, *settings.inputs]
    options.input_paths(*inputs)
    refuse_overwriting(inputs, [*data_paths, *settings.reports.values()])
    with Outputs() as outputs:
        data = [outputs.open(path) for path in data_paths]
        reports = {kind: outputs.open(path) for kind, path in settings.reports.items()}
        session = Session(settings, data)
        yield session
        if reports:
            from rbstream.writing.summary import RENDERERS, summarise

            catalog = session.screener.searcher.index.catalog
            summary = summarise(settings.command, settings.described, session.tally, catalog)
            for kind, output in reports.items():
                write_whole(output, RENDERERS[kind](summary).encode(errors="backslashreplace"))
    log_closing_line(session.tally, "read")
