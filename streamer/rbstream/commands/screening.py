"""What `match` and `filter` do before and after their stream: check paths, open everything, write the reports."""

import contextlib
from collections.abc import Iterator

from rbindex.errors import InputError
from rbstream.commands import options
from rbstream.commands.settings import ScreenSettings
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.screener import Screener
from rbstream.reading.chunks import Cutter
from rbstream.reading.files import Files
from rbstream.reading.source import input_name
from rbstream.running.stream import Job, Wrappings, log_closing_line, run_stream, unwrapped
from rbstream.writing.outputs import Output, Outputs, refuse_overwriting
from rbstream.writing.sinks import write_whole
from rbstream.writing.tally import Tally


class Session:
    def __init__(self, settings: ScreenSettings, inputs: list[Files], data: list[Output]) -> None:
        self._inputs, self.data, self._settings = inputs, data, settings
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

    def run(self, job: Job, chunk_bytes: int, group: int | None = None, wrappings: Wrappings = unwrapped) -> None:
        cutter, settings = Cutter(self._inputs, chunk_bytes, group), self._settings
        self.tally = run_stream(job, cutter, self.data, settings.workers, settings.quiet, wrappings)


def _open_reads(names: list[str]) -> list[Files]:
    inputs = [Files(name) for name in names]
    for identity, path in inputs[0].identities.items():
        if any(identity in mates.identities for mates in inputs[1:]):
            raise InputError(
                f"{input_name(path)}: this file is given as both READS and MATES. "
                "Name the file of the second reads, or give this one alone if it is interleaved"
            )
    return inputs


@contextlib.contextmanager
def screening(settings: ScreenSettings, data_paths: list[str], also_read: str | None = None) -> Iterator[Session]:
    options.input_paths(settings.index_path, also_read, *settings.inputs)
    inputs = _open_reads(settings.inputs)
    all_read = [settings.index_path, also_read, *(path for files in inputs for path in files.all_read)]
    refuse_overwriting(all_read, [*data_paths, *settings.reports.values()])
    with Outputs() as outputs:
        data = [outputs.open(path) for path in data_paths]
        reports = {kind: outputs.open(path) for kind, path in settings.reports.items()}
        session = Session(settings, inputs, data)
        yield session
        if reports:
            from rbstream.writing.summary import RENDERERS, summarise

            catalog = session.screener.searcher.index.catalog
            summary = summarise(settings.command, settings.described, session.tally, catalog)
            for kind, output in reports.items():
                write_whole(output, RENDERERS[kind](summary).encode(errors="backslashreplace"))
    log_closing_line(session.tally, "read")
