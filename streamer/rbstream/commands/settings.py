"""The settings of `match`, `filter` and `classify`, once their flags are checked."""

import argparse
from fractions import Fraction
from typing import NamedTuple

from rbindex.align.scoring import Scoring
from rbstream.commands import options, slips
from rbstream.commands.options import UsageError
from rbstream.commands.routing_flags import RoutingSettings
from rbstream.writing.outputs import is_plain_file

REPORTS = "summary", "report", "multiqc"
WITH_FINDINGS = *REPORTS, "profile"
REFRESHED = "summary", "report", "profile"  # other tools would take the rest for final
_NOT_DESCRIBED = (
    *("command", "parser", "command_line_parser", "given", "quiet", "threads", "huge_pages"),
    *("kraken_report", "profile", "profile_format", *REPORTS),
)


class Refresh(NamedTuple):
    seconds: float
    paths: dict[str, str]  # by kind of report


class ScreenSettings(NamedTuple):
    command: str
    index_path: str
    inputs: list[str]
    lines: bool
    workers: int
    huge_pages: str
    quiet: bool
    min_length: int
    min_count: int
    align: str | None
    scoring: Scoring
    gate: int | None
    by_genome: bool
    reports: dict[str, str]  # the path of each kind that is wanted
    refresh: Refresh | None
    described: dict[str, object]  # every flag, as the reports list it


class ClassifySettings(NamedTuple):
    index_path: str
    inputs: list[str]
    workers: int
    huge_pages: str
    quiet: bool
    routing: RoutingSettings  # how reads pair up, and with --emit reads where they go
    pairing_flag: str | None  # what asks that the files of a folder pair up
    tables: list[str]
    taxdump: str | None
    output: str
    emit: str
    taxa: list[str]  # whose reads go out
    deplete: bool
    split: str | None
    rank: str | None
    hosts: list[str]
    profile_format: str
    error_rate: float | None
    reports: dict[str, str]  # the path of each kind that is wanted
    refresh: Refresh | None
    described: dict[str, object]


def described_flags(args: argparse.Namespace, index: str) -> dict[str, object]:
    flags = {name: value for name, value in vars(args).items() if name not in _NOT_DESCRIBED} | {"index": index}
    if len(flags.get("taxonomy") or ()) == 1:  # programs that read a summary expect one table as a string
        flags["taxonomy"] = args.taxonomy[0]
    return {name: float(value) if isinstance(value, Fraction) else value for name, value in sorted(flags.items())}


def refresh_settings(args: argparse.Namespace) -> Refresh | None:
    if args.refresh is None:
        return None
    if not (paths := {kind: path for kind in REFRESHED if (path := getattr(args, kind, None))}):
        raise UsageError(f"--refresh needs --summary{', --profile' * ('profile' in args)} or --report")
    for kind, path in paths.items():
        if not is_plain_file(path):
            raise UsageError(f"--refresh replaces each report by a new file, so --{kind} cannot be a pipe or a device")
    return Refresh(args.refresh, paths)


def screen_settings(args: argparse.Namespace) -> ScreenSettings:
    if args.gate and not args.align:
        raise UsageError("--gate needs --align")
    index, inputs = options.index_path(args), options.input_paths(args.reads, args.mates)
    reports = {kind: getattr(args, kind) for kind in REPORTS if getattr(args, kind)}
    if args.by_genome and not reports and not getattr(args, "calls", None):
        raise UsageError(f"--by-genome needs {'--calls, ' if 'calls' in args else ''}--summary, --report or --multiqc")
    slips.check_alignment_flags(args)
    slips.check_reports(args)
    return ScreenSettings(
        command=args.parser.prog.split()[-1],
        index_path=index,
        inputs=inputs,
        lines=getattr(args, "lines", False),
        workers=options.workers(args),
        huge_pages=args.huge_pages,
        quiet=args.quiet,
        min_length=args.min_length,
        min_count=args.min_count,
        align=args.align,
        scoring=options.scoring(args),
        gate=args.gate,
        by_genome=args.by_genome,
        reports=reports,
        refresh=refresh_settings(args),
        described=described_flags(args, index),
    )
