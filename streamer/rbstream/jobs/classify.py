"""The work of `classify`. Each --emit is a method of the job. The model of the sample is imported only for a report."""

import functools
import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rbindex.arrays import Ints
from rbindex.catalog import name_count
from rbindex.classification.classifier import Calls, Classifier
from rbindex.classification.taxonomy import UNCLASSIFIED, Taxonomy, in_clades, require_rank
from rbindex.fragments import Fragments
from rbindex.profiling.census import Census, windows_of
from rbindex.searcher import Searcher
from rbstream.commands.classify import Settings
from rbstream.commands.flags import UsageError
from rbstream.jobs.formats import wrappings_of
from rbstream.jobs.routing import Router, roles_of, written
from rbstream.jobs.session import open_session
from rbstream.reading.chunks import CHUNK_BYTES
from rbstream.reading.qualities import stated_identities
from rbstream.reading.reader import Reader
from rbstream.reading.records.pairs import looks_interleaved
from rbstream.reading.records.parse import Chunk, Reads, is_bam, parse
from rbstream.running.progress import Progress
from rbstream.running.stream import Result
from rbstream.taxa.loading import find_taxa, load_taxonomy, taxonomy_files
from rbstream.taxa.matching import genome_names
from rbstream.writing.profile_formats import kraken_report
from rbstream.writing.records import OWN_NAMES
from rbstream.writing.sinks import Wrapping, encoded_for
from rbstream.writing.tally import Tally
from rbstream.writing.taxon_files import MATE, Split, SplitFiles, plan_split
from rbstream.writing.taxon_lines import kraken_lines, labels_of, table_lines

if TYPE_CHECKING:
    from rbindex.profiling.profile import Profile

log = logging.getLogger(__name__)

SHARE_OF_TIME = 0.02  # for a refresh's findings, while reads keep coming
LEAST_SHARE_KEPT = 1 / 16


class _Called(NamedTuple):
    chunk: Chunk
    reads: Reads
    fragments: Fragments
    calls: Calls


class _Interim(NamedTuple):
    reads: int
    share: float  # of the fragments that the final report would keep
    seconds: float  # that the findings took
    profile: "Profile"


def _split_payloads(split: Split, chunk: Chunk, reads: Reads, fragment_of: Ints, clades: Ints) -> list[tuple[str, Any]]:
    """Each file's path and bytes. A read's role is its mate's number, or 0 if it has no mate."""
    files, mates = split.file_of[clades[fragment_of]], roles_of(fragment_of) * (MATE in split.pattern)
    order = np.lexsort((mates, files))
    payloads = []
    for chosen in filter(len, np.split(order, np.flatnonzero(np.diff(files[order]) | np.diff(mates[order])) + 1)):
        path = split.path(files[chosen[0]], mates[chosen[0]])
        payloads.append((path, bytes(written(chunk, reads, chosen, OWN_NAMES, path))))  # a view would keep all its room
    return payloads


class ClassifyJob:
    def __init__(
        self, settings: Settings, searcher: Searcher, taxonomy: Taxonomy, router: Router, split: Split | None
    ) -> None:
        self._settings, self._router, self._split = settings, router, split
        self._classifier = Classifier(searcher, taxonomy.tree, lists_smems=settings.emit == "kraken")
        if settings.taxon:
            genomes = genome_names(searcher.catalog)
            nodes = find_taxa(taxonomy, genomes, settings.taxon, "--taxon", with_unclassified=True)
            self._is_passed_on = in_clades(taxonomy.tree, nodes) != settings.deplete  # by node, then UNCLASSIFIED
        else:
            self._labels = labels_of(taxonomy)

    def __call__(self, chunk: Chunk) -> Result:
        reads = parse(chunk)
        fragments = Fragments(reads.queries, self._router.fragment_numbers(chunk, reads))
        calls, read_count = self._classifier(fragments), len(fragments.of_read)
        matched = int(np.count_nonzero(calls.clades[fragments.of_read] != UNCLASSIFIED))
        result = Result(Tally(reads_in=read_count, reads_matched=matched, bases_in=int(fragments.lengths.sum())))
        getattr(self, self._settings.emit)(_Called(chunk, reads, fragments, calls), result)
        windows, is_classified = None, calls.clades != UNCLASSIFIED
        if self._settings.needs_findings:
            columns = calls.clades, calls.identities, stated_identities(reads, is_bam(chunk), fragments)
            windows = windows_of(calls.classified, *(column[is_classified] for column in columns))
        result.notes["calls"] = calls.clades, windows
        if self._split:
            result.notes["split"] = _split_payloads(self._split, chunk, reads, fragments.of_read, calls.clades)
        return result

    def table(self, called: _Called, result: Result) -> None:
        self._lines(table_lines(called.reads, called.fragments, called.calls, self._labels), called, result)

    def kraken(self, called: _Called, result: Result) -> None:
        self._lines(kraken_lines(called.reads, called.fragments, called.calls, self._labels), called, result)

    def reads(self, called: _Called, result: Result) -> None:
        chunk, reads, fragments, calls = called
        is_kept = self._is_passed_on[calls.clades[fragments.of_read]]
        self._router.route(chunk, reads, fragments.of_read, is_kept, result)

    def _lines(self, text: Any, called: _Called, result: Result) -> None:
        chunk, reads, fragments, _ = called
        self._router.note_singles(chunk, reads, fragments.of_read, result)
        if chunk.number == 0 and len(fragments.lengths) == len(fragments.of_read) and looks_interleaved(reads):
            name = chunk.parts[0].origins[0].name
            result.warning = (
                f"{name} looks like interleaved pairs. Without --interleaved, each mate is called by itself"
            )
        result.payloads.append(encoded_for(self._settings.output, text))


