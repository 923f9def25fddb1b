"""The flags that the commands which stream reads share: the index, pairs and outputs, reports, and alignment."""

import argparse
import os
import re
from fractions import Fraction
from typing import Any

from rbindex.align.scoring import Scoring, Selection
from rbindex.verdict.choice import EXACT_DEFAULTS
from rbstream.commands.flags import Flags, UsageError, flag
from rbstream.commands.options import Parallel, Writing, input_paths
from rbstream.limits import WholeNumber
from rbstream.writing.outputs import is_plain_file

LONGEST_PREFIX = 200  # bytes; BAM allows a name 254
READS_HELP = (
    "FASTQ, FASTA or BAM, compressed or not; a folder of such files; or @LIST, a file of their paths (default: stdin)"
)
REFRESHED = "summary", "report", "profile"  # other tools would take the rest for final
READ_OUTPUTS = "rejected", "rename", "output2", "rejected2", "rejected_singles"
PAIRING = "interleaved", "singles", "no_pair_check"


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", text) or float(text) < 0.1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, from 0.1 up")
    return float(text)


def _prefix(text: str) -> str:
    if not 0 < len(os.fsencode(text)) <= LONGEST_PREFIX or not text.isprintable() or " " in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not 1 to {LONGEST_PREFIX} characters without a space")
    return text


class _MoreReads(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, values: object, spelling: str | None = None
    ) -> None:
        if values:
            parser.error(
                "too many read files. To read many as one sample, give their folder, "
                "or @LIST, where the file LIST has one path on each line"
            )


MORE_READS = flag("MORE", argparse.SUPPRESS, nargs="*", action=_MoreReads, default=argparse.SUPPRESS)


class _Indexed(Flags):
    index: str = flag(
        "-x --index INDEX", "the index to search, or a FASTA file to index just for this run (default: $RBSTREAM_INDEX)"
    )


class Streaming(_Indexed, Writing, Parallel):
    """Of a command that streams sequences past an index."""

    REPORTS: tuple[str, ...] = ()  # the flags that name a file to be written at the end
    lines: bool = False
    refresh: float | None = None
    inputs: list[str]

    huge_pages: str = flag(
        "--huge-pages",
        "when to copy a large index into huge pages of memory, where it is searched faster: during a long run "
        "(auto), before the run (always), or never",
        choices=["auto", "always", "never"],
        default="auto",
    )

    @property
    def reports(self) -> dict[str, str]:
        """The path of each kind that is wanted."""
        return {kind: path for kind in self.REPORTS if (path := getattr(self, kind))}

    @property
    def refreshed(self) -> dict[str, str]:
        return {kind: path for kind, path in self.reports.items() if self.refresh and kind in REFRESHED}

    @property
    def data_paths(self) -> list[str]:
        """Where each chunk's results go, in the order in which the job gives them."""
        return [self.output]

    def fill_in(self) -> None:
        self.index = self.index or os.environ.get("RBSTREAM_INDEX", "")
        if not self.index:
            raise UsageError("no index is named. Give -x INDEX, or set RBSTREAM_INDEX")

    def take_inputs(self, *streamed: str | None, also_read: tuple[str | None, ...] = ()) -> None:
        self.inputs = input_paths(*streamed)
        input_paths(self.index, *also_read, *self.inputs)


class Routing(Streaming):
    """How reads pair up, and where they go if they are passed on."""

    mask: str | None = None

    reads: str | None = flag("READS", READS_HELP, nargs="?")
    mates: str | None = flag("MATES", "the second reads of pairs, in the same order", nargs="?")
    more = MORE_READS
    rejected: str | None = flag("--rejected FILE", "write the reads that are not passed on to this file")
    rename: str | None = flag(
        "--rename PREFIX",
        "name the reads that are passed on PREFIX.1, PREFIX.2 and so on, and drop their comments",
        type=_prefix,
    )
    interleaved: bool = flag("--interleaved", "in the input, each read is followed by its mate", group="pairs")
    singles: str | bool | None = flag(
        "--singles FILE",
        "let --interleaved input and BAM hold reads without a mate, and write those to this file",
        group="pairs",
    )
    output2: str | None = flag(
        "-O --output2 FILE",
        "write second reads to this file, instead of interleaving the pairs. If READS is a folder or @LIST and there "
        "is no MATES, its files are then paired by their names",
        group="pairs",
    )
    rejected2: str | None = flag(
        "--rejected2 FILE",
        "write the second reads that are not passed on to this file",
        group="pairs",
        needs="--rejected",
    )
    rejected_singles: str | None = flag(
        "--rejected-singles FILE",
        "write the reads without a mate that are not passed on to this file",
        group="pairs",
        needs="--singles",
    )
    no_pair_check: bool = flag(
        "--no-pair-check", "pair reads by their order, without checking that their names agree", group="pairs"
    )

    @property
    def is_paired(self) -> bool:
        return self.interleaved or self.mates is not None

    @property
    def passes_reads_on(self) -> bool:
        return self.output_format is None

    @property
    def minds_mates(self) -> bool:
        """Whether two mates share one result."""
        return self.passes_reads_on

    @property
    def asks_for_pairs(self) -> bool:
        """Among the files of a folder."""
        return bool(self.output2 or self.rejected2)

    @property
    def pairing_flag(self) -> str:
        """The way to ask for that, for messages."""
        return "-O"

    def read_paths(self, kept: bool) -> tuple[str | None, str | None, str | None]:
        """For first, second and single reads: those that are passed on, or the others."""
        if not kept:
            return self.rejected, self.rejected2, self.rejected_singles
        singles = self.singles if isinstance(self.singles, str) else None
        return self.output if self.passes_reads_on else None, self.output2, singles

    @property
    def data_paths(self) -> list[str]:
        if not self.passes_reads_on:
            return [self.output]
        return [path for kept in (True, False) for path in self.read_paths(kept) if path]

    def check(self) -> None:
        if self.interleaved and self.mates is not None:
            raise UsageError("pairs come as two files or --interleaved, not both")
        super().check()
        if self.singles and self.mates is not None:
            raise UsageError("--singles needs --interleaved or BAM: two files hold only pairs")
        if self.singles and self.no_pair_check:
            raise UsageError("--singles tells pairs by their names, so it does not go with --no-pair-check")


