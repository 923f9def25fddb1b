"""`rbstream hapdiv` counts the copies of each window of a query, by edit distance."""

import os

from rbstream.commands.flags import REGIONS, UsageError, flag
from rbstream.commands.options import LINES
from rbstream.commands.stream_options import MORE_READS, READS_HELP, Aligning, Selecting, Streaming
from rbstream.limits import WholeNumber

ABOUT = "for each window of a sequence, count its copies in the index by their number of differences"
EXAMPLE = "rbstream hapdiv -x humans.rbi GRCh38.fa --region chr6:31982057-32002681 --plot C4A.pdf > C4A.tsv"


class Settings(Streaming, Aligning, Selecting):
    REPORTS = ("plot",)
    align, output_format = "end-to-end", REGIONS

    query: str | None = flag("QUERY", READS_HELP, nargs="?")
    more = MORE_READS
    lines: bool = LINES
    window: int = flag("--window N", "the length of a window, in bases", type=WholeNumber(1).of_flag, default=101)
    step: int = flag("--step N", "start a window every N bases", type=WholeNumber(1).of_flag, default=50)
    region: str | None = flag("--region NAME:FIRST-LAST", "use only this part of QUERY; 1-based and inclusive")
    plot: str | None = flag("--plot FILE.png|svg|pdf", "draw the counts along the query")

    @property
    def plot_format(self) -> str:
        return os.path.splitext(self.plot or "")[1][1:].lower()

    def check(self) -> None:
        super().check()
        if self.plot and self.plot_format not in ("png", "svg", "pdf"):
            raise UsageError("--plot needs a name that ends in .png, .svg or .pdf")

    def fill_in(self) -> None:
        super().fill_in()
        self.take_inputs(self.query)
        if self.region and self.inputs == ["-"]:
            raise UsageError("--region needs QUERY as a file")
