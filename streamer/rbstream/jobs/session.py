"""What every command does around its stream: check the paths, open everything, run the job, write the reports."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rbindex.searcher import Searcher
from rbstream.commands.stream_options import Routing, Streaming
from rbstream.indexing.huge_pages import with_huge_pages
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.inputs import SingleReads, mates_of, open_reads, warn_of_outputs_among_inputs
from rbstream.reading.chunks import Cutter
from rbstream.reading.sources.files import Files, listing_of
from rbstream.running.refreshing import Refresher
from rbstream.running.stream import Collectors, Job, Wrappings, log_closing_line, run_stream, unwrapped
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for, write_whole
from rbstream.writing.tally import Tally

if TYPE_CHECKING:
    from rbstream.jobs.routing import Router

# It gets the counts so far and whether they are final. While reads still come it is called between chunks, and must
# only copy what it needs. What it returns then makes each kind of report.
Reporter = Callable[[Tally, bool], Callable[[str], bytes]]


class Session:
    """All paths are checked and all outputs begun before the index is opened, so that a mistake costs nothing."""

    def __init__(self, settings: Streaming, also_read: Sequence[str], outputs: Outputs) -> None:
        self._settings, self.outputs, self.tally, self.singles = settings, outputs, Tally(), SingleReads()
        self._reference, *self._listings = map(listing_of, (settings.index, *settings.inputs))
        self._all_read = [*self._reference.all_read, *also_read]
        self._all_read += [path for listing in self._listings for path in listing.all_read]
        self._refuse_overwriting([])
        if isinstance(settings, Routing):
            self.inputs = open_reads(self._listings, mates_of(settings), settings.pairing_flag, settings.lines)
            warn_of_outputs_among_inputs(self._listings, settings.data_paths)
        else:
            self.inputs = [Files(listing.name, listing.paths, settings.lines) for listing in self._listings]
        self._data = list(map(outputs.open, settings.data_paths))
        self._reports = {kind: outputs.open(path) for kind, path in settings.reports.items()}

    def _refuse_overwriting(self, more: list[str]) -> None:
        refuse_overwriting(self._all_read, [*self._settings.data_paths, *self._settings.reports.values(), *more])

    def check_more_outputs(self, paths: list[str]) -> None:
        """Those of one folder, whose names were not known before the index was opened."""
        self._refuse_overwriting(paths)
        warn_of_outputs_among_inputs(self._listings, paths[:1])

    def open_index(self) -> Searcher:
        return open_or_build(self._reference, self._settings.workers)

    @cached_property
    def router(self) -> "Router":
        from rbstream.jobs.routing import Router

        assert isinstance(self._settings, Routing)
        return Router(self._settings, is_paired=self._settings.is_paired or len(self.inputs) == 2)

    def write_header(self, path: str, header: bytes) -> None:
        next(output for output in self._data if output.path == path).write(encoded_for(path, header))

    def run(
        self,
        job: Job,
        searcher: Searcher,
        cutter: Cutter,
        reporter: Reporter,
        collectors: Collectors,
        wrappings: Wrappings = unwrapped,
    ) -> None:
        settings, refresher = self._settings, None
        if settings.EMITS and (header := settings.EMITS[settings.emit].header):
            self.write_header(settings.output, header)
        job = with_huge_pages(job, searcher, settings.huge_pages)
        if settings.refresh:
            refresher = Refresher(settings.refresh, settings.refreshed, lambda tally: reporter(tally, False))
        collectors = {**collectors, "singles": self.singles.add}
        self.tally = run_stream(
            job, cutter, self._data, settings.workers, settings.quiet, wrappings, collectors, refresher
        )
        render = reporter(self.tally, True)
        for kind, output in self._reports.items():
            write_whole(output, render(kind))


@contextlib.contextmanager
def open_session(settings: Streaming, also_read: Sequence[str] = ()) -> Iterator[Session]:
    """The outputs appear if the block ends well."""
    with Outputs() as outputs:
        yield (session := Session(settings, also_read, outputs))
    log_closing_line(session.tally, "read" if isinstance(settings, Routing) else "sequence")
    session.singles.warn_of_parted_mates()
