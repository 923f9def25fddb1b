"""rbstream match"""

import argparse

from rbstream.commands import options
from rbstream.commands.options import UsageError

ABOUT = "say where reads match, or where they don't"
EXAMPLE = (
    "cat reads.fq | rbstream match -x genomes.rbi > matches.paf\n"
    "rbstream match -x humans.rbi reads.fq.gz --emit gap-seqs -l 51 --min-gap 1000 --align local > novel.fa"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_reads(parser)
    about = "a line for each location, SMEM, uncovered region (as a table or FASTA) or read (default: paf)"
    parser.add_argument("--emit", choices=["paf", "smems", "gaps", "gap-seqs", "coverage"], default="paf", help=about)
    number = options.whole_number(1)
    about = "most locations of each match (default: 1)"
    parser.add_argument("-p", "--max-hits", type=number, default=1, metavar="N", help=about)
    parser.add_argument("--min-gap", type=number, default=1, metavar="N", help="shortest uncovered region (default: 1)")
    parser.add_argument(
        "--explain", metavar="PANEL.fa", help="map each uncovered region to these sequences with minimap2"
    )
    about = "align with BWA-SW; for gaps and coverage, align what SMEMs leave uncovered"
    parser.add_argument("--align", choices=["local", "end-to-end"], help=about)
    parser.add_argument(
        "--split", action="store_true", help="with local: also align what the best alignment leaves over"
    )
    parser.add_argument("--all", action="store_true", help="with end-to-end: a line for each distinct haplotype")
    options.add_scoring(parser)
    options.add_reports(parser)


def _check(args: argparse.Namespace) -> None:
    if args.split and args.align != "local":
        raise UsageError("--split needs --align local")
    if args.all and args.align != "end-to-end":
        raise UsageError("--all needs --align end-to-end")
    if args.gate and not args.align:
        raise UsageError("--gate needs --align")
    if (args.align == "end-to-end" and args.emit != "paf") or (args.align and args.emit == "smems"):
        raise UsageError(f"--align {args.align} does not go with --emit {args.emit}")
    if args.explain and args.emit not in ("gaps", "gap-seqs"):
        raise UsageError("--explain needs --emit gaps or gap-seqs")


def run(args: argparse.Namespace) -> None:
    _check(args)
    index, paths = options.index_path(args), options.input_paths(args.reads, args.mates)
    from rbstream.commands.screening import screening
    from rbstream.jobs.explain import Panel
    from rbstream.jobs.match import MatchJob

    with screening(args, index, paths, [args.output], also_read=args.explain) as session:
        panel = Panel(args.explain) if args.explain else None
        if args.emit == "paf":
            session.screener.searcher.require_samples()
        job = MatchJob(
            session.screener, args.output, args.emit, args.max_hits, args.min_gap, args.split, args.all, panel
        )
        session.run(job, job.chunk_bytes())
