"""`rbstream filter` chooses the rule, and passes on or masks the reads by its verdicts."""

import logging
from fractions import Fraction

from rbindex.errors import InputError
from rbindex.verdict.choice import EXACT_DEFAULTS, RULE_NAMES, choose_rule
from rbstream.commands.flags import REGIONS, TABLE, UsageError, flag, long_flag
from rbstream.commands.stream_options import Screening

log = logging.getLogger(__name__)

ABOUT = "pass on the reads that match, or those that don't; or mask what matches"
EXAMPLE = (
    "rbstream filter -x host.rbi --deplete R1.fq.gz R2.fq.gz -o clean_R1.fq.gz -O clean_R2.fq.gz --report host.html\n"
    "rbstream filter -x host.rbi --mask matches contigs.fa -o clean.fa --masked host.bed"
)
_VERDICT = "which reads match"


class Settings(Screening):
    output_format = None

    deplete: bool = flag("--deplete", "pass on the reads that do not match, as when removing a host")
    rule: str = flag(
        "--rule",
        "near follows a match across a few mismatches, and sets its own threshold; exact asks that exact matches cover "
        "a share of the read (default: near, unless -l, -c, --min-fraction or --count-low-complexity is given)",
        choices=RULE_NAMES,
        group=_VERDICT,
    )
    min_fraction: Fraction = flag(
        "--min-fraction F",
        "for the exact rule: the share of a read's bases that exact matches must cover",
        default=str(float(EXACT_DEFAULTS["min_fraction"])),
        group=_VERDICT,
    )
    count_low_complexity: bool = flag(
        "--count-low-complexity",
        "for the exact rule: also count matches in poly-A, poly-G and short tandem repeats",
        group=_VERDICT,
    )
    align: str | None = flag(
        "--align",
        "give the reads that do not match a second chance, by aligning them with mismatches and indels",
        choices=["local"],
        group=_VERDICT,
    )
    spare: str | None = flag(
        "--spare INDEX",
        "genomes whose reads you want to keep, as one index, FASTA file or folder; a read that matches them at least "
        "as well as -x counts as not matching",
        group=_VERDICT,
    )
    calls: str | None = flag(
        "--calls FILE", "write a table that says of each read whether it matched", group=_VERDICT, writes=TABLE
    )
    mask: str | None = flag(
        "--mask",
        "pass on every read, but replace bases with N: all those of a read that matches (reads), or only the stretches "
        "that match (matches)",
        choices=["reads", "matches"],
        group="masking",
    )
    masked: str | None = flag(
        "--masked FILE.bed", "write the masked stretches as BED", group="masking", needs="--mask", writes=REGIONS
    )
    no_coverage: bool = flag(
        "--no-coverage", "leave coverage out of the reports, so that they do not slow the run", group="reports"
    )

    @property
    def data_paths(self) -> list[str]:
        return super().data_paths + [path for path in (self.masked, self.calls) if path]

    def check(self) -> None:
        for name in "deplete", "rejected", "rejected_singles":
            if self.mask and getattr(self, name):
                raise UsageError(f"--mask passes on every record, so it does not go with {long_flag(name)}")
        super().check()

    def fill_in(self) -> None:
        try:
            self.rule = choose_rule(self.rule, [long_flag(name) for name in EXACT_DEFAULTS if name in self.given])
        except InputError as error:
            raise UsageError(error) from None
        super().fill_in()
        self.take_inputs(self.reads, self.mates, also_read=(self.spare,))

    def warn(self) -> None:
        super().warn()
        if self.mask == "matches" and self.min_fraction != EXACT_DEFAULTS["min_fraction"]:
            log.warning(
                "--mask matches judges each stretch by itself, so --min-fraction only selects the exact rule. "
                "To mask less, raise -l"
            )
