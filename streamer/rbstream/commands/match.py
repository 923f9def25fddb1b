"""`rbstream match` writes the reads' matches, what they leave uncovered, or the reads that have a gap."""

import argparse
from typing import NamedTuple

from rbindex.align.scoring import Selection
from rbstream.commands import options, slips
from rbstream.commands.options import UsageError
from rbstream.commands.routing_flags import ROUTING_FLAGS, RoutingSettings, add_routing, routing_settings
from rbstream.commands.settings import ScreenSettings, screen_settings

ABOUT = "say where reads match, or where they don't"
EXAMPLE = (
    "cat reads.fq | rbstream match -x genomes.rbi > matches.paf\n"
    "rbstream match -x humans.rbi reads.fq.gz --emit gap-seqs -l 51 --min-gap 1000 --align local > novel.fa"
)


class _Default(int):
    """Tells `-p 1` from no -p, which lists every haplotype."""


class Settings(NamedTuple):
    screen: ScreenSettings
    output: str
    emit: str
    max_hits: int
    min_gap: int
    split: bool
    all_haplotypes: bool
    selection: Selection
    both_strands: bool
    enough_copies: int | None  # of a read's haplotypes
    panel: str | None
    flank: int
    routing: RoutingSettings | None  # if whole reads go out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_reads(parser)
    options.add_lines(parser)
    about = (
        "a line for each location, SMEM (alone or with its positions), uncovered region (as a table or FASTA) or read"
        "; each read that has such a region; or each read's haplotypes"
    )
    kinds = "paf", "smems", "positions", "gaps", "gap-seqs", "coverage", "gap-reads", "haplotypes"
    parser.add_argument("--emit", choices=kinds, default="paf", help=f"{about} (default: paf)")
    number = options.whole_number(1)
    about = "most locations of each match (default: 1); for haplotypes, end a list at N copies (default: list all)"
    parser.add_argument("-p", "--max-hits", type=number, default=_Default(1), metavar="N", help=about)
    parser.add_argument("--min-gap", type=number, default=1, metavar="N", help="shortest uncovered region (default: 1)")
    parser.add_argument(
        "--explain", metavar="PANEL.fa", help="map each uncovered region to these sequences with minimap2"
    )
    about = "place each uncovered region by up to N bases on each side, which gap-seqs adds in lower case"
    parser.add_argument("--flank", type=number, metavar="N", help=about)
    about = "align with BWA-SW; for gaps and coverage, align what SMEMs leave uncovered"
    parser.add_argument("--align", choices=["local", "end-to-end"], help=about)
    parser.add_argument(
        "--split", action="store_true", help="with local: also align what the best alignment leaves over"
    )
    parser.add_argument("--all", action="store_true", help="with end-to-end: a line for each distinct haplotype")
    about = "with --emit haplotypes: also list those of each read's reverse complement"
    parser.add_argument("--both-strands", action="store_true", help=about)
    add_routing(parser, "with --emit gap-reads")
    options.add_selection(options.add_scoring(parser))
    options.add_reports(parser)


def _warn_of_slips(args: argparse.Namespace) -> None:
    idle = ["max_hits"] * (args.emit not in ("paf", "positions", "haplotypes")) + ["split"] * (args.emit != "paf")
    idle += ["all"] if args.emit == "haplotypes" else ["both_strands"]
    slips.warn_of_no_effect(args, idle + ["min_gap"] * ("gap" not in args.emit), f"with --emit {args.emit}")
    if args.align != "end-to-end":
        slips.warn_of_no_effect(args, Selection._fields, "without --align end-to-end")
    elif args.emit == "paf" and not args.all:
        slips.warn_of_no_effect(args, ["within"], "without --all or --emit haplotypes")
    if args.align and args.emit in ("paf", "haplotypes") and not args.by_genome:
        slips.warn_of_no_effect(
            args, ["min_length", "min_count"], "on alignments, which start from no SMEM. See --gate"
        )
    if args.emit != "gap-reads":
        formats = {"paf": "PAF", "gap-seqs": "FASTA", "coverage": slips.TABLE, "haplotypes": slips.TABLE}
        slips.warn_if_misnamed(args.output, formats.get(args.emit, slips.REGIONS))


