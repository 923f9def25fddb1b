"""What `match` and `filter` do before and after their stream: check paths, open everything, write the reports."""

import argparse
import contextlib
from collections.abc import Iterator
from fractions import Fraction

from rbindex.threads import Threads
from rbstream.commands import options
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.screener import Screener
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.source import Source
from rbstream.running.stream import Job, log_closing_line, run_stream
from rbstream.writing.outputs import Output, Outputs, refuse_overwriting
from rbstream.writing.sinks import write_whole
from rbstream.writing.tally import Tally

REPORTS = "summary", "report", "multiqc"
_NOT_SETTINGS = "run", "parser", "quiet", "threads", *REPORTS


class Session:
    def __init__(self, args: argparse.Namespace, index: str, paths: list[str], data: list[Output]) -> None:
        self._sources, self._data, self._args = [Source(path) for path in paths], data, args
        searcher = open_or_build(index, options.workers(args))
        if args.by_genome:
            searcher.sample_for_genomes(Threads(options.workers(args)))
        rule = args.min_length, args.min_count, args.align, options.scoring(args), args.gate
        self.screener = Screener(searcher, *rule, in_detail=options.wants_report(args), by_genome=args.by_genome)
        self.tally = Tally()

    def run(self, job: Job, chunk_bytes: int, group: int = 1) -> None:
        chunks = cut_chunks(self._sources, chunk_bytes, group)
        self.tally = run_stream(job, chunks, self._sources, self._data, options.workers(self._args), self._args.quiet)


def _settings(args: argparse.Namespace, index: str) -> dict[str, object]:
    settings = {name: value for name, value in vars(args).items() if name not in _NOT_SETTINGS} | {"index": index}
    return {name: float(value) if isinstance(value, Fraction) else value for name, value in sorted(settings.items())}


@contextlib.contextmanager
def screening(
    args: argparse.Namespace, index: str, paths: list[str], data_paths: list[str], also_read: str | None = None
) -> Iterator[Session]:
    wanted = (
        {kind: getattr(args, kind) for kind in REPORTS if getattr(args, kind)} if options.wants_report(args) else {}
    )
    options.input_paths(index, also_read, *paths)
    refuse_overwriting([index, also_read, *paths], [*data_paths, *wanted.values()])
    with Outputs() as outputs:
        data = [outputs.open(path) for path in data_paths]
        reports = {kind: outputs.open(path) for kind, path in wanted.items()}
        session = Session(args, index, paths, data)
        yield session
        if reports:
            from rbstream.writing.summary import RENDERERS, summarise

            command, catalog = args.parser.prog.split()[-1], session.screener.searcher.index.catalog
            summary = summarise(command, _settings(args, index), session.tally, catalog)
            for kind, output in reports.items():
                write_whole(output, RENDERERS[kind](summary).encode(errors="backslashreplace"))
    log_closing_line(session.tally, "read")
