"""`rbstream index` builds an index from FASTA files, or appends them to one."""

import os

from rbstream.commands.flags import UsageError, flag
from rbstream.commands.options import LINES, Building, input_paths, size
from rbstream.limits import WholeNumber
from rbstream.running.progress import Progress
from rbstream.writing.outputs import is_plain_file

ABOUT = "build an index, or add to one"
EXAMPLE = "rbstream index genomes/*.fa.gz -o genomes.rbi\nrbstream index new.fa --append genomes.rbi -o genomes.rbi"


class Settings(Building):
    references: list[str] = flag(
        "REF",
        "FASTA files, compressed or not; a folder of them; @LIST, a file of their paths; or - for stdin",
        nargs="+",
    )
    lines: bool = LINES
    append: str | None = flag(
        "--append OLD.rbi",
        "add the references to this index, which may be the same file as -o. A layout or sample rate that was chosen "
        "for it is kept",
    )
    batch: int | None = flag(
        "--batch SIZE",
        "how many bases to sort at once, counting both strands, such as 200M; fewer take less memory (default: as many "
        "as fit in the free memory)",
        type=size,
    )
    resume: bool = flag("--resume", "carry on an interrupted build from OUT.rbi.checkpoint, if there is one")
    checkpoint_seconds: int = flag(
        "--checkpoint-seconds N",
        "after each batch, save the work for --resume if it was last saved at least N seconds ago",
        type=WholeNumber(0).of_flag,
        default=60,
    )
    genome: str | None = flag("--genome NAME", "treat all the sequences as one genome of this name", is_exclusive=True)
    genome_per_sequence: bool = flag(
        "--genome-per-sequence", "treat each sequence as a genome of its own", is_exclusive=True
    )

    def check(self) -> None:
        input_paths(*self.references)
        if self.genome == "":
            raise UsageError("--genome needs a name")

    def warn(self) -> None:
        super().warn()
        if not is_plain_file(self.output):
            self.warn_of_no_effect(["resume", "checkpoint_seconds"], "when the index is not written to a file")


def run(settings: Settings) -> None:
    from rbstream.indexing.building import build_file

    build = settings.build_settings()._replace(
        batch=settings.batch,
        append=settings.append,
        genome=os.fsencode(settings.genome) if settings.genome else None,
        genome_per_sequence=settings.genome_per_sequence,
        lines=settings.lines,
    )
    with Progress(shown=not settings.quiet) as progress:
        build_file(settings.references, settings.output, build, progress, settings.resume, settings.checkpoint_seconds)
