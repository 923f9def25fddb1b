"""`rbstream classify` gives each read a taxon, splits the reads by it, and reports which taxa are there."""

import argparse
import itertools
import os
import stat
from collections.abc import Sequence

from rbstream.commands import options, slips
from rbstream.commands.options import UsageError
from rbstream.commands.routing_flags import ROUTING_FLAGS, RoutingSettings, add_read_outputs, routing_settings
from rbstream.commands.settings import WITH_FINDINGS, ClassifySettings, described_flags, refresh_settings

ABOUT = "say which organism each read is from, and which are really there"
EXAMPLE = (
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv R1.fq.gz R2.fq.gz --report sample.html > calls.tsv\n"
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv reads.fq --host 'Homo sapiens' --profile species.tsv\n"
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv reads.fq --emit reads --taxon Listeria > listeria.fq\n"
    "rbstream classify -x human_and_mouse.rbi R1.fq.gz R2.fq.gz --split '{taxon}_R{mate}.fq.gz' -o /dev/null"
)


class _Singles(argparse.Action):
    def __call__(self, parser: options.Parser, args: argparse.Namespace, file: object, flag: str | None = None) -> None:
        args.singles = file or True


def suit_to_command_line(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """With --emit reads, --singles takes a file as `filter`'s does. Otherwise the next word may be the input."""
    if "--emit=reads" in arguments or ("--emit", "reads") in itertools.pairwise(arguments):
        next(action for action in parser._actions if isinstance(action, _Singles)).nargs = "?"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_read_files(parser)
    options.add_taxonomy(parser)
    about = (
        "a line for each read or pair, in a table or as Kraken 2 writes it; or the reads of --taxon (default: table)"
    )
    parser.add_argument("--emit", choices=["table", "kraken", "reads"], default="table", help=about)
    about = "write each taxon's reads to PATTERN with {taxon} replaced, and {mate} if it is there"
    parser.add_argument("--split", metavar="PATTERN", help=about)
    about = "split and profile at this rank, such as genus (default: each genome's own taxon, and species)"
    parser.add_argument("--rank", help=about)
    reads = parser.add_argument_group("with --emit reads")
    about = "pass on the reads that are called this name or taxid, or a taxon below it; may be repeated"
    reads.add_argument("--taxon", action="append", metavar="TAXON", help=about)
    reads.add_argument("--deplete", action="store_true", help="pass on all the other reads")
    add_read_outputs(reads, reads)
    pairs = parser.add_argument_group("pairs")
    pairs.add_argument("--interleaved", action="store_true", help="each read is followed by its mate")
    about = "read a folder or @LIST given alone as files of mates; {mate} in --split does so too"
    pairs.add_argument("--paired", action="store_true", help=about)
    about = "let --interleaved input and BAM hold reads without a mate; with --emit reads, a file for them may follow"
    pairs.add_argument("--singles", action=_Singles, nargs=0, default=False, metavar="FILE", help=about)
    pairs.add_argument("--no-pair-check", action="store_true", help="pair by position, whatever the names")
    reports = options.add_report_files(parser)
    reports.add_argument(
        "--profile", metavar="FILE", help="write a table of the species, and how much there is of each"
    )
    about = "as a table of ours, as Bracken writes it, or as the CAMI challenge asks (default: table)"
    reports.add_argument("--profile-format", choices=["table", "bracken", "cami"], help=about)
    about = "a name or taxid to leave out of the shares; may be repeated"
    reports.add_argument("--host", action="append", metavar="TAXON", help=about)
    reports.add_argument("--kraken-report", metavar="FILE", help="write the counts as Kraken 2's report")
    about = "the share of the reads' bases that are errors, for the findings (default: from their qualities)"
    reports.add_argument("--error-rate", type=options.fraction, metavar="F", help=about)


def _check(args: argparse.Namespace) -> None:
    if args.rank and not (args.split or args.profile):
        raise UsageError("--rank needs --split or --profile")
    if args.profile_format and not args.profile:
        raise UsageError("--profile-format needs --profile FILE")
    if args.host and not any(getattr(args, kind) for kind in WITH_FINDINGS):
        raise UsageError("--host needs --profile, --summary, --report or --multiqc. It changes no read's call")
    if args.split is not None and ("{taxon}" not in args.split or "{taxon}" in os.path.dirname(args.split)):
        raise UsageError("--split needs {taxon} in the name of the file, not of its folder: 'out/{taxon}.fq.gz'")
    if args.singles and (args.mates is not None or args.paired or args.no_pair_check):
        raise UsageError("--singles tells pairs in one input by their names: drop MATES, --paired or --no-pair-check")


def _check_read_outputs(args: argparse.Namespace) -> None:
    if args.emit == "reads" and not args.taxon:
        raise UsageError("--emit reads needs --taxon, a name or a taxid")
    only_for_reads = {"taxon", "deplete", *ROUTING_FLAGS} - {"interleaved", "singles", "no_pair_check"}
    for flag in sorted(only_for_reads) if args.emit != "reads" else ():
        if getattr(args, flag):
            raise UsageError(f"--{flag.replace('_', '-')} needs --emit reads")
    has_no_input = args.reads is None and stat.S_ISCHR(os.fstat(0).st_mode)
    if has_no_input and isinstance(args.singles, str) and os.path.isfile(args.singles):
        raise UsageError(f"with --emit reads, --singles would write to {args.singles}. Name the input before it")


def _routing(args: argparse.Namespace) -> RoutingSettings:
    """A path that is empty gets no file."""
    singles = args.singles if isinstance(args.singles, str) else "" if args.singles else None
    return routing_settings(args)._replace(kept=(args.output * (args.emit == "reads"), args.output2, singles))


def _warn_of_slips(args: argparse.Namespace) -> None:
    slips.check_reports(args, names_sample=args.profile_format == "cami")
    if not any(getattr(args, kind) for kind in WITH_FINDINGS):
        slips.warn_of_no_effect(args, ["error_rate"], "without --profile, --summary, --report or --multiqc")
    if args.profile_format == "cami" and not args.split:
        slips.warn_of_no_effect(args, ["rank"], "on CAMI's format, which has every rank")
    for path in args.output * (args.emit != "reads"), args.profile, args.kraken_report:
        slips.warn_if_misnamed(path, slips.TABLE)


def settle(args: argparse.Namespace) -> ClassifySettings:
    _check(args)
    _check_read_outputs(args)
    _warn_of_slips(args)
    index, pattern = options.index_path(args), args.split or ""
    return ClassifySettings(
        index_path=index,
        inputs=options.input_paths(args.reads, args.mates),
        workers=options.workers(args),
        huge_pages=args.huge_pages,
        quiet=args.quiet,
        routing=_routing(args),
        pairing_flag="--paired" if args.paired else "-O" if args.output2 else "{mate}" if "{mate}" in pattern else None,
        tables=args.taxonomy or [],
        taxdump=args.taxdump,
        output=args.output,
        emit=args.emit,
        taxa=args.taxon or [],
        deplete=args.deplete,
        split=args.split,
        rank=args.rank and args.rank.lower(),
        hosts=args.host or [],
        profile_format=args.profile_format or "table",
        error_rate=None if args.error_rate is None else float(args.error_rate),
        reports={kind: getattr(args, kind) for kind in (*WITH_FINDINGS, "kraken_report") if getattr(args, kind)},
        refresh=refresh_settings(args),
        described=described_flags(args, index),
    )


def run(settings: ClassifySettings) -> None:
    from rbstream.commands.classifying import classify

    classify(settings)
