"""rbstream index"""

import argparse
import os

from rbstream.commands import options
from rbstream.running.progress import Progress

ABOUT = "build an index, or add to one"
EXAMPLE = "rbstream index genomes/*.fa.gz -o genomes.rbi\nrbstream index new.fa --append genomes.rbi -o genomes.rbi"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("references", nargs="+", metavar="REF", help="FASTA files, compressed or not; - for stdin")
    options.add_index_output(parser)
    parser.add_argument("--append", metavar="OLD.rbi", help="start from this index, which may also be OUT")
    about = "symbols of both strands to sort at once, such as 200M (default: fits the free memory)"
    parser.add_argument("--batch", type=options.size, metavar="SIZE", help=about)
    parser.add_argument("--resume", action="store_true", help="carry on from OUT.rbi.checkpoint, if there is one")
    about = "save the work after a batch if it was last saved this long ago (default: 60)"
    parser.add_argument("--checkpoint-seconds", type=options.whole_number(0), default=60, metavar="N", help=about)
    genomes = parser.add_mutually_exclusive_group()
    genomes.add_argument("--genome", metavar="NAME", help="put all the sequences in one genome of this name")
    genomes.add_argument("--genome-per-sequence", action="store_true", help="make each sequence a genome")


def run(args: argparse.Namespace) -> None:
    paths = options.input_paths(*args.references)
    if args.genome == "":
        raise options.UsageError("--genome needs a name")
    from rbstream.indexing.building import build_file

    settings = options.build_settings(args)._replace(
        batch=args.batch,
        append=args.append,
        genome=args.genome and os.fsencode(args.genome),
        genome_per_sequence=args.genome_per_sequence,
    )
    with Progress(shown=not args.quiet) as progress:
        build_file(paths, args.output, settings, progress, args.resume, args.checkpoint_seconds)
