"""`rbstream index` builds an index from FASTA files, or appends them to one."""

import argparse
import os
from typing import TYPE_CHECKING, NamedTuple

from rbstream.commands import options, slips
from rbstream.running.progress import Progress
from rbstream.writing.outputs import is_plain_file

if TYPE_CHECKING:
    from rbstream.indexing.building import BuildSettings

ABOUT = "build an index, or add to one"
EXAMPLE = "rbstream index genomes/*.fa.gz -o genomes.rbi\nrbstream index new.fa --append genomes.rbi -o genomes.rbi"


class Settings(NamedTuple):
    references: list[str]
    output: str
    build: "BuildSettings"
    resume: bool
    checkpoint_seconds: int
    quiet: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "FASTA files, compressed or not; a folder of them; @LIST, a file of their paths; - for stdin"
    parser.add_argument("references", nargs="+", metavar="REF", help=about)
    options.add_lines(parser)
    options.add_index_output(parser)
    parser.add_argument(
        "--append",
        metavar="OLD.rbi",
        help="start from this index, which may also be OUT, and keep its chosen layout and rate",
    )
    about = "symbols of both strands to sort at once, such as 200M (default: fits the free memory)"
    parser.add_argument("--batch", type=options.size, metavar="SIZE", help=about)
    parser.add_argument("--resume", action="store_true", help="carry on from OUT.rbi.checkpoint, if there is one")
    about = "save the work after a batch if it was last saved this long ago (default: 60)"
    parser.add_argument("--checkpoint-seconds", type=options.whole_number(0), default=60, metavar="N", help=about)
    genomes = parser.add_mutually_exclusive_group()
    genomes.add_argument("--genome", metavar="NAME", help="put all the sequences in one genome of this name")
    genomes.add_argument("--genome-per-sequence", action="store_true", help="make each sequence a genome")


def settle(args: argparse.Namespace) -> Settings:
    paths = options.input_paths(*args.references)
    if args.genome == "":
        raise options.UsageError("--genome needs a name")
    if not is_plain_file(args.output):
        slips.warn_of_no_effect(args, ["resume", "checkpoint_seconds"], "when the index is not written to a file")
    build = options.build_settings(args)._replace(
        batch=args.batch,
        append=args.append,
        genome=args.genome and os.fsencode(args.genome),
        genome_per_sequence=args.genome_per_sequence,
        lines=args.lines,
    )
    return Settings(
        references=paths,
        output=args.output,
        build=build,
        resume=args.resume,
        checkpoint_seconds=args.checkpoint_seconds,
        quiet=args.quiet,
    )


def run(settings: Settings) -> None:
    from rbstream.indexing.building import build_file

    with Progress(shown=not settings.quiet) as progress:
        build_file(
            settings.references, settings.output, settings.build, progress, settings.resume, settings.checkpoint_seconds
        )
