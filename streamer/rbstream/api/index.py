"""`Index`, which asks the same `Searcher` as the commands do."""

import functools
import itertools
import operator
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from rbindex.align.scoring import ANY_FOUND, Scoring
from rbindex.alphabet import spell
from rbindex.arrays import record_type
from rbindex.catalog import each_name, sequence_lengths
from rbindex.errors import InputError
from rbindex.profiling.abundance import Abundance
from rbindex.search.queries import Queries, Smems, Spans, find_gaps, lengths_of, make_spans, sizes_of, spans_of
from rbindex.searcher import Hits, Searcher
from rbindex.verdict.choice import EXACT_DEFAULTS, choose_rule, rule_named
from rbstream.api.results import Alignment, Gap, Haplotype, Location, Masked, Smem, Taxa, Verdicts
from rbstream.arguments import (
    Path,
    Text,
    as_bytes,
    as_fragments,
    as_paths,
    as_queries,
    as_selection,
    as_sides,
    as_taxa,
    checked_scoring,
    exact_rule,
)
from rbstream.limits import WholeNumber, checked, checked_if_given

if TYPE_CHECKING:
    from rbindex.classification.taxonomy import Taxonomy
    from rbindex.verdict.judge import Judge
    from rbstream.taxa.loading import Taxonomies

FRAGMENTS_AT_ONCE = 10_000
BATCH_SMEM = record_type("query start end count")
STRETCH = record_type("query mate start end")


def _with_n(seq: Text, spans: list[tuple[int, int]]) -> Text:
    letters = bytearray(as_bytes(seq))
    for start, end in spans:
        letters[start:end] = b"N" * (end - start)
    return letters.decode() if isinstance(seq, str) else bytes(letters)


