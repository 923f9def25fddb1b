"""rbstream filter"""

import argparse
import dataclasses
import logging
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from rbindex.verdict.defaults import EXACT_DEFAULTS, exact_fraction
from rbstream.commands import options
from rbstream.commands.options import UsageError
from rbstream.commands.routing import RoutingSettings, add_routing, routing_settings
from rbstream.commands.settings import ScreenSettings, screen_settings

if TYPE_CHECKING:
    from rbindex.searcher import Searcher
    from rbindex.verdict.judge import Judge
    from rbstream.writing.tally import Tally

log = logging.getLogger(__name__)

ABOUT = "pass on the reads that match, or those that don't"
EXAMPLE = (
    "rbstream filter -x host.rbi --deplete R1.fq.gz R2.fq.gz -o clean_R1.fq.gz -O clean_R2.fq.gz --report host.html"
)
TOO_SHORT_TO_WARN = 0.05  # of the reads


def _fraction(text: str) -> Fraction:
    try:
        if 0 <= float(text) <= 1:
            return exact_fraction(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")


class Settings(NamedTuple):
    screen: ScreenSettings
    routing: RoutingSettings
    deplete: bool
    is_near: bool
    min_fraction: Fraction
    count_low_complexity: bool
    spare: str | None
    calls: str | None
    wants_coverage: bool


def _add_rule(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the verdict")
    about = (
        "near weighs matches across a few differences; exact asks for a share of exact matches "
        "(default: near, unless -l, -c, --min-fraction or --count-low-complexity is given)"
    )
    group.add_argument("--rule", choices=["near", "exact"], help=about)
    share = float(EXACT_DEFAULTS["min_fraction"])
    about = f"least share of a read's bases that exact matches must cover (default: {share})"
    group.add_argument("--min-fraction", type=_fraction, metavar="F", help=about)
    about = "let poly-A, poly-G and short tandem repeats count as exact matches"
    group.add_argument("--count-low-complexity", action="store_true", help=about)
    group.add_argument("--align", choices=["local"], help="give failing reads a second chance with BWA-SW")
    about = "an index or a FASTA file; reads that match it at least as well as -x count as not matching"
    group.add_argument("--spare", metavar="INDEX", help=about)
    group.add_argument("--calls", metavar="FILE", help="write a table of each read's verdict")
    parser.set_defaults(**dict.fromkeys(EXACT_DEFAULTS))  # so that `settle` can tell which were given


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_reads(parser)
    parser.add_argument("--deplete", action="store_true", help="pass on the reads that do not match")
    about = "leave coverage out of the reports, so that they cost no speed"
    parser.add_argument("--no-coverage", action="store_true", help=about)
    _add_rule(parser)
    add_routing(parser)
    options.add_scoring(parser)
    options.add_reports(parser)


def _settle_rule(args: argparse.Namespace) -> None:
    """Fill in the rule and its defaults, which the reports list too."""
    given = [name for name in EXACT_DEFAULTS if getattr(args, name) is not None]
    if given and args.rule == "near":
        raise UsageError(f"--{given[0].replace('_', '-')} describes --rule exact; near sets its own threshold")
    args.rule = args.rule or ("exact" if given else "near")
    vars(args).update({name: value for name, value in EXACT_DEFAULTS.items() if name not in given})


def settle(args: argparse.Namespace) -> Settings:
    _settle_rule(args)
    return Settings(
        routing=routing_settings(args),
        screen=screen_settings(args),
        deplete=args.deplete,
        is_near=args.rule == "near",
        min_fraction=args.min_fraction,
        count_low_complexity=args.count_low_complexity,
        spare=args.spare,
        calls=args.calls,
        wants_coverage=not args.no_coverage,
    )


def _judge(settings: Settings, searcher: "Searcher", finds_cover: bool) -> "Judge":
    from rbindex.verdict.exact import ExactRule, SecondChance
    from rbindex.verdict.judge import Judge
    from rbstream.indexing.opening import open_or_build

    screen = settings.screen
    exact = ExactRule(
        min_length=screen.min_length,
        min_count=screen.min_count,
        min_fraction=settings.min_fraction,
        count_low_complexity=settings.count_low_complexity,
        second_chance=SecondChance(screen.scoring, screen.gate) if screen.align else None,
    )
    spare = None if settings.spare is None else open_or_build(settings.spare, screen.workers)
    return Judge(searcher=searcher, is_near=settings.is_near, exact=exact, spare=spare, finds_cover=finds_cover)


def _warn_of_short_reads(tally: "Tally") -> None:
    if tally.reads_too_short > TOO_SHORT_TO_WARN * tally.reads_in:
        log.warning(
            "%s of %s reads are too short to match anything, and count as not matching. "
            "Drop them by length, or accept shorter matches with -l",
            f"{tally.reads_too_short:,}",
            f"{tally.reads_in:,}",
        )


def _warn_of_parted_mates(tally: "Tally") -> None:
    if tally.singles.size and (share := tally.share_of_parted_mates()):
        log.warning(
            "about %.3g%% of the single reads have a mate in the input, but not beside them, "
            "so the two were judged apart. Bring mates together with BBMap's `repair.sh` or `samtools collate`",
            100 * share,
        )


def run(settings: Settings) -> None:
    from rbstream.commands.screening import screening
    from rbstream.jobs.filter import FilterJob
    from rbstream.writing.calls import calls_header
    from rbstream.writing.sinks import encoded_for

    routing, calls = settings.routing, settings.calls
    paths = [route.path for route in routing.routes()] + ([calls] if calls else [])
    with screening(settings.screen, paths, settings.spare, routing.mates()) as session:
        routing = routing._replace(is_paired=routing.is_paired or session.has_two_inputs)
        screener = dataclasses.replace(
            session.screener, in_detail=session.screener.in_detail and settings.wants_coverage
        )
        judge = _judge(settings, screener.searcher, finds_cover=screener.in_detail or screener.by_genome)
        if calls:
            session.data[-1].write(encoded_for(calls, calls_header(screener.by_genome)))
        job = FilterJob(screener=screener, judge=judge, router=routing.router(), deplete=settings.deplete, calls=calls)
        session.run(job, screener.chunk_bytes(), routing.group(), routing.wrappings)
    _warn_of_short_reads(session.tally)
    _warn_of_parted_mates(session.tally)
