"""`filter`'s flags for how reads pair up, and where they go."""

import argparse
from typing import NamedTuple

from rbstream.commands.options import UsageError


class RoutingSettings(NamedTuple):
    kept: tuple[str, str | None]  # the paths for first and second reads
    rejected: tuple[str | None, str | None]
    is_paired: bool
    is_interleaved: bool
    check_names: bool


def add_routing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rejected", metavar="FILE", help="write the other reads here")
    pairs = parser.add_argument_group("pairs")
    pairs.add_argument("--interleaved", action="store_true", help="each read is followed by its mate")
    pairs.add_argument("-O", "--output2", metavar="FILE", help="write second reads here, not interleaved")
    pairs.add_argument("--rejected2", metavar="FILE", help="write the other second reads here")
    pairs.add_argument("--no-pair-check", action="store_true", help="pair by position, whatever the names")


def routing_settings(args: argparse.Namespace) -> RoutingSettings:
    is_paired = args.interleaved or args.mates is not None
    if args.interleaved and args.mates is not None:
        raise UsageError("pairs come as two files or --interleaved, not both")
    if (args.output2 or args.rejected2) and not is_paired:
        raise UsageError("-O and --rejected2 need pairs: give MATES or --interleaved")
    if args.rejected2 and not args.rejected:
        raise UsageError("--rejected2 needs --rejected")
    return RoutingSettings(
        kept=(args.output, args.output2),
        rejected=(args.rejected, args.rejected2),
        is_paired=is_paired,
        is_interleaved=args.interleaved,
        check_names=not args.no_pair_check,
    )