class Index:
    """An index file, mapped into memory. Pickling it sends only its path. Threads may share it."""

    def __init__(self, path: Path) -> None:
        self._searcher = Searcher.open(os.fspath(path))

    def __repr__(self) -> str:
        return f"rbstream.Index({self._searcher.name!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {"_searcher": self._searcher}

    @functools.cached_property
    def _names(self) -> list[str]:
        return [name.decode(errors="surrogateescape") for name in each_name(self._searcher.catalog.names)]

    @functools.cached_property
    def _numbers_and_lengths(self) -> dict[bytes, tuple[int, int]]:
        catalog = self._searcher.catalog
        return dict(zip(each_name(catalog.names), enumerate(sequence_lengths(catalog).tolist()), strict=True))

    @functools.cached_property
    def _taxonomies(self) -> "Taxonomies":
        from rbstream.taxa.loading import Taxonomies

        return Taxonomies(self._searcher)

    def _with_taxonomy(self, tables: Path | Iterable[Path] | None, dump: Path | None) -> tuple[Searcher, "Taxonomy"]:
        self._searcher.require_samples()
        return self._taxonomies.load(
            [] if tables is None else as_paths(tables), None if dump is None else os.fspath(dump)
        )

    @property
    def names(self) -> list[str]:
        """The sequences' names, in input order."""
        return list(self._names)

    def sequence(self, name: Text, start: int = 0, end: int | None = None) -> str:
        """A sequence, or its bases from `start` to `end`."""
        if as_bytes(name) not in self._numbers_and_lengths:
            raise InputError(f"{self._searcher.name}: no sequence is called {name!r}")
        number, length = self._numbers_and_lengths[as_bytes(name)]
        start = WholeNumber(0, length).of_argument("start", start)
        end = length if end is None else WholeNumber(start, length).of_argument("end", end)
        return spell(self._searcher.regions(*np.array([[number], [start], [end]]))).decode()

    def _smems(self, queries: Queries, min_length: int, min_count: int) -> Smems:
        return self._searcher.smems(queries, checked("min_length", min_length), checked("min_count", min_count))

    def _whole_match(self, seq: Text) -> Smems:
        queries = as_queries([seq])
        return self._smems(queries, max(1, lengths_of(queries)[0]), 1)

    def _locations(self, hits: Hits, lengths: Any) -> list[Location]:
        places = zip(*(column.tolist() for column in (*hits.places, lengths[hits.match])), strict=True)
        return [
            Location(self._names[at], start, start + size, "-" if reverse else "+")
            for at, start, reverse, size in places
        ]

    def count(self, seq: Text) -> int:
        """How often `seq` occurs, on both strands."""
        return int(self._whole_match(seq)["count"].sum())

    def locate(self, seq: Text, max_hits: int | None = None) -> list[Location]:
        """Where `seq` occurs: everywhere, or in up to `max_hits` places."""
        match = self._whole_match(seq)
        limit = self._searcher.rows if max_hits is None else checked("max_hits", max_hits)
        return self._locations(self._searcher.place_smems(match, limit), sizes_of(match))

    def smems(self, seq: Text, min_length: int = 31, min_count: int = 1) -> list[Smem]:
        """The supermaximal exact matches of `seq`, from left to right."""
        return [Smem(*found[1:]) for found in self.smems_batch([seq], min_length, min_count).tolist()]

    def smems_batch(self, seqs: Iterable[Text], min_length: int = 31, min_count: int = 1) -> NDArray[np.void]:
        """The SMEMs of many sequences, as a structured array with the columns query, start, end and count."""
        if isinstance(seqs, str | bytes):
            raise InputError("smems_batch takes a list of sequences; for one, use smems")
        return self._smems(as_queries(seqs), min_length, min_count)[list(BATCH_SMEM.names or ())].astype(BATCH_SMEM)

    def _judge(self, rule: str | None, spare: "Index | None", *exact_settings: Any) -> "Judge":
        from rbindex.verdict.judge import Judge

        given = {name: value for name, value in zip(EXACT_DEFAULTS, exact_settings, strict=True) if value is not None}
        if spare is not None and not isinstance(spare, Index):
            raise InputError(f"spare must be an Index, not {type(spare).__name__}")
        chosen = rule_named(choose_rule(rule, list(given)), exact_rule(given))
        return Judge(self._searcher, chosen, None if spare is None else spare._searcher)

    def filter(
        self,
        seqs: Iterable[Text],
        mates: Iterable[Text] | None = None,
        *,
        rule: Literal["near", "exact"] | None = None,
        spare: "Index | None" = None,
        min_length: int | None = None,
        min_count: int | None = None,
        min_fraction: float | None = None,
        count_low_complexity: bool = False,
    ) -> Verdicts:
        """What `rbstream filter` says of each sequence, or of each with its mate."""
        from rbindex.verdict.judge import Verdict

        judge = self._judge(rule, spare, min_length, min_count, min_fraction, count_low_complexity or None)
        verdicts = judge(as_fragments(seqs, mates)).verdicts[:: 1 if mates is None else 2]
        return Verdicts(verdicts == Verdict.MATCH, verdicts == Verdict.SPARED, verdicts == Verdict.TOO_SHORT)

    def mask(
        self,
        seqs: Iterable[Text],
        mates: Iterable[Text] | None = None,
        *,
        whole_reads: bool = False,
        rule: Literal["near", "exact"] | None = None,
        spare: "Index | None" = None,
        min_length: int | None = None,
        min_count: int | None = None,
        min_fraction: float | None = None,
        count_low_complexity: bool = False,
    ) -> Masked:
        """What `rbstream filter --mask matches` makes of each sequence; with `whole_reads`, `--mask reads`."""
        from rbindex.verdict.judge import MASKERS

        judge = self._judge(rule, spare, min_length, min_count, min_fraction, count_low_complexity or None)
        sides = as_sides(seqs, mates)
        spans = MASKERS["reads" if whole_reads else "matches"](judge)(as_fragments(*sides)).masked
        assert spans is not None
        stretches = np.empty(len(spans), STRETCH)
        stretches["query"], stretches["mate"] = np.divmod(spans["query"], len(sides))
        stretches["start"], stretches["end"] = spans["start"], spans["end"]
        for (query, mate), parts in itertools.groupby(stretches.tolist(), operator.itemgetter(0, 1)):
            sides[mate][query] = _with_n(sides[mate][query], [part[2:] for part in parts])
        return Masked(sides[0], None if mates is None else sides[1], stretches)

    def classify(
        self,
        seqs: Iterable[Text],
        mates: Iterable[Text] | None = None,
        *,
        taxonomy: Path | Iterable[Path] | None = None,
        taxdump: Path | None = None,
    ) -> Taxa:
        """What `rbstream classify` calls each sequence, or each with its mate."""
        from rbindex.classification.classifier import Classifier

        fragments = as_fragments(seqs, mates)
        searcher, (tree, taxa) = self._with_taxonomy(taxonomy, taxdump)
        calls = Classifier(searcher, tree)(fragments)
        called = [taxa[clade] for clade in calls.clades.tolist()]
        taxids = np.array([taxon.taxid for taxon in called], np.int64)
        return Taxa(taxids, [taxon.name for taxon in called], [taxon.rank for taxon in called], calls.identities)

    def taxon_reads(
        self,
        seqs: Iterable[Text],
        mates: Iterable[Text] | None = None,
        *,
        taxon: str | int | Iterable[str | int],
        taxonomy: Path | Iterable[Path] | None = None,
        taxdump: Path | None = None,
    ) -> NDArray[np.bool_]:
        """For each sequence, or each with its mate, whether it is called one of these taxa or one below them."""
        from rbindex.classification.classifier import Classifier
        from rbindex.classification.taxonomy import in_clades
        from rbstream.taxa.loading import find_taxa
        from rbstream.taxa.matching import genome_names

        fragments, (searcher, taxa) = as_fragments(seqs, mates), self._with_taxonomy(taxonomy, taxdump)
        nodes = find_taxa(taxa, genome_names(searcher.catalog), as_taxa(taxon), "taxon", with_unclassified=True)
        return in_clades(taxa.tree, nodes)[Classifier(searcher, taxa.tree)(fragments).clades]

    def profile(
        self,
        seqs: Iterable[Text],
        mates: Iterable[Text] | None = None,
        *,
        taxonomy: Path | Iterable[Path] | None = None,
        taxdump: Path | None = None,
        host: str | int | Iterable[str | int] = (),
        rank: str | None = None,
        error_rate: float | None = None,
    ) -> list[Abundance]:
        """The lines of `rbstream classify --profile`, if these sequences were the whole sample."""
        from rbindex.classification.classifier import Classifier
        from rbindex.classification.taxonomy import UNCLASSIFIED, require_rank
        from rbindex.profiling.census import Census, windows_of
        from rbindex.profiling.profile import Profile, find
        from rbstream.taxa.loading import find_taxa
        from rbstream.taxa.matching import genome_names

        sides, (searcher, taxa) = as_sides(seqs, mates), self._with_taxonomy(taxonomy, taxdump)
        error_rate = checked_if_given("error_rate", error_rate)
        genomes, census = genome_names(searcher.catalog), Census(taxa)
        hosts = find_taxa(taxa, genomes, as_taxa(host), "host")
        if rank is not None:
            require_rank(taxa, rank, "rank")
        for first in range(0, len(sides[0]), FRAGMENTS_AT_ONCE):
            calls = Classifier(searcher, taxa.tree)(
                as_fragments(*(side[first : first + FRAGMENTS_AT_ONCE] for side in sides))
            )
            clades, identities = (column[calls.clades != UNCLASSIFIED] for column in (calls.clades, calls.identities))
            census.add(calls.clades, windows_of(calls.classified, clades, identities, np.full(len(clades), np.nan)))
        profile = Profile(census, find(searcher, census, hosts, error_rate), genomes)
        return list(profile.lines(profile.at_rank(rank)).values())

    def _gaps(self, queries: Queries, smems: Smems, min_gap: int, scoring: Scoring | None) -> Spans:
        gaps, min_gap = find_gaps(spans_of(smems), lengths_of(queries)), checked("min_gap", min_gap)
        if scoring:
            gaps = self._searcher.narrow_gaps(queries, gaps, sizes_of(gaps) >= min_gap, checked_scoring(scoring))
        return gaps[sizes_of(gaps) >= min_gap]

    def gaps(
        self,
        seq: Text,
        min_length: int = 31,
        min_count: int = 1,
        *,
        min_gap: int = 1,
        align: bool = False,
        scoring: Scoring = Scoring(),  # noqa: B008
    ) -> list[Gap]:
        """The regions of `seq` that no SMEM covers, nor, with `align`, a local alignment."""
        queries = as_queries([seq])
        gaps = self._gaps(queries, self._smems(queries, min_length, min_count), min_gap, scoring if align else None)
        return [Gap(start, end) for _, start, end in gaps.tolist()]

    def gap_reads(
        self,
        seqs: Iterable[Text],
        mates: Iterable[Text] | None = None,
        *,
        min_length: int = 31,
        min_count: int = 1,
        min_gap: int = 1,
        align: bool = False,
        scoring: Scoring = Scoring(),  # noqa: B008
    ) -> NDArray[np.bool_]:
        """For each sequence, or each with its mate, whether `gaps` would find any."""
        fragments = as_fragments(seqs, mates)
        smems = self._smems(fragments.queries, min_length, min_count)
        return fragments.has_any(self._gaps(fragments.queries, smems, min_gap, scoring if align else None))

    def align(
        self,
        seq: Text,
        *,
        end_to_end: bool = False,
        every: bool = False,
        max_hits: int = 1,
        within: int | None = None,
        like_ropebwt3: bool = False,
        scoring: Scoring = Scoring(),  # noqa: B008
    ) -> list[Alignment]:
        """The best alignment, at up to `max_hits` places. `every` is `--split` if local, and `--all` if end to end."""
        from rbstream.writing.alignments import cigar_and_cs

        queries = as_queries([seq])
        whole = make_spans([0], 0, lengths_of(queries))
        selection = as_selection(within, like_ropebwt3)
        if selection != ANY_FOUND and not end_to_end:
            raise InputError("within and like_ropebwt3 need end_to_end=True")
        found = self._searcher.align(queries, whole, checked_scoring(scoring), bool(end_to_end), bool(every), selection)
        hits = self._searcher.place_alignments(found.records, checked("max_hits", max_hits))
        alignments = []
        for number, location in zip(hits.match, self._locations(hits, found.records["target_length"]), strict=True):
            one = found.records[number]
            edits = one["end_op"] - one["first_op"] - one["matches"]
            start, end, score, edits, count = map(int, (one["start"], one["end"], one["score"], edits, one["count"]))
            cigar, cs = cigar_and_cs(queries, found, int(number), location.strand == "-")
            alignments.append(Alignment(start, end, score, edits, count, location, cigar, cs))
        return alignments

    def haplotypes(
        self,
        seq: Text,
        *,
        both_strands: bool = False,
        max_hits: int | None = None,
        within: int | None = None,
        like_ropebwt3: bool = False,
        scoring: Scoring = Scoring(),  # noqa: B008
    ) -> list[Haplotype]:
        """The QH lines of `rbstream match --emit haplotypes`."""
        from rbstream.writing.alignments import cigar_and_cs

        enough_copies = checked_if_given("max_hits", max_hits)
        settings = checked_scoring(scoring), as_selection(within, like_ropebwt3), bool(both_strands), enough_copies
        strands, found, _ = self._searcher.haplotypes(as_queries([seq]), np.ones(1, bool), *settings)
        haplotypes = []
        for number, one in enumerate(found.records):
            _, cs = cigar_and_cs(strands, found, number, reverse=False, query_first=True)
            edits = int(one["end_op"] - one["first_op"] - one["matches"])
            haplotypes.append(Haplotype("-" if one["query"] else "+", int(one["count"]), int(one["score"]), edits, cs))
        return haplotypes
