"""`rbstream filter` chooses the rule, and passes on or masks the reads by its verdicts."""

import argparse
import dataclasses
import logging
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from rbindex.errors import InputError
from rbindex.verdict.choice import EXACT_DEFAULTS, RULE_NAMES, choose_rule, rule_named
from rbstream.commands import options, slips
from rbstream.commands.options import UsageError
from rbstream.commands.routing_flags import RoutingSettings, add_routing, routing_settings
from rbstream.commands.settings import ScreenSettings, screen_settings

if TYPE_CHECKING:
    from rbindex.searcher import Searcher
    from rbindex.verdict.judge import Decider, Rule
    from rbstream.reading.sources.files import Listing
    from rbstream.writing.tally import Tally

log = logging.getLogger(__name__)

ABOUT = "pass on the reads that match, or those that don't; or mask what matches"
EXAMPLE = (
    "rbstream filter -x host.rbi --deplete R1.fq.gz R2.fq.gz -o clean_R1.fq.gz -O clean_R2.fq.gz --report host.html\n"
    "rbstream filter -x host.rbi --mask matches contigs.fa -o clean.fa --masked host.bed"
)
TOO_SHORT_TO_WARN = 0.05  # of the reads


class Settings(NamedTuple):
    screen: ScreenSettings
    routing: RoutingSettings
    deplete: bool
    rule: str
    min_fraction: Fraction
    count_low_complexity: bool
    spare: str | None
    calls: str | None
    wants_coverage: bool
    mask: str | None
    masked: str | None


def _add_rule(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the verdict")
    about = (
        "near weighs matches across a few differences; exact asks for a share of exact matches "
        "(default: near, unless -l, -c, --min-fraction or --count-low-complexity is given)"
    )
    group.add_argument("--rule", choices=RULE_NAMES, help=about)
    share = float(EXACT_DEFAULTS["min_fraction"])
    about = f"least share of a read's bases that exact matches must cover (default: {share})"
    group.add_argument("--min-fraction", type=options.fraction, metavar="F", help=about)
    about = "let poly-A, poly-G and short tandem repeats count as exact matches"
    group.add_argument("--count-low-complexity", action="store_true", help=about)
    group.add_argument("--align", choices=["local"], help="give failing reads a second chance with BWA-SW")
    about = "an index or a FASTA file; reads that match it at least as well as -x count as not matching"
    group.add_argument("--spare", metavar="INDEX", help=about)
    group.add_argument("--calls", metavar="FILE", help="write a table of each read's verdict")
    parser.set_defaults(**dict.fromkeys(EXACT_DEFAULTS))  # so that `settle` can tell which were given


def _add_masking(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("masking")
    about = "pass on every record, with N for all bases of matching reads, or for each stretch that matches"
    group.add_argument("--mask", choices=["reads", "matches"], help=about)
    group.add_argument("--masked", metavar="FILE.bed", help="write where the bases were masked")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_reads(parser)
    parser.add_argument("--deplete", action="store_true", help="pass on the reads that do not match")
    about = "leave coverage out of the reports, so that they cost no speed"
    parser.add_argument("--no-coverage", action="store_true", help=about)
    _add_rule(parser)
    _add_masking(parser)
    add_routing(parser)
    options.add_scoring(parser)
    options.add_reports(parser)


def _settle_rule(args: argparse.Namespace) -> None:
    """Fill in the rule and its defaults, which the reports list too."""
    given = [name for name in EXACT_DEFAULTS if getattr(args, name) is not None]
    try:
        args.rule = choose_rule(args.rule, [f"--{name.replace('_', '-')}" for name in given])
    except InputError as error:
        raise UsageError(error) from None
    vars(args).update({name: value for name, value in EXACT_DEFAULTS.items() if name not in given})


def _check_masking(args: argparse.Namespace) -> None:
    if args.masked and not args.mask:
        raise UsageError("--masked needs --mask")
    for flag in "deplete", "rejected", "rejected_singles":
        if args.mask and getattr(args, flag):
            raise UsageError(f"--mask passes on every record, so it does not go with --{flag.replace('_', '-')}")


def settle(args: argparse.Namespace) -> Settings:
    _check_masking(args)
    _settle_rule(args)
    slips.warn_if_misnamed(args.calls, slips.TABLE)
    slips.warn_if_misnamed(args.masked, slips.REGIONS)
    return Settings(
        routing=routing_settings(args)._replace(masks=bool(args.mask)),
        screen=screen_settings(args),
        deplete=args.deplete,
        rule=args.rule,
        min_fraction=args.min_fraction,
        count_low_complexity=args.count_low_complexity,
        spare=args.spare,
        calls=args.calls,
        wants_coverage=not args.no_coverage,
        mask=args.mask,
        masked=args.masked,
    )


def _rule(settings: Settings) -> "Rule":
    from rbindex.verdict.exact import ExactRule
    from rbindex.verdict.rescue import Rescue

    screen = settings.screen
    exact = ExactRule(
        min_length=screen.min_length,
        min_count=screen.min_count,
        min_fraction=settings.min_fraction,
        count_low_complexity=settings.count_low_complexity,
    )
    first = rule_named(settings.rule, exact)
    return Rescue(first, exact, screen.scoring, screen.gate) if screen.align else first


def _decider(settings: Settings, searcher: "Searcher", spared: "Listing | None", finds_cover: bool) -> "Decider":
    from rbindex.verdict.judge import MASKERS, Judge
    from rbstream.indexing.opening import open_or_build

    spare = None if spared is None else open_or_build(spared, settings.screen.workers)
    judge = Judge(searcher, _rule(settings), spare, finds_cover)
    return MASKERS[settings.mask](judge) if settings.mask else judge


def _warn_of_short_reads(tally: "Tally") -> None:
    if tally.reads_too_short > TOO_SHORT_TO_WARN * tally.reads_in:
        log.warning(
            "%s of %s reads are too short to match anything, and count as not matching. "
            "Drop them by length, or accept shorter matches with -l",
            f"{tally.reads_too_short:,}",
            f"{tally.reads_in:,}",
        )


def run(settings: Settings) -> None:
    from rbstream.commands.screening import screening
    from rbstream.jobs.filter import FilterJob
    from rbstream.reading.sources.files import listing_of
    from rbstream.writing.verdicts import calls_header

    routing, masked, calls = settings.routing, settings.masked, settings.calls
    if settings.mask == "matches" and settings.min_fraction != EXACT_DEFAULTS["min_fraction"]:
        log.warning(
            "--mask matches judges each stretch by itself, so --min-fraction only selects the exact rule. "
            "To mask less, raise -l"
        )
    paths = [route.path for route in routing.routes()] + [path for path in (masked, calls) if path]
    spared = None if settings.spare is None else listing_of(settings.spare)
    with screening(settings.screen, paths, spared, routing.mates()) as session:
        routing = routing._replace(is_paired=routing.is_paired or session.has_two_inputs)
        screener = dataclasses.replace(
            session.screener, in_detail=session.screener.in_detail and settings.wants_coverage
        )
        decider = _decider(settings, screener.searcher, spared, finds_cover=screener.in_detail or screener.by_genome)
        if calls:
            session.write_header(calls, calls_header(screener.by_genome))
        job = FilterJob(screener, decider, routing.router(), deplete=settings.deplete, masked=masked, calls=calls)
        session.run(job, screener.chunk_bytes(), routing.fragment_size(), routing.wrappings)
    _warn_of_short_reads(session.tally)
