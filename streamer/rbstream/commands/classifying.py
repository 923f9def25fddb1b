"""What `classify` does around its stream: open the index and the taxonomy, plan the outputs, write the reports."""

import logging

from rbindex.catalog import name_count
from rbindex.classification.classifier import Classifier
from rbindex.classification.taxonomy import Taxonomy, in_clades, require_rank
from rbindex.profiling.census import Census
from rbindex.searcher import Searcher
from rbstream.commands import options
from rbstream.commands.inputs import open_reads, warn_of_outputs_among_inputs, warn_of_parted_mates
from rbstream.commands.options import UsageError
from rbstream.commands.settings import WITH_FINDINGS, ClassifySettings
from rbstream.commands.taxon_reports import TaxonReports
from rbstream.indexing.huge_pages import with_huge_pages
from rbstream.indexing.opening import open_or_build
from rbstream.jobs.classify import ClassifyJob, TaxonLines, TaxonReads
from rbstream.reading.chunks import CHUNK_BYTES, Cutter
from rbstream.reading.reader import Reader
from rbstream.reading.sources.files import Files, Listing, listing_of
from rbstream.running.progress import Progress
from rbstream.running.refreshing import Refresher
from rbstream.running.stream import log_closing_line, run_stream
from rbstream.taxa.loading import find_taxa, load_taxonomy, taxonomy_files
from rbstream.taxa.matching import genome_names
from rbstream.writing.outputs import Output, Outputs, refuse_overwriting
from rbstream.writing.sinks import Wrapping, encoded_for, write_whole
from rbstream.writing.tally import Tally
from rbstream.writing.taxon_files import SplitFiles, plan_split
from rbstream.writing.taxon_lines import TABLE_HEADER, labels_of

log = logging.getLogger(__name__)


def _data_paths(settings: ClassifySettings) -> list[str]:
    return [route.path for route in settings.routing.routes()] or [settings.output]


def _check_paths(settings: ClassifySettings, reference: Listing, listings: list[Listing], split: list[str]) -> None:
    all_read = [*reference.all_read, *taxonomy_files(settings.tables, settings.taxdump)]
    all_read += [path for listing in listings for path in listing.all_read]
    refuse_overwriting(all_read, [*_data_paths(settings), *settings.reports.values(), *split])
    warn_of_outputs_among_inputs(listings, split[:1] or _data_paths(settings))


def _with_taxonomy(settings: ClassifySettings, searcher: Searcher) -> tuple[Searcher, Taxonomy]:
    searcher.require_samples()
    catalog = searcher.catalog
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


def _emitter(settings: ClassifySettings, taxonomy: Taxonomy, genomes: list[str]) -> TaxonLines | TaxonReads:
    if settings.emit != "reads":
        return TaxonLines(labels_of(taxonomy), settings.output, as_kraken=settings.emit == "kraken")
    nodes = find_taxa(taxonomy, genomes, settings.taxa, "--taxon", with_unclassified=True)
    return TaxonReads(in_clades(taxonomy.tree, nodes) != settings.deplete)


def _stream(
    settings: ClassifySettings,
    inputs: list[Files],
    reports: TaxonReports,
    data: list[Output],
    files: SplitFiles | None,
) -> Tally:
    def suit_to_format(readers: list[Reader]) -> dict[str, Wrapping]:
        if settings.pairing_flag == "--paired" and not (routing.is_paired or readers[0].first_header):
            raise UsageError("--paired needs a folder or @LIST of mates' files. For one file, give --interleaved")
        if files:
            files.wrapping = routing.only_to(files.split.pattern).wrappings(readers).get(files.split.pattern)
        return routing.wrappings(readers)

    routing = settings.routing._replace(is_paired=settings.routing.is_paired or len(inputs) == 2)
    searcher, census = reports.searcher, reports.census
    job = ClassifyJob(
        classifier=Classifier(searcher, census.taxonomy.tree, lists_smems=settings.emit == "kraken"),
        router=routing.router(),
        emitter=_emitter(settings, census.taxonomy, genome_names(searcher.catalog)),
        split=files.split if files else None,
        with_windows=bool(settings.reports.keys() & WITH_FINDINGS),
    )
    if settings.emit == "table":
        data[0].write(encoded_for(settings.output, TABLE_HEADER))
    cutter = Cutter(inputs, CHUNK_BYTES, routing.fragment_size())
    collectors = [lambda calls: census.add(*calls), *([files.write] if files else [])]
    moving = with_huge_pages(job, searcher, settings.huge_pages)
    refresher = Refresher(*settings.refresh, reports.snapshot) if settings.refresh else None
    return run_stream(moving, cutter, data, settings.workers, settings.quiet, suit_to_format, collectors, refresher)


def classify(settings: ClassifySettings) -> None:
    options.input_paths(settings.index_path, *settings.tables, *settings.inputs)
    reference, *listings = map(listing_of, (settings.index_path, *settings.inputs))
    _check_paths(settings, reference, listings, [])
    mates = settings.routing.mates(bool(settings.pairing_flag))
    inputs = open_reads(listings, mates, settings.pairing_flag or "--paired")
    with Outputs() as outputs:
        data, files = list(map(outputs.open, _data_paths(settings))), None
        report_files = {kind: outputs.open(path) for kind, path in settings.reports.items()}
        searcher, taxonomy = _with_taxonomy(settings, open_or_build(reference, settings.workers))
        hosts = find_taxa(taxonomy, genome_names(searcher.catalog), settings.hosts, "--host")
        if settings.rank:
            require_rank(taxonomy, settings.rank, "--rank")
        if settings.split:
            files = SplitFiles(plan_split(settings.split, taxonomy, settings.rank), outputs)
            _check_paths(settings, reference, listings, files.split.all_paths())
        reports = TaxonReports(settings, searcher, Census(taxonomy), hosts)
        tally = _stream(settings, inputs, reports, data, files)
        if files:
            files.finish()
        for kind, text in reports.final(tally).items():
            write_whole(report_files[kind], text.encode(errors="backslashreplace"))
    log_closing_line(tally, "read")
    warn_of_parted_mates(tally)