def _warn_of_guessed_errors(profile: "Profile") -> None:
    taxa = profile.census.taxonomy.taxa
    if names := [taxa[node].name for node, one in (profile.species | profile.strains).items() if one.is_assumed]:
        log.warning(
            "the reads have no base qualities, or all the same one, so their error rate was guessed. The finding for "
            "%s%s rests on that guess. If you know the rate, give --error-rate",
            names[0],
            f" and {len(names) - 1:,} more" * (len(names) > 1),
        )


class _Reporter:
    def __init__(self, settings: Settings, searcher: Searcher, census: Census) -> None:
        self._settings, self._searcher, self._census = settings, searcher, census
        self._hosts = find_taxa(census.taxonomy, genome_names(searcher.catalog), settings.host or [], "--host")
        self._interim: _Interim | None = None

    def __call__(self, tally: Tally, is_complete: bool) -> Callable[[str], bytes]:
        if is_complete:
            profile = self._final_profile
        else:
            share = self._share_to_keep(tally.reads_in)
            profile = functools.partial(self._interim_profile, self._census.copy(share), tally.reads_in, share)

        @functools.cache
        def with_findings() -> Callable[[str], bytes]:
            from rbstream.writing.taxon_summary import TaxonReports

            settings = self._settings
            form = settings.profile_format or "table", settings.taxon_rank
            return TaxonReports(settings.described(), tally, is_complete, profile(), self._searcher, *form)

        def render(kind: str) -> bytes:
            if kind == "kraken_report":
                return kraken_report(self._census).encode(errors="backslashreplace")
            return with_findings()(kind)

        return render

    def _profile(self, census: Census) -> "Profile":
        from rbindex.profiling.profile import Profile, find

        error_rate = None if self._settings.error_rate is None else float(self._settings.error_rate)
        findings = find(self._searcher, census, self._hosts, error_rate)
        return Profile(census, findings, genome_names(self._searcher.catalog))

    def _final_profile(self) -> "Profile":
        _warn_of_guessed_errors(profile := self._profile(self._census))
        return profile

    def _interim_profile(self, census: Census, reads: int, share: float) -> "Profile":
        if not self._interim or self._interim[:2] != (reads, share):
            began = time.thread_time()
            profile = self._profile(census)
            self._interim = _Interim(reads, share, time.thread_time() - began, profile)
        return self._interim.profile

    def _share_to_keep(self, reads: int) -> float:
        """Abundant taxa are judged on fewer fragments, to fit the time. A pause in the input leaves time for all."""
        if not (last := self._interim) or not last.reads:
            return LEAST_SHARE_KEPT
        if reads == last.reads:
            return 1
        allowed = SHARE_OF_TIME * (self._settings.refresh or 0)
        return min(1, max(LEAST_SHARE_KEPT, last.share * min(2, allowed / max(last.seconds, 1e-3))))


def _with_taxonomy(settings: Settings, searcher: Searcher) -> tuple[Searcher, Taxonomy]:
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


def run(settings: Settings) -> None:
    def wrappings(readers: list[Reader]) -> dict[str, Wrapping]:
        if settings.paired and not (session.router.is_paired or readers[0].first_header):
            raise UsageError("--paired needs a folder or @LIST of mates' files. For one file, give --interleaved")
        if files:
            files.wrapping = wrappings_of(settings, [files.split.pattern], readers).get(files.split.pattern)
        return session.router.wrappings(readers)

    with open_session(settings, taxonomy_files(settings.tables, settings.taxdump)) as session:
        searcher, taxonomy = _with_taxonomy(settings, session.open_index())
        census, files = Census(taxonomy), None
        reporter, collectors = _Reporter(settings, searcher, census), {"calls": lambda calls: census.add(*calls)}
        if settings.taxon_rank:
            require_rank(taxonomy, settings.taxon_rank, "--rank")
        if settings.split:
            files = SplitFiles(plan_split(settings.split, taxonomy, settings.taxon_rank), session.outputs)
            session.check_more_outputs(files.split.all_paths())
            collectors["split"] = files.write
        job = ClassifyJob(settings, searcher, taxonomy, session.router, files.split if files else None)
        session.run(job, searcher, session.router.cutter(session.inputs, CHUNK_BYTES), reporter, collectors, wrappings)
        if files:
            files.finish()