class Reporting(Streaming):
    REPORTS: tuple[str, ...] = "summary", "report", "multiqc"
    NOT_DESCRIBED: tuple[str, ...] = "more", "threads", "huge_pages"

    summary: str | None = flag(
        "--summary FILE.json", "write the run's counts and settings as JSON", group="reports", writes="JSON"
    )
    report: str | None = flag(
        "--report FILE.html", "write a report as a web page, which opens offline", group="reports", writes="HTML"
    )
    multiqc: str | None = flag(
        "--multiqc FILE_mqc.json", "write the counts in a file that MultiQC picks up", group="reports", writes="JSON"
    )
    sample: str | None = flag(
        "--sample NAME", "the sample's name in the reports (default: the name of the input)", group="reports"
    )
    refresh: float | None = flag(
        "--refresh SECONDS",
        "rewrite the summary, the web page and any profile this often while reads are still coming; they are marked as "
        "incomplete until the input ends",
        group="reports",
        type=_seconds,
    )

    @property
    def names_sample(self) -> bool:
        return self.has("--summary, --report or --multiqc")

    def described(self) -> dict[str, Any]:
        """The flags that bear on the results, as the reports list them."""
        values = {
            name: getattr(self, name) for name in sorted(self.FLAGS.keys() - self.NOT_DESCRIBED - {*self.REPORTS})
        }
        return {name: float(value) if isinstance(value, Fraction) else value for name, value in values.items()}

    def check(self) -> None:
        super().check()
        if self.refresh and not self.refreshed:
            raise UsageError(f"--refresh needs --summary{', --profile' * ('profile' in self.FLAGS)} or --report")
        for kind, path in self.refreshed.items():
            if not is_plain_file(path):
                raise UsageError(
                    f"--refresh replaces each report by a new file, so --{kind} cannot be a pipe or a device"
                )

    def warn(self) -> None:
        super().warn()
        if not self.names_sample:
            self.warn_of_no_effect(["no_coverage", "sample"], "without --summary, --report or --multiqc")


def _score(usage: str, field: str, about: str) -> Any:
    return flag(usage, about, default=Scoring._field_defaults[field], group="alignment", idle_without="--align")


class Aligning(Flags):
    align: str | None
    seed: int = Scoring().seed

    band: int = _score(
        "-N --band N",
        "band",
        "how many partial alignments to keep at each base of the query; a larger N finds more, but is slower",
    )
    min_score: int = _score("-m --min-score N", "min_score", "the lowest score that an alignment may have")
    match: int = _score("--match-score N", "match", "the score of a matching base")
    mismatch: int = _score("--mismatch N", "mismatch", "the penalty for a mismatch")
    gap_open: int = _score("--gap-open N", "gap_open", "the penalty for opening a gap")
    gap_extend: int = _score("--gap-extend N", "gap_extend", "the penalty for each base of a gap")

    @property
    def scoring(self) -> Scoring:
        return Scoring(*(getattr(self, field) for field in Scoring._fields))


class Selecting(Flags):
    """Among a query's end-to-end alignments."""

    within: int | None = flag(
        "--within N",
        "keep only the haplotypes that score at most N below the best one (default: keep all)",
        group="alignment",
        idle_without="--align end-to-end",
    )
    like_ropebwt3: bool = flag(
        "--like-ropebwt3",
        "align end to end by ropebwt3's rules, which miss more of the distant haplotypes",
        group="alignment",
        idle_without="--align end-to-end",
    )

    @property
    def selection(self) -> Selection:
        return Selection(self.within, self.like_ropebwt3)


class Screening(Routing, Aligning, Reporting):
    """What `match` and `filter` share."""

    no_coverage: bool = False
    calls: str | None = None

    min_length: int = flag(
        "-l --min-length N",
        "the shortest SMEM that counts. An SMEM is an exact match that lies within no longer one on the read",
        default=EXACT_DEFAULTS["min_length"],
    )
    min_count: int = flag(
        "-c --min-count N",
        "count only exact matches that occur at least N times in the index",
        default=EXACT_DEFAULTS["min_count"],
    )
    seed: int = _score("-k --seed N", "seed", "a local alignment must end in an exact match of this many bases")
    gate: int | None = flag(
        "--gate LEN",
        "save time by aligning only the reads that have an exact match of this many bases",
        type=WholeNumber(1).of_flag,
        group="alignment",
        needs="--align",
    )
    by_genome: bool = flag(
        "--by-genome",
        "also count, for each genome, the reads that match only it and those that it shares with others",
        group="reports",
    )

    @property
    def in_detail(self) -> bool:
        """Whether a report needs all that covers each read."""
        return bool(self.reports) and not self.no_coverage

    def check(self) -> None:
        super().check()
        if self.by_genome and not (self.reports or self.calls):
            raise UsageError(
                f"--by-genome needs {'--calls, ' * ('calls' in self.FLAGS)}--summary, --report or --multiqc"
            )

    def warn(self) -> None:
        super().warn()
        if self.align == "end-to-end":
            self.warn_of_no_effect(["seed"], "with --align end-to-end")
