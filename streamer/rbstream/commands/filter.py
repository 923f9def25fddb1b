"""rbstream filter"""

import argparse
from fractions import Fraction

from rbstream.commands import options
from rbstream.commands.options import UsageError

ABOUT = "pass on the reads that match, or those that don't"
EXAMPLE = (
    "rbstream filter -x host.rbi --deplete R1.fq.gz R2.fq.gz -o clean_R1.fq.gz -O clean_R2.fq.gz --report host.html"
)
MIN_FRACTION = "0.02"  # docs/screening.md has the measurements behind it


def _fraction(text: str) -> Fraction:
    try:
        if 0 <= float(text) <= 1:
            return Fraction(float(text)).limit_denominator(1_000_000)  # exact, so that 0.6 of 150 is 90
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_reads(parser)
    parser.add_argument("--deplete", action="store_true", help="pass on the reads that do not match")
    about = f"least share of a read's bases that matches must cover (default: {MIN_FRACTION})"
    parser.add_argument("--min-fraction", type=_fraction, default=MIN_FRACTION, metavar="F", help=about)
    about = "let poly-A, poly-G and short tandem repeats count as matches"
    parser.add_argument("--count-low-complexity", action="store_true", help=about)
    parser.add_argument("--align", choices=["local"], help="give failing reads a second chance with BWA-SW")
    parser.add_argument("--rejected", metavar="FILE", help="write the other reads here")
    pairs = parser.add_argument_group("pairs")
    pairs.add_argument("--interleaved", action="store_true", help="each read is followed by its mate")
    pairs.add_argument("-O", "--output2", metavar="FILE", help="write second reads here, not interleaved")
    pairs.add_argument("--rejected2", metavar="FILE", help="write the other second reads here")
    pairs.add_argument("--no-pair-check", action="store_true", help="pair by position, whatever the names")
    options.add_scoring(parser)
    options.add_reports(parser)


def run(args: argparse.Namespace) -> None:
    is_paired = args.interleaved or args.mates is not None
    if args.interleaved and args.mates is not None:
        raise UsageError("pairs come as two files or --interleaved, not both")
    if (args.output2 or args.rejected2) and not is_paired:
        raise UsageError("-O and --rejected2 need pairs: give MATES or --interleaved")
    if args.rejected2 and not args.rejected:
        raise UsageError("--rejected2 needs --rejected")
    if args.gate and not args.align:
        raise UsageError("--gate needs --align")
    index, paths = options.index_path(args), options.input_paths(args.reads, args.mates)
    from rbstream.commands.screening import screening
    from rbstream.jobs.filter import FilterJob, Rule, routes_to

    routes = routes_to(args.output, args.output2, kept=True) + routes_to(args.rejected, args.rejected2, kept=False)
    rule = Rule(args.min_fraction, args.count_low_complexity, is_paired)
    with screening(args, index, paths, [route.path for route in routes]) as session:
        job = FilterJob(session.screener, rule, routes, args.deplete, check_names=not args.no_pair_check)
        session.run(job, session.screener.chunk_bytes(), group=2 if args.interleaved else 1)