def settle(args: argparse.Namespace) -> Settings:
    if args.split and args.align != "local":
        raise UsageError("--split needs --align local")
    if args.all and args.align != "end-to-end":
        raise UsageError("--all needs --align end-to-end")
    if args.emit == "haplotypes" and args.align != "end-to-end":
        raise UsageError("--emit haplotypes needs --align end-to-end")
    is_end_to_end_emit = args.emit in ("paf", "haplotypes")
    if (args.align == "end-to-end" and not is_end_to_end_emit) or (args.align and args.emit in ("smems", "positions")):
        raise UsageError(f"--align {args.align} does not go with --emit {args.emit}")
    for flag in "explain", "flank":
        if getattr(args, flag) and args.emit not in ("gaps", "gap-seqs"):
            raise UsageError(f"--{flag} needs --emit gaps or gap-seqs")
    for flag in ROUTING_FLAGS:
        if getattr(args, flag) and args.emit != "gap-reads":
            raise UsageError(f"--{flag.replace('_', '-')} needs --emit gap-reads")
    settings = Settings(
        screen=screen_settings(args),
        output=args.output,
        emit=args.emit,
        max_hits=int(args.max_hits),
        min_gap=args.min_gap,
        split=args.split,
        all_haplotypes=args.all,
        selection=options.selection(args),
        both_strands=args.both_strands,
        enough_copies=None if isinstance(args.max_hits, _Default) else args.max_hits,
        panel=args.explain,
        flank=args.flank or 0,
        routing=routing_settings(args) if args.emit == "gap-reads" else None,
    )
    _warn_of_slips(args)
    return settings


def _pass_on_gap_reads(settings: Settings, routing: RoutingSettings) -> None:
    from rbstream.commands.screening import screening
    from rbstream.jobs.gap_reads import GapReadsJob

    with screening(settings.screen, [route.path for route in routing.routes()], mates=routing.mates()) as session:
        routing = routing._replace(is_paired=routing.is_paired or session.has_two_inputs)
        job = GapReadsJob(session.screener, routing.router(), settings.min_gap)
        session.run(job, session.screener.chunk_bytes(), routing.fragment_size(), routing.wrappings)


def _write_lines(settings: Settings) -> None:
    from rbstream.commands.screening import screening
    from rbstream.jobs.gaps import Panel
    from rbstream.jobs.match import MatchJob
    from rbstream.reading.references import without_genes
    from rbstream.reading.sources.files import listing_of

    panel = listing_of(settings.panel) if settings.panel else None
    with screening(settings.screen, [settings.output], also_read=panel) as session:
        job = MatchJob(
            screener=session.screener,
            output=settings.output,
            emit=settings.emit,
            max_hits=settings.max_hits,
            min_gap=settings.min_gap,
            split=settings.split,
            all_haplotypes=settings.all_haplotypes,
            selection=settings.selection,
            both_strands=settings.both_strands,
            enough_copies=settings.enough_copies,
            panel=Panel(without_genes(panel).paths) if panel else None,
            flank=settings.flank,
        )
        if settings.emit in ("paf", "positions") or settings.flank:
            session.screener.searcher.require_samples()
        if settings.emit == "haplotypes":
            from rbstream.writing.alignments import HAPLOTYPES_HEADER

            session.write_header(settings.output, HAPLOTYPES_HEADER)
        session.run(job, job.chunk_bytes())


def run(settings: Settings) -> None:
    if settings.routing:
        _pass_on_gap_reads(settings, settings.routing)
    else:
        _write_lines(settings)
