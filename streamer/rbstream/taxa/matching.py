"""Finds the lines of the tables for each genome and sequence. Tables spell names in their own ways."""

import difflib
import itertools
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from rbindex.arrays import frozen
from rbindex.catalog import Catalog, each_name, pack_names, sequence_lengths, shown
from rbindex.errors import InputError
from rbstream.reading.sources.files import without_suffixes
from rbstream.running.progress import counted
from rbstream.taxa.lineages import TableLine
from rbstream.taxa.table import Table

log = logging.getLogger(__name__)

Parsed = TypeVar("Parsed", bound=Hashable)
KRAKEN_TAXID = re.compile(r"(?:\A|[|#])kraken:taxid\|([0-9]+)")
_ASSEMBLY = re.compile(r"(GC[AF]_)([0-9]{9})(?:\.([0-9]{1,9}))?")
_SEQUENCE = re.compile(  # the forms of GenBank and RefSeq. A BioSample's .1 and .2 are bins, not versions
    r"(?:\A|[|>])(?!SAM[NED])(NZ_|)([A-Z][0-9]{5}|[A-Z]{2}_?[0-9]{6,9}|[A-Z]{4,6}[0-9]{8,11})"
    r"(?:\.([0-9]{1,9}))?(?![^|\s])"
)


class Accession(NamedTuple):
    archive: str  # twins differ in this
    number: str
    version: int | None


class Match(NamedTuple):
    lines: list[TableLine]
    is_stand_in: bool = False  # they are those of another version, or of a twin


def _accession_in(name: str) -> Accession | None:
    found = _ASSEMBLY.search(name) or _SEQUENCE.search(name)
    return Accession(found[1], found[2], int(found[3]) if found[3] else None) if found else None


def genome_names(catalog: Catalog) -> list[str]:
    return [re.sub(r"[\t\n\r]", " ", shown(name)) for name in each_name(catalog.genomes)]


class Lines:
    """The lines of all tables, by the names that they may mean."""

    def __init__(self, tables: list[Table]) -> None:
        self._tables = tables
        self.by_name, self._by_file = defaultdict[str, list[TableLine]](list), defaultdict[str, list[TableLine]](list)
        self._by_accession = defaultdict[str, list[tuple[Accession, TableLine]]](list)
        for line in itertools.chain.from_iterable(table.lines for table in tables):
            self.by_name[line.name.removeprefix(">")].append(line)
            file = re.split(r"[/\\]", line.name)[-1]
            if (label := without_suffixes(file)) != line.name:
                self._by_file[label].append(line)
            if accession := _accession_in(file) or _accession_in(line.name):
                self._by_accession[accession.number].append((accession, line))

    def _with_accession(self, name: str) -> Match | None:
        """Its own, then one without a version, then the nearest of its archive, and last its twin's."""
        if not (own := _accession_in(name)) or not (listed := self._by_accession.get(own.number)):
            return None

        def distance(other: Accession) -> tuple[bool, bool, bool, int, int]:
            version, wanted = other.version or 0, own.version or 0
            return other.archive != own.archive, other != own, version > 0, abs(version - wanted), -version

        best = min((other for other, _ in listed), key=distance)
        is_own = best in (own, own._replace(version=None)) or best._replace(version=None) == own
        return Match([line for other, line in listed if other == best], not is_own)

    def of_genome(self, name: str) -> Match | None:
        lines = self.by_name.get(name) or self._by_file.get(name)
        return Match(lines) if lines else self._with_accession(name)

    def of_sequence(self, name: str) -> Match | None:
        """Centrifuge's maps have a name only up to its second bar."""
        lines = self.by_name.get(name) or self.by_name.get("|".join(name.split("|")[:2]))
        return Match(lines) if lines else self._with_accession(name)

    def lack(self, what: str, names: list[str], others: str) -> InputError:
        """The error for something that has no line under any of these names."""
        if not self._tables:
            return InputError(
                f"--taxdump needs --taxonomy, a table of each genome and its taxid: {what} has no kraken:taxid|N "
                "in its name"
            )
        seen = (line for table in self._tables for line in (*table.lines, *table.first_lines()))
        listed = {line.name.casefold(): line for line in seen}
        near = (listed[key] for name in names for key in difflib.get_close_matches(name.casefold(), listed, 1))
        advice = "Each needs one with its name or its accession first, and then its taxon"
        if line := next(near, None):
            advice = f"The nearest is {line.name!r}, at {line.place}. Correct it, or add a line"
        tables = ", ".join(table.name for table in self._tables)
        return InputError(f"{tables}: there is no line for {what}{others}. {advice}")


