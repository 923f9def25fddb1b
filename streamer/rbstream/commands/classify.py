"""`rbstream classify` gives each read a taxon, splits the reads by it, and reports which taxa are there."""

import argparse
import logging
import os
from typing import TYPE_CHECKING, NamedTuple

from rbstream.commands import options, slips
from rbstream.commands.options import UsageError
from rbstream.commands.routing_flags import RoutingSettings
from rbstream.commands.settings import REPORTS, described_flags

if TYPE_CHECKING:
    from rbindex.classification.taxonomy import Taxonomy
    from rbindex.profiling.census import Census
    from rbindex.profiling.profile import Profile
    from rbindex.searcher import Searcher
    from rbstream.reading.reader import Reader
    from rbstream.reading.sources.files import Files
    from rbstream.reading.sources.listing import Listing
    from rbstream.writing.outputs import Output
    from rbstream.writing.sinks import Wrapping
    from rbstream.writing.tally import Tally
    from rbstream.writing.taxon_files import SplitFiles

log = logging.getLogger(__name__)

WITH_FINDINGS = *REPORTS, "profile"
ABOUT = "say which organism each read is from, and which are really there"
EXAMPLE = (
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv R1.fq.gz R2.fq.gz --report sample.html > calls.tsv\n"
    "rbstream classify -x panel.rbi --taxonomy gtdb.tsv reads.fq --host 'Homo sapiens' --profile species.tsv\n"
    "rbstream classify -x human_and_mouse.rbi R1.fq.gz R2.fq.gz --split '{taxon}_R{mate}.fq.gz' -o /dev/null"
)


