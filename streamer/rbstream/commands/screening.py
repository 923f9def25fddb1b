"""What `match` and `filter` do before and after their stream: check paths, open everything, write the reports."""

import contextlib
import logging
from collections.abc import Callable, Iterable, Iterator

from rbstream.commands import options
from rbstream.commands.inputs import Mates, open_reads, warn_of_outputs_among_inputs, warn_of_parted_mates
from rbstream.commands.settings import REFRESHED, ScreenSettings
from rbstream.indexing.huge_pages import with_huge_pages
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.bisulfite import has_converted_genomes, look_converted
from rbstream.jobs.screener import Screener
from rbstream.reading.chunks import Cutter
from rbstream.reading.sources.files import Files, Listing, listing_of
from rbstream.running.refreshing import Refresher
from rbstream.running.stream import Job, Wrappings, log_closing_line, run_stream, unwrapped
from rbstream.writing.outputs import Output, Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for, write_whole
from rbstream.writing.tally import Tally

log = logging.getLogger(__name__)


class Session:
    def __init__(self, settings: ScreenSettings, reference: Listing, inputs: list[Files], data: list[Output]) -> None:
        self._inputs, self._data, self._settings = inputs, data, settings
        searcher = open_or_build(reference, settings.workers)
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

    @property
    def has_two_inputs(self) -> bool:
        return len(self._inputs) == 2

    def write_header(self, path: str, header: bytes) -> None:
        next(output for output in self._data if output.path == path).write(encoded_for(path, header))

    def reports(self, kinds: Iterable[str], tally: Tally, is_complete: bool) -> dict[str, str]:
        from rbstream.writing.summary import RENDERERS, summarise

        settings, catalog = self._settings, self.screener.searcher.catalog
        summary = summarise(settings.command, settings.described, tally, catalog, is_complete)
        return {kind: RENDERERS[kind](summary) for kind in kinds}

    def _snapshot(self, tally: Tally) -> Callable[[], dict[str, str]]:
        return lambda: self.reports(self._settings.reports.keys() & REFRESHED, tally, is_complete=False)

    def run(
        self, job: Job, chunk_bytes: int, fragment_size: int | None = None, wrappings: Wrappings = unwrapped
    ) -> None:
        cutter, settings = Cutter(self._inputs, chunk_bytes, fragment_size), self._settings
        job = with_huge_pages(job, self.screener.searcher, settings.huge_pages)
        refresher = Refresher(*settings.refresh, self._snapshot) if settings.refresh else None
        self.tally = run_stream(job, cutter, self._data, settings.workers, settings.quiet, wrappings, (), refresher)
        if look_converted(self.tally) and not has_converted_genomes(self.screener.searcher):
            log.warning(
                "the reads lack C or G, as after bisulfite or EM-seq conversion, so many of them cannot match this "
                "index. Index the C-to-T and G-to-A genomes instead: see 'Bisulfite reads' in docs/recipes.md"
            )


@contextlib.contextmanager
def screening(
    settings: ScreenSettings, data_paths: list[str], also_read: Listing | None = None, mates: Mates = Mates.IGNORE
) -> Iterator[Session]:
    options.input_paths(settings.index_path, also_read.name if also_read else None, *settings.inputs)
    reference, *listings = map(listing_of, (settings.index_path, *settings.inputs))
    all_read = [path for listing in (reference, also_read, *listings) if listing for path in listing.all_read]
    refuse_overwriting(all_read, [*data_paths, *settings.reports.values()])
    inputs = open_reads(listings, mates, lines=settings.lines)
    warn_of_outputs_among_inputs(listings, data_paths)
    with Outputs() as outputs:
        data = [outputs.open(path) for path in data_paths]
        reports = {kind: outputs.open(path) for kind, path in settings.reports.items()}
        session = Session(settings, reference, inputs, data)
        yield session
        for kind, text in session.reports(reports, session.tally, is_complete=True).items() if reports else ():
            write_whole(reports[kind], text.encode(errors="backslashreplace"))
    log_closing_line(session.tally, "read")
    warn_of_parted_mates(session.tally)
