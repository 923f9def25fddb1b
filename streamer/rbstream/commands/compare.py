"""`rbstream compare` puts the profiles of a run's samples side by side, and marks what its controls explain."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rbindex.profiling.abundance import SAMPLE_COLUMNS, USUAL_CONTROL_RATIO
from rbstream.commands.flags import TABLE, flag
from rbstream.commands.options import Parallel, Writing, input_paths
from rbstream.running.processes import keep_freed_memory
from rbstream.running.progress import Progress, counted
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for, finish_data, write_whole

if TYPE_CHECKING:
    from rbstream.comparison.run import Run

log = logging.getLogger(__name__)

ABOUT = "put many samples' profiles in one table, and mark the taxa that negative controls explain"
EXAMPLE = (
    "rbstream compare samples/*.json --control blank.json --report run.html > run.tsv\n"
    "rbstream compare samples/*.json --matrix per_million > taxa_by_samples.tsv"
)
BYTES_WORTH_WORKERS = 32 << 20
MOST_WORKERS = 8  # the parent cannot keep up with more


class Settings(Writing, Parallel):
    output_format = TABLE

    summaries: list[str] = flag(
        "SUMMARY.json", "each sample's file from `classify --summary`; or @LIST, a file of their paths", nargs="+"
    )
    control: list[str] | None = flag(
        "--control SUMMARY.json", "the summary of a negative control; may be repeated", action="append"
    )
    control_ratio: float = flag(
        "--control-ratio R",
        "a taxon that is in a control counts as background, unless the sample has at least R times as many of its "
        "reads per million",
        default=USUAL_CONTROL_RATIO,
        idle_without="--control",
    )
    matrix: str | None = flag(
        "--matrix COLUMN",
        f"write only one column, as a matrix of taxa by samples, without the host: {', '.join(SAMPLE_COLUMNS)}",
        choices=SAMPLE_COLUMNS,
    )
    report: str | None = flag(
        "--report FILE.html", "write a web page with a heat map, which opens offline", writes="HTML"
    )

    @property
    def controls(self) -> list[str]:
        return self.control or []

    @property
    def workers(self) -> int:
        return min(MOST_WORKERS, super().workers)

    def check(self) -> None:
        input_paths(*self.summaries, *self.controls)


def _read_run(settings: Settings, paths: list[str], control_paths: list[str]) -> "Run":
    from rbstream.comparison.background import Controls
    from rbstream.comparison.run import Run, SampleJob, part_of
    from rbstream.comparison.summaries import read_summary
    from rbstream.running.pool import Pool

    keep_freed_memory()
    whole, controls = Run(), list(map(read_summary, control_paths))
    for control in controls:
        whole.add(*part_of(*control), is_control=True)
    job = SampleJob(Controls(controls, settings.control_ratio), settings.matrix)
    is_large = all(map(os.path.isfile, paths)) and sum(map(os.path.getsize, paths)) > BYTES_WORTH_WORKERS
    with (
        Pool(job, settings.workers) if is_large and settings.workers > 1 else contextlib.nullcontext() as pool,
        Progress(shown=not settings.quiet) as progress,
    ):
        progress.expect([len(paths)])
        for part, taxa in pool.map(paths) if pool else map(job, paths):
            whole.add(part, taxa)
            progress.show(counted(len(whole.samples), "sample"), len(whole.samples))
    return whole


def _in_blocks(lines: Iterator[str]) -> Iterator[bytes]:
    """Each is compressed by itself, so it must not be small."""
    block = bytearray()
    for line in lines:
        block += line.encode(errors="backslashreplace")
        if len(block) > 1 << 20:
            yield bytes(block)
            block.clear()
    yield bytes(block)


def run(settings: Settings) -> None:
    from rbstream.comparison.run import as_page
    from rbstream.comparison.summaries import check_together, without_controls
    from rbstream.reading.sources.files import files_named, is_list

    names = [*settings.summaries, *settings.controls]
    paths, controls = (
        [path for name in own for path in files_named(name)] for own in (settings.summaries, settings.controls)
    )
    refuse_overwriting(
        [*paths, *controls, *(name[1:] for name in names if is_list(name))], [settings.output, settings.report]
    )
    with Outputs() as outputs:
        table, page = outputs.open(settings.output), outputs.open(settings.report) if settings.report else None
        whole = _read_run(settings, without_controls(paths, controls), controls)
        doubts = check_together([part.sample for part in whole.samples + whole.controls])
        for block in _in_blocks(whole.matrix(settings.matrix) if settings.matrix else whole.table()):
            table.write(encoded_for(table.path, block))
        finish_data(table)
        if page:
            write_whole(page, as_page(whole, settings.control_ratio, doubts).encode(errors="backslashreplace"))
    log.info("%s and %s", counted(len(whole.samples), "sample"), counted(len(whole.controls), "control"))
