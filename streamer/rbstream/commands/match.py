"""`rbstream match` writes the reads' matches, what they leave uncovered, or the reads that have a gap."""

from rbstream.commands.flags import REGIONS, TABLE, Emit, UsageError, emit_flag, flag
from rbstream.commands.options import LINES
from rbstream.commands.stream_options import PAIRING, READ_OUTPUTS, Screening, Selecting
from rbstream.limits import WholeNumber

ABOUT = "say where reads match the index, or which parts of them don't"
EXAMPLE = (
    "cat reads.fq | rbstream match -x genomes.rbi > matches.paf\n"
    "rbstream match -x humans.rbi reads.fq.gz --emit gap-seqs -l 51 --min-gap 1000 --align local > novel.fa"
)

_LOCAL = None, "local"
# Each is written by the method of its name in jobs/match.py.
EMITS = {
    "paf": Emit(
        "a PAF line for each place of each match",
        "PAF",
        uses=("max_hits", "split", "all"),
        aligns=(*_LOCAL, "end-to-end"),
        locates=True,
    ),
    "smems": Emit("a line for each exact match (SMEM), with its number of copies in the index", REGIONS),
    "positions": Emit("the same, with the places of those copies", REGIONS, uses=("max_hits",), locates=True),
    "gaps": Emit(
        "a line for each gap, which is a region of a read that no match covers",
        REGIONS,
        uses=("min_gap",),
        owns=("explain", "flank"),
        aligns=_LOCAL,
    ),
    "gap-seqs": Emit("the gaps as FASTA", "FASTA", uses=("min_gap",), owns=("explain", "flank"), aligns=_LOCAL),
    "coverage": Emit("a line for each read, with how many of its bases are covered", TABLE, aligns=_LOCAL),
    "gap-reads": Emit(
        "the whole reads that have a gap", None, uses=("min_gap",), owns=(*READ_OUTPUTS, *PAIRING), aligns=_LOCAL
    ),
    "haplotypes": Emit(
        "the distinct sequences in the index that align to each whole read",
        TABLE,
        uses=("max_hits", "both_strands"),
        aligns=("end-to-end",),
        header=b"CC\tQS  query  length  haplotypes  strand  copies_listed  copies_found\n"
        b"CC\tQH  copies  score  edits  cs\nCC\n",
    ),
}


class Settings(Screening, Selecting):
    EMITS = EMITS

    lines: bool = LINES
    emit: str = emit_flag(EMITS)
    max_hits: int = flag(
        "-p --max-hits N",
        "list up to N places of each match (default: 1). With --emit haplotypes, end a read's list once it has N "
        "copies (default: list all)",
        default=1,
    )
    min_gap: int = flag("--min-gap N", "the shortest gap that counts, in bases", default=1)
    explain: str | None = flag(
        "--explain PANEL.fa", "name the likely source of each gap, by mapping it to these sequences with minimap2"
    )
    flank: int | None = flag(
        "--flank N",
        "say where the two ends of each gap join the indexed sequences, using matches within N bases of them; "
        "gap-seqs also writes those bases, in lower case",
        type=WholeNumber(1).of_flag,
    )
    align: str | None = flag(
        "--align",
        "align with mismatches and indels: the best part of each read (local), or all of it (end-to-end). For gaps "
        "and coverage, only what exact matches leave uncovered is aligned",
        choices=["local", "end-to-end"],
    )
    split: bool = flag(
        "--split",
        "with --align local: also align the parts of a read that its best alignment leaves out",
        needs="--align local",
    )
    all: bool = flag(
        "--all",
        "with --align end-to-end: write a line for each distinct sequence (haplotype) that aligns, not only the best",
        needs="--align end-to-end",
    )
    both_strands: bool = flag("--both-strands", "with --emit haplotypes: also list those of the reverse complement")

    @property
    def aligns_reads(self) -> bool:
        """As wholes, and not only where SMEMs leave gaps."""
        return bool(self.align) and "end-to-end" in EMITS[self.emit].aligns

    def check(self) -> None:
        super().check()
        if self.align not in (aligns := EMITS[self.emit].aligns):
            if None in aligns:
                raise UsageError(f"--align {self.align} does not go with --emit {self.emit}")
            raise UsageError(f"--emit {self.emit} needs --align {aligns[0]}")

    def fill_in(self) -> None:
        super().fill_in()
        self.take_inputs(self.reads, self.mates, also_read=(self.explain,))

    def warn(self) -> None:
        super().warn()
        if self.align == "end-to-end" and self.emit == "paf" and not self.all:
            self.warn_of_no_effect(["within"], "without --all or --emit haplotypes")
        if self.aligns_reads and not self.by_genome:
            self.warn_of_no_effect(["min_length", "min_count"], "on alignments, which start from no SMEM. See --gate")