class Settings(NamedTuple):
    index_path: str
    inputs: list[str]
    workers: int
    huge_pages: str
    quiet: bool
    routing: RoutingSettings  # how reads pair up; its one path is the pattern of --split
    pairing_flag: str | None  # what asks that the files of a folder pair up
    tables: list[str]
    taxdump: str | None
    output: str
    emit: str
    split: str | None
    rank: str | None
    hosts: list[str]
    profile_format: str
    error_rate: float | None
    reports: dict[str, str]  # the path of each kind that is wanted
    described: dict[str, object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_read_files(parser)
    options.add_taxonomy(parser)
    about = "a line for each read or pair, in a table or as Kraken 2 writes it (default: table)"
    parser.add_argument("--emit", choices=["table", "kraken"], default="table", help=about)
    about = "write each taxon's reads to PATTERN with {taxon} replaced, and {mate} if it is there"
    parser.add_argument("--split", metavar="PATTERN", help=about)
    about = "split and profile at this rank, such as genus (default: each genome's own taxon, and species)"
    parser.add_argument("--rank", help=about)
    pairs = parser.add_argument_group("pairs")
    pairs.add_argument("--interleaved", action="store_true", help="each read is followed by its mate")
    about = "read a folder or @LIST given alone as files of mates; {mate} in --split does so too"
    pairs.add_argument("--paired", action="store_true", help=about)
    pairs.add_argument(
        "--singles", action="store_true", help="let --interleaved input and BAM hold reads without a mate"
    )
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
    if args.interleaved and args.mates is not None:
        raise UsageError("pairs come as two files or --interleaved, not both")
    if args.singles and (args.mates is not None or args.paired or args.no_pair_check):
        raise UsageError("--singles tells pairs in one input by their names: drop MATES, --paired or --no-pair-check")


def _warn_of_slips(args: argparse.Namespace) -> None:
    slips.check_reports(args, names_sample=args.profile_format == "cami")
    if not any(getattr(args, kind) for kind in WITH_FINDINGS):
        slips.warn_of_no_effect(args, ["error_rate"], "without --profile, --summary, --report or --multiqc")
    if args.profile_format == "cami" and not args.split:
        slips.warn_of_no_effect(args, ["rank"], "on CAMI's format, which has every rank")
    for path in args.output, args.profile, args.kraken_report:
        slips.warn_if_misnamed(path, slips.TABLE)


def settle(args: argparse.Namespace) -> Settings:
    _check(args)
    _warn_of_slips(args)
    index, pattern = options.index_path(args), args.split or ""
    routing = RoutingSettings(
        kept=(pattern, None, pattern if args.singles else None),
        rejected=(None, None, None),
        is_paired=args.interleaved or args.mates is not None,
        is_interleaved=args.interleaved,
        check_names=not args.no_pair_check,
        prefix=None,
    )
    return Settings(
        index_path=index,
        inputs=options.input_paths(args.reads, args.mates),
        workers=options.workers(args),
        huge_pages=args.huge_pages,
        quiet=args.quiet,
        routing=routing,
        pairing_flag="--paired" if args.paired else "{mate}" if "{mate}" in pattern else None,
        tables=args.taxonomy or [],
        taxdump=args.taxdump,
        output=args.output,
        emit=args.emit,
        split=args.split,
        rank=args.rank and args.rank.lower(),
        hosts=args.host or [],
        profile_format=args.profile_format or "table",
        error_rate=None if args.error_rate is None else float(args.error_rate),
        reports={kind: getattr(args, kind) for kind in (*WITH_FINDINGS, "kraken_report") if getattr(args, kind)},
        described=described_flags(args, index),
    )


def _warn_of_guessed_errors(profile: "Profile") -> None:
    taxa = profile.census.taxonomy.taxa
    if names := [taxa[node].name for node, one in (profile.species | profile.strains).items() if one.is_assumed]:
        log.warning(
            "the reads have no base qualities, or all the same one, so their error rate was guessed. The finding for "
            "%s%s rests on that guess. If you know the rate, give --error-rate",
            names[0],
            f" and {len(names) - 1:,} more" * (len(names) > 1),
        )


def _write_reports(
    settings: Settings,
    outputs: dict[str, "Output"],
    searcher: "Searcher",
    census: "Census",
    hosts: list[int],
    tally: "Tally",
) -> None:
    from rbstream.writing.kraken_report import kraken_report
    from rbstream.writing.sinks import write_whole

    renderers = {"kraken_report": lambda: kraken_report(census)}
    if outputs.keys() & WITH_FINDINGS:
        from rbindex.profiling.profile import Profile, find
        from rbstream.taxa.matching import genome_names
        from rbstream.writing.profile_formats import PROFILE_FORMATS
        from rbstream.writing.summary import as_json
        from rbstream.writing.taxon_page import as_page
        from rbstream.writing.taxon_summary import as_multiqc, summarise_taxa

        catalog = searcher.index.catalog
        profile = Profile(census, find(searcher, census, hosts, settings.error_rate), genome_names(catalog))
        summary = summarise_taxa(profile, tally, settings.described)
        _warn_of_guessed_errors(profile)
        renderers |= {
            "summary": lambda: as_json(summary),
            "multiqc": lambda: as_multiqc(profile, summary),
            "report": lambda: as_page(profile, summary, catalog),
            "profile": lambda: PROFILE_FORMATS[settings.profile_format](profile, settings.rank, summary["sample"]),
        }
    for kind, output in outputs.items():
        write_whole(output, renderers[kind]().encode(errors="backslashreplace"))


def _check_paths(settings: Settings, reference: "Listing", listings: list["Listing"], split_paths: list[str]) -> None:
    from rbstream.commands.inputs import warn_of_outputs_among_inputs
    from rbstream.taxa.loading import taxonomy_files
    from rbstream.writing.outputs import refuse_overwriting

    all_read = [*reference.all_read, *taxonomy_files(settings.tables, settings.taxdump)]
    all_read += [path for listing in listings for path in listing.all_read]
    refuse_overwriting(all_read, [settings.output, *settings.reports.values(), *split_paths])
    warn_of_outputs_among_inputs(listings, split_paths[:1])


def _with_taxonomy(settings: Settings, searcher: "Searcher") -> tuple["Searcher", "Taxonomy"]:
    from rbindex.catalog import name_count
    from rbstream.running.progress import Progress
    from rbstream.taxa.loading import load_taxonomy

    searcher.require_samples()
    catalog = searcher.index.catalog
    has_taxids = not settings.tables and b"kraken:taxid|" in catalog.names.text.tobytes()
    if settings.taxdump is not None and not (settings.tables or has_taxids):
        raise UsageError("--taxdump needs --taxonomy, a table of each genome and its taxid")
    if has_taxids and settings.taxdump is None:
        log.warning("the index's names hold kraken:taxid|N, which is not used. Give NCBI's dump with --taxdump")
    elif not (settings.tables or has_taxids) and name_count(catalog.genomes) == 1 < name_count(catalog.names):
        log.warning(
            "the index has one genome and there is no taxonomy, so all reads that match get the same name. If its "
            "sequences are of several organisms, list them in --taxonomy, or index them with --genome-per-sequence"
        )
    with Progress(shown=not settings.quiet) as progress:
        catalog, taxonomy = load_taxonomy(catalog, settings.tables, settings.taxdump, progress)
    return searcher.with_catalog(catalog), taxonomy


def _stream(
    settings: Settings,
    inputs: list["Files"],
    searcher: "Searcher",
    census: "Census",
    lines: "Output",
    files: "SplitFiles | None",
) -> "Tally":
    from rbindex.classification.classifier import Classifier
    from rbstream.indexing.huge_pages import with_huge_pages
    from rbstream.jobs.classify import ClassifyJob
    from rbstream.reading.chunks import CHUNK_BYTES, Cutter
    from rbstream.running.stream import run_stream
    from rbstream.writing.sinks import encoded_for
    from rbstream.writing.taxon_lines import TABLE_HEADER, labels_of

    def suit_to_format(readers: list["Reader"]) -> dict[str, "Wrapping"]:
        if settings.pairing_flag == "--paired" and not (routing.is_paired or readers[0].first_header):
            raise UsageError("--paired needs a folder or @LIST of mates' files. For one file, give --interleaved")
        wrappings = routing.wrappings(readers)
        if files:
            files.wrapping = wrappings.get(files.split.pattern)
        return {}

    routing = settings.routing._replace(is_paired=settings.routing.is_paired or len(inputs) == 2)
    as_kraken = settings.emit == "kraken"
    job = ClassifyJob(
        classifier=Classifier(searcher, census.taxonomy.tree, lists_smems=as_kraken),
        router=routing.router(),
        labels=labels_of(census.taxonomy),
        output=lines.path,
        as_kraken=as_kraken,
        split=files.split if files else None,
        with_windows=bool(settings.reports.keys() & WITH_FINDINGS),
    )
    if not as_kraken:
        lines.write(encoded_for(lines.path, TABLE_HEADER))
    cutter = Cutter(inputs, CHUNK_BYTES, routing.fragment_size())
    collectors = [lambda calls: census.add(*calls), *([files.write] if files else [])]
    moving = with_huge_pages(job, searcher, settings.huge_pages)
    return run_stream(moving, cutter, [lines], settings.workers, settings.quiet, suit_to_format, collectors)


def run(settings: Settings) -> None:
    from rbindex.classification.taxonomy import require_rank
    from rbindex.profiling.census import Census
    from rbstream.commands.inputs import open_reads, warn_of_parted_mates
    from rbstream.indexing.opening import open_or_build
    from rbstream.reading.sources.listing import listing_of
    from rbstream.running.stream import log_closing_line
    from rbstream.taxa.loading import find_taxa
    from rbstream.taxa.matching import genome_names
    from rbstream.writing.outputs import Outputs
    from rbstream.writing.taxon_files import SplitFiles, plan_split

    options.input_paths(settings.index_path, *settings.tables, *settings.inputs)
    reference, *listings = map(listing_of, (settings.index_path, *settings.inputs))
    _check_paths(settings, reference, listings, [])
    inputs = open_reads(
        listings, settings.routing.mates(bool(settings.pairing_flag)), settings.pairing_flag or "--paired"
    )
    with Outputs() as outputs:
        lines, files = outputs.open(settings.output), None
        reports = {kind: outputs.open(path) for kind, path in settings.reports.items()}
        searcher, taxonomy = _with_taxonomy(settings, open_or_build(reference, settings.workers))
        catalog = searcher.index.catalog
        hosts = find_taxa(taxonomy, genome_names(catalog), settings.hosts, "--host") if settings.hosts else []
        if settings.rank:
            require_rank(taxonomy, settings.rank, "--rank")
        if settings.split:
            files = SplitFiles(plan_split(settings.split, taxonomy, settings.rank), outputs)
            _check_paths(settings, reference, listings, files.split.all_paths())
        census = Census(taxonomy)
        tally = _stream(settings, inputs, searcher, census, lines, files)
        if files:
            files.finish()
        _write_reports(settings, reports, searcher, census, hosts, tally)
    log_closing_line(tally, "read")
    warn_of_parted_mates(tally)
