"""`rbstream export` writes an index as ropebwt3's three files, or as text."""

from typing import TYPE_CHECKING

from rbindex.threads import Threads
from rbstream.commands.flags import UsageError, flag
from rbstream.commands.options import Parallel, Writing
from rbstream.compression import GZIP, codec_for_name
from rbstream.writing.outputs import Output, Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for

if TYPE_CHECKING:
    from rbindex.contents import Contents

ABOUT = "write an index as ropebwt3's files, or its BWT as text"
EXAMPLE = "rbstream export genomes.rbi --format fmd -o genomes.fmd"
ROPEBWT3_RATE = 256
ROWS_AT_ONCE = 1 << 22


class Settings(Writing, Parallel):
    index: str = flag("INDEX", "the index to read")
    format: str = flag(
        "--format",
        "fmd writes ropebwt3's FILE, FILE.ssa and FILE.len.gz; text writes the BWT as one line of the letters $ACGTN",
        choices=["fmd", "text"],
        required=True,
    )

    @property
    def output_format(self) -> str:
        return "text" if self.format == "text" else "ropebwt3's FMD"

    def check(self) -> None:
        if self.format == "fmd" and (self.output == "-" or codec_for_name(self.output)):
            raise UsageError("--format fmd writes three files, and ropebwt3 reads them as they are. Give -o NAME.fmd")

    def warn(self) -> None:
        super().warn()
        if self.format == "text":
            self.warn_of_no_effect(["threads"], "with --format text")


def _write_text(index: "Contents", out: Output) -> None:
    from rbindex.alphabet import spell
    from rbindex.bwt.runs import runs_between, symbols_of

    for lo in range(0, index.bwt.rows, ROWS_AT_ONCE):
        runs = runs_between(index.bwt, lo, min(index.bwt.rows, lo + ROWS_AT_ONCE))
        out.write(encoded_for(out.path, spell(symbols_of(runs))))
    out.write(encoded_for(out.path, b"\n"))


def _write_ropebwt3(index: "Contents", threads: Threads, fmd: Output, ssa: Output, lengths: Output) -> None:
    from rbindex.catalog import each_name, sequence_lengths
    from rbindex.construction.sample_store import anchors_in
    from rbindex.construction.sampling import take_positions
    from rbindex.formats.fmd import write_fmd
    from rbindex.formats.ssa import write_ssa
    from rbindex.samples import Grid, sample_rate
    from rbindex.tunnels.layout import NO_TUNNELS

    write_fmd(fmd, index.bwt)
    samples, rate = index.samples, sample_rate(index.samples)
    if samples.grid.scatter or not rate:
        grid = Grid(samples.grid.sentinels, (rate or ROPEBWT3_RATE).bit_length() - 1, scatter=0)
        samples = take_positions(index.bwt, index.catalog, anchors_in(index), grid, NO_TUNNELS, threads)[0]
    write_ssa(ssa, samples, index.catalog.string_bounds)
    listed = zip(each_name(index.catalog.names), sequence_lengths(index.catalog).tolist(), strict=True)
    lengths.write(GZIP.compress(b"".join(b"%s\t%d\n" % line for line in listed)))


def run(settings: Settings) -> None:
    from rbindex.formats.rbi import open_index

    paths = [settings.output + suffix for suffix in (("", ".ssa", ".len.gz") if settings.format == "fmd" else ("",))]
    refuse_overwriting([settings.index], paths)
    with Outputs() as outputs:
        opened, index = [outputs.open(path) for path in paths], open_index(settings.index, verify=True)
        if settings.format == "text":
            _write_text(index, *opened)
        else:
            _write_ropebwt3(index, Threads(settings.workers), *opened)
