"""`rbstream classify` gives each read a taxon, splits the reads by it, and reports which taxa are there."""

import argparse
import itertools
import os
import stat
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from rbstream.commands.flags import TABLE, Emit, UsageError, emit_flag, flag
from rbstream.commands.options import Taxonomic
from rbstream.commands.stream_options import READ_OUTPUTS, Reporting, Routing

ABOUT = "say which organism each read is from, and which are really there"
EXAMPLE = (
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv R1.fq.gz R2.fq.gz --report sample.html > calls.tsv\n"
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv reads.fq --host 'Homo sapiens' --profile species.tsv\n"
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv reads.fq --emit reads --taxon Listeria > listeria.fq\n"
    "rbstream classify -x human_and_mouse.rbi R1.fq.gz R2.fq.gz --split '{taxon}_R{mate}.fq.gz' -o /dev/null"
)
_WITH_FINDINGS = "--profile, --summary, --report or --multiqc"

# Each is written by the method of its name in jobs/classify.py.
EMITS = {
    "table": Emit(
        "a line with the taxon of each read or pair", TABLE, header=b"read\tlength\ttaxid\ttaxon\trank\tidentity\n"
    ),
    "kraken": Emit("the same, as Kraken 2 writes it", TABLE),
    "reads": Emit("the reads of --taxon", None, owns=("taxon", "deplete", *READ_OUTPUTS)),
}


class _Singles(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, file: object, spelling: str | None = None
    ) -> None:
        args.singles = file or True


def suit_to_command_line(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """With --emit reads, --singles takes a file as `filter`'s does. Otherwise the next word may be the input."""
    if "--emit=reads" in arguments or ("--emit", "reads") in itertools.pairwise(arguments):
        next(action for action in parser._actions if isinstance(action, _Singles)).nargs = "?"


class Settings(Routing, Taxonomic, Reporting):
    EMITS = EMITS
    REPORTS = *Reporting.REPORTS, "profile", "kraken_report"
    NOT_DESCRIBED = *Reporting.NOT_DESCRIBED, "profile_format"
    minds_mates = True

    emit: str = emit_flag(EMITS)
    split: str | None = flag(
        "--split PATTERN",
        "also write each taxon's reads to a file of their own. In PATTERN, {taxon} stands for the taxon's name, and "
        "{mate}, if it is there, for the number of the mate",
    )
    rank: str | None = flag(
        "--rank RANK",
        "the rank for --split and --profile, such as genus (default: each genome's own taxon for --split, and species "
        "for --profile)",
        needs="--split or --profile",
    )
    taxon: list[str] | None = flag(
        "--taxon TAXON",
        "pass on the reads that are assigned to this name or taxid, or to a taxon below it; may be repeated",
        action="append",
    )
    deplete: bool = flag("--deplete", "pass on all the other reads instead")
    paired: bool = flag(
        "--paired",
        "pair the files of a folder or @LIST by their names, if there is no MATES; {mate} in --split does so too",
        group="pairs",
    )
    singles: str | bool | None = flag(
        "--singles FILE",
        "let --interleaved input and BAM hold reads without a mate. With --emit reads, the name "
        "of a file for them may follow",
        action=_Singles,
        nargs=0,
        default=False,
        group="pairs",
    )
    profile: str | None = flag(
        "--profile FILE",
        "write a table of the species, with whether each is really present and how much there is of it",
        group="reports",
        writes=TABLE,
    )
    profile_format: str | None = flag(
        "--profile-format",
        "write the profile as a plain table, as Bracken does, or in the CAMI challenge's format (default: table)",
        choices=["table", "bracken", "cami"],
        group="reports",
    )
    host: list[str] | None = flag(
        "--host TAXON",
        "the host's name or taxid, so that it is left out of the relative abundances; may be repeated",
        action="append",
        group="reports",
    )
    kraken_report: str | None = flag(
        "--kraken-report FILE", "write the counts in the format of Kraken 2's report", group="reports", writes=TABLE
    )
    error_rate: Fraction | None = flag(
        "--error-rate F",
        "the share of bases that are sequencing errors, which helps to tell a species from a close relative (default: "
        "estimated from the base qualities)",
        group="reports",
        idle_without=_WITH_FINDINGS,
    )

    @property
    def taxon_rank(self) -> str | None:
        """As taxonomies spell it."""
        return self.rank and self.rank.lower()

    @property
    def needs_findings(self) -> bool:
        return self.has(_WITH_FINDINGS)

    @property
    def names_sample(self) -> bool:
        return super().names_sample or self.profile_format == "cami"

    @property
    def asks_for_pairs(self) -> bool:
        return self.paired or super().asks_for_pairs or "{mate}" in (self.split or "")

    @property
    def pairing_flag(self) -> str:
        if self.paired or not (self.output2 or "{mate}" in (self.split or "")):
            return "--paired"
        return "-O" if self.output2 else "{mate}"

    def described(self) -> dict[str, Any]:
        """Programs that read a summary expect one table as a string."""
        return super().described() | ({"taxonomy": self.tables[0]} if len(self.tables) == 1 else {})

    def check(self) -> None:
        if self.profile_format and not self.profile:
            raise UsageError("--profile-format needs --profile FILE")
        if self.host and not self.needs_findings:
            raise UsageError(f"--host needs {_WITH_FINDINGS}. It changes no read's call")
        if self.split is not None and ("{taxon}" not in self.split or "{taxon}" in os.path.dirname(self.split)):
            raise UsageError("--split needs {taxon} in the name of the file, not of its folder: 'out/{taxon}.fq.gz'")
        if self.singles and (self.mates is not None or self.paired or self.no_pair_check):
            raise UsageError(
                "--singles tells pairs in one input by their names: drop MATES, --paired or --no-pair-check"
            )
        if self.emit == "reads" and not self.taxon:
            raise UsageError("--emit reads needs --taxon, a name or a taxid")
        has_no_input = self.reads is None and stat.S_ISCHR(os.fstat(0).st_mode)
        if has_no_input and isinstance(self.singles, str) and os.path.isfile(self.singles):
            raise UsageError(f"with --emit reads, --singles would write to {self.singles}. Name the input before it")
        super().check()

    def fill_in(self) -> None:
        super().fill_in()
        self.take_inputs(self.reads, self.mates, also_read=tuple(self.tables))

    def warn(self) -> None:
        super().warn()
        if self.profile_format == "cami" and not self.split:
            self.warn_of_no_effect(["rank"], "on CAMI's format, which has every rank")
