"""`classify`'s reports, from its census. The model of the sample is imported only if one of them needs it."""

import logging
import time
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

from rbindex.profiling.census import Census
from rbindex.searcher import Searcher
from rbstream.commands.settings import WITH_FINDINGS, ClassifySettings
from rbstream.taxa.matching import genome_names
from rbstream.writing.profile_formats import kraken_report
from rbstream.writing.tally import Tally

if TYPE_CHECKING:
    from rbindex.profiling.profile import Profile

log = logging.getLogger(__name__)

SHARE_OF_TIME = 0.02  # for a refresh's findings, while reads keep coming
LEAST_SHARE_KEPT = 1 / 16


def _warn_of_guessed_errors(profile: "Profile") -> None:
    taxa = profile.census.taxonomy.taxa
    if names := [taxa[node].name for node, one in (profile.species | profile.strains).items() if one.is_assumed]:
        log.warning(
            "the reads have no base qualities, or all the same one, so their error rate was guessed. The finding for "
            "%s%s rests on that guess. If you know the rate, give --error-rate",
            names[0],
            f" and {len(names) - 1:,} more" * (len(names) > 1),
        )


class _Interim(NamedTuple):
    reads: int
    share: float  # of the fragments that the final report would keep
    seconds: float  # that the findings took
    profile: "Profile"


class TaxonReports:
    def __init__(self, settings: ClassifySettings, searcher: Searcher, census: Census, hosts: list[int]) -> None:
        self._settings, self.searcher, self.census, self._hosts = settings, searcher, census, hosts
        self._interim: _Interim | None = None

    def _profile(self, census: Census) -> "Profile":
        from rbindex.profiling.profile import Profile, find

        findings = find(self.searcher, census, self._hosts, self._settings.error_rate)
        return Profile(census, findings, genome_names(self.searcher.catalog))

    def _rendered(self, kinds: Collection[str], profile: "Profile", tally: Tally, is_complete: bool) -> dict[str, str]:
        from rbstream.writing.profile_formats import PROFILE_FORMATS
        from rbstream.writing.summary import as_json
        from rbstream.writing.taxon_summary import as_multiqc, as_page, summarise_taxa

        settings = self._settings
        summary = summarise_taxa(profile, tally, settings.described, self.searcher, is_complete)
        renderers = {
            "summary": lambda: as_json(summary),
            "multiqc": lambda: as_multiqc(profile, summary),
            "report": lambda: as_page(profile, summary, self.searcher.catalog),
            "profile": lambda: PROFILE_FORMATS[settings.profile_format](profile, settings.rank, summary["sample"]),
        }
        return {kind: renderers[kind]() for kind in kinds}

    def final(self, tally: Tally) -> dict[str, str]:
        """The text of each kind that is wanted."""
        wanted = self._settings.reports.keys()
        texts = {kind: kraken_report(self.census) for kind in wanted & {"kraken_report"}}
        if kinds := wanted & WITH_FINDINGS:
            _warn_of_guessed_errors(profile := self._profile(self.census))
            texts |= self._rendered(kinds, profile, tally, is_complete=True)
        return texts

    def _share_to_keep(self, reads: int, period: float) -> float:
        """Abundant taxa are judged on fewer fragments, to fit the time. A pause in the input leaves time for all."""
        if not (last := self._interim) or not last.reads:
            return LEAST_SHARE_KEPT
        if reads == last.reads:
            return 1
        return min(1, max(LEAST_SHARE_KEPT, last.share * min(2, SHARE_OF_TIME * period / max(last.seconds, 1e-3))))

    def snapshot(self, tally: Tally) -> Callable[[], dict[str, str]]:
        """For a `Refresher`."""
        assert self._settings.refresh
        period, paths = self._settings.refresh
        census = self.census.copy(share := self._share_to_keep(tally.reads_in, period))

        def render() -> dict[str, str]:
            if not self._interim or self._interim[:2] != (tally.reads_in, share):
                began = time.thread_time()
                profile = self._profile(census)
                self._interim = _Interim(tally.reads_in, share, time.thread_time() - began, profile)
            return self._rendered(paths, self._interim.profile, tally, is_complete=False)

        return render
