"""rbstream filter"""

import argparse
from fractions import Fraction
from typing import NamedTuple

from rbstream.commands import options
from rbstream.commands.routing import RoutingSettings, add_routing, routing_settings
from rbstream.commands.settings import ScreenSettings, screen_settings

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


class Settings(NamedTuple):
    screen: ScreenSettings
    routing: RoutingSettings
    deplete: bool
    min_fraction: Fraction
    count_low_complexity: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_reads(parser)
    parser.add_argument("--deplete", action="store_true", help="pass on the reads that do not match")
    about = f"least share of a read's bases that matches must cover (default: {MIN_FRACTION})"
    parser.add_argument("--min-fraction", type=_fraction, default=MIN_FRACTION, metavar="F", help=about)
    about = "let poly-A, poly-G and short tandem repeats count as matches"
    parser.add_argument("--count-low-complexity", action="store_true", help=about)
    parser.add_argument("--align", choices=["local"], help="give failing reads a second chance with BWA-SW")
    add_routing(parser)
    options.add_scoring(parser)
    options.add_reports(parser)


def settle(args: argparse.Namespace) -> Settings:
    return Settings(
        routing=routing_settings(args),
        screen=screen_settings(args),
        deplete=args.deplete,
        min_fraction=args.min_fraction,
        count_low_complexity=args.count_low_complexity,
    )


def run(settings: Settings) -> None:
    from rbstream.commands.screening import screening
    from rbstream.jobs.filter import FilterJob, Rule
    from rbstream.jobs.routing import Router, routes_to

    routing = settings.routing
    routes = routes_to(*routing.kept, kept=True) + routes_to(*routing.rejected, kept=False)
    router = Router(routes, routing.is_paired, routing.check_names)
    rule = Rule(settings.min_fraction, settings.count_low_complexity)
    with screening(settings.screen, [route.path for route in routes]) as session:
        job = FilterJob(session.screener, rule, router, settings.deplete)
        session.run(job, session.screener.chunk_bytes(), group=2 if routing.is_interleaved else 1)