class Matcher(Generic[Parsed]):
    """`parse` takes a name and its line. A sequence's own line goes before its genome's, and a stand-in comes last."""

    def __init__(
        self, catalog: Catalog, lines: Lines, parse: Callable[[str, TableLine], Parsed], has_dump: bool
    ) -> None:
        self._catalog, self._lines, self._parse, self._has_dump = catalog, lines, parse, has_dump
        self._genomes, self._parsed = genome_names(catalog), dict[Hashable, Parsed]()
        self._is_genome = set(self._genomes)
        self._stand_ins: dict[str, TableLine] = {}
        self._followers: list[str] = []  # sequences without a line, in genomes of one taxon
        self._names = list(map(shown, each_name(catalog.names)))
        self._lengths = sequence_lengths(catalog)
        # Genomes and chromosomes may both be numbered, so a number alone cannot overrule a genome's line.
        self._singled_out = {name for name in lines.by_name.keys() - self._is_genome if not name.isdigit()}

    def _taxon(self, name: str, match: Match) -> Parsed:
        for line in match.lines:
            if line.fault:
                raise InputError(f"{line.place}: {line.fault}")
            if line.taxon not in self._parsed:
                self._parsed[line.taxon] = self._parse(name, line)
            if self._parsed[line.taxon] != self._parsed[(first := match.lines[0]).taxon]:
                raise InputError(f"{line.place}: {name} has another taxon at {first.place}. Keep one of the lines")
        if match.is_stand_in:
            self._stand_ins[name] = match.lines[0]
        return self._parsed[match.lines[0].taxon]

    def _of_sequence(self, sequence: int, genome: str, its_match: Match | None) -> Parsed | None:
        name = self._names[sequence]
        if name in self._singled_out:
            return self._taxon(name, Match(self._lines.by_name[name]))
        if its_match and not its_match.is_stand_in:
            return self._taxon(genome, its_match)
        bare = name[len(genome) + 1 :] if self._catalog.prefixed[sequence] else name
        own = self._lines.of_sequence(bare) if not (bare.isdigit() and bare in self._is_genome) else None
        if (not own or own.is_stand_in) and self._has_dump and (found := KRAKEN_TAXID.search(name)):
            own = Match([TableLine(name, found[1], "the index")])
        if own and not (own.is_stand_in and its_match):
            return self._taxon(name, own)
        return self._taxon(genome, its_match) if its_match else None

    def _parts(self, genome: str, sequences: list[int]) -> dict[Parsed | None, list[int]]:
        """A genome's sequences by their taxon, which is None if they have no line."""
        match, parts = self._lines.of_genome(genome), defaultdict[Parsed | None, list[int]](list)
        if match and not match.is_stand_in and self._singled_out.isdisjoint(map(self._names.__getitem__, sequences)):
            return {self._taxon(genome, match): sequences}
        for sequence in sequences:
            parts[self._of_sequence(sequence, genome, match)].append(sequence)
        if len(parts) == 2 and None in parts and 2 * self._lengths[parts[None]].sum() < self._lengths[sequences].sum():
            self._followers += [self._names[sequence] for sequence in parts.pop(None)]
            return dict.fromkeys(parts, sequences)
        return parts

    def _refuse_missing(self, parts: list[dict[Parsed | None, list[int]]]) -> None:
        if not (missing := [number for number, own in enumerate(parts) if None in own]):
            return
        genome, own = self._genomes[missing[0]], parts[missing[0]]
        first, is_whole = self._names[own[None][0]], len(own) == 1
        count = len(missing) if is_whole else sum(len(parts[number][None]) for number in missing)
        what = f"the genome {genome}" if is_whole else f"the sequence {first}"
        others = f", nor for {count - 1:,} more of the index" * (count > 1)
        raise self._lines.lack(what, [genome, first] if is_whole else [first], others)

    def _say_what_was_assumed(self) -> None:
        if self._stand_ins:
            name, line = next(iter(self._stand_ins.items()))
            log.warning(
                "the taxonomy lacks %s of the index, and another version or a twin stands in: for %s, %s (%s)",
                *(counted(len(self._stand_ins), "accession"), name, line.name, line.place),
            )
        if self._followers:
            log.warning(
                "the taxonomy has no line for %s, such as %s. Each takes the taxon of the rest of its genome",
                *(counted(len(self._followers), "sequence"), self._followers[0]),
            )

    def genomes_and_taxa(self) -> tuple[Catalog, list[Parsed]]:
        """Where a genome has several taxa, the sequences of each become a genome, called as the first of them."""
        catalog = self._catalog
        members = np.split(np.argsort(catalog.genome_of, kind="stable"), np.bincount(catalog.genome_of).cumsum()[:-1])
        parts = [self._parts(name, own.tolist()) for name, own in zip(self._genomes, members, strict=True)]
        self._refuse_missing(parts)
        self._say_what_was_assumed()
        taxa = [taxon for own in parts for taxon in own if taxon is not None]
        if len(taxa) == len(parts):
            return catalog, taxa
        genome_of, names = np.empty_like(catalog.genome_of), list[bytes]()
        for genome, own in zip(each_name(catalog.genomes), parts, strict=True):
            for sequences in own.values():
                genome_of[sequences] = len(names)
                names.append(genome if len(own) == 1 else self._names[sequences[0]].encode())
        genomes = pack_names(names)
        return catalog._replace(genome_of=frozen(genome_of), genomes=genomes, genome_labels=genomes), taxa
