"""Taxa that are given by name, as GTDB does, and the taxids that we give them."""

import hashlib
import logging
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from rbindex.classification.taxonomy import NO_RANK, ROOT, SPECIES, Lineage, Taxon
from rbindex.errors import InputError

log = logging.getLogger(__name__)

ALL_RANKS = (  # from the top down
    *("domain", "superkingdom", "realm", "subrealm", "kingdom", "subkingdom", "phylum", "subphylum", "class"),
    *("subclass", "order", "suborder", "family", "subfamily", "genus", "subgenus", "species", "subspecies", "strain"),
)
RANKS = {rank[0]: rank for rank in ("domain", "realm", "kingdom", "phylum", "class", "order", "family", "genus")}
RANKS |= {"sk": "domain", "s": "species", "t": "strain"}
TAXIDS = range(ROOT.taxid + 1, 1 << 31)  # other tools keep them in 32 bits
MOST_DIGITS = 12
EMPTY_CELLS = "", "na", "n/a", "#n/a", "nan", "none", "null", "-"
_TAXID = re.compile(rf"([0-9]{{1,{MOST_DIGITS}}})(?:[.,]0{{1,2}})?")  # a spreadsheet may add decimals
_LEVEL = re.compile(r"(?:([a-z]{1,2})__)?(.*)", re.IGNORECASE)
_BETWEEN_LEVELS = re.compile(r";|\|(?=[a-z]{1,2}__)", re.IGNORECASE)  # the second is MetaPhlAn's
_INNER_RANK = re.compile(r"\S[\s,|/>]+[a-z]{1,2}__", re.IGNORECASE)
_NO_ONE_SPECIES = re.compile(r"uncultured|unclassified|unidentified|unknown|metagenome|\bsp\Z", re.IGNORECASE)

Named = tuple[tuple[str, str], ...]  # a name and a rank for each level


class TableLine(NamedTuple):
    name: str
    taxon: Named | str
    place: str
    fault: str = ""  # an error, if the line turns out to be needed


def on_one_line(name: str) -> str:
    return " ".join(name.split())


def taxid_in(text: Named | str) -> int | None:
    return int(found[1]) if isinstance(text, str) and (found := _TAXID.fullmatch(text)) else None


def _level(text: str) -> tuple[str, str]:
    found = _LEVEL.match(on_one_line(text))
    assert found
    return found[2].strip(), RANKS.get((found[1] or "").lower(), NO_RANK)


def levels_from_columns(names: dict[str, str]) -> Named:
    """By rank, from the top down. A superkingdom is a domain, as `sk__` is, unless it lies within one."""
    levels = ((_level(cell)[0], rank) for rank, cell in names.items())
    named = [(name, rank) for name, rank in levels if name.lower() not in EMPTY_CELLS]
    if named and named[0][1] == "superkingdom":
        named[0] = named[0][0], "domain"
    return tuple(named)


def parse_lineage(genome: str, entry: TableLine) -> Named:
    if taxid_in(named := entry.taxon) is not None:
        raise InputError(
            f"{entry.place}: {genome} has a taxid, not a lineage. Give NCBI's dump too, with --taxdump DIR"
        )
    if isinstance(named, str):
        parts = _BETWEEN_LEVELS.split(named)
        if any(_INNER_RANK.search(part) for part in parts):
            raise InputError(f"{entry.place}: a level of the lineage of {genome} holds two ranks. Put a ; between them")
        named = tuple(level for level in map(_level, parts) if level[0])
    if not named:
        raise InputError(f"{entry.place}: the lineage of {genome} names no taxon. Fill it in")
    return named[1:] if named[0][0].lower() == ROOT.name else named


def _identity(path: Named) -> tuple[str, ...]:
    """What two lines that mean one taxon have in common. A species' full name is enough by itself."""
    names = tuple(unicodedata.normalize("NFKC", name).casefold().rstrip(".").replace("_", " ") for name, _ in path)
    if path[-1][1] != SPECIES or _NO_ONE_SPECIES.search(names[-1]):
        return names
    return (names[-1],) if " " in names[-1] else (" ".join(names[-2:]),)


def warn_of_parted_taxa(lineages: Sequence[Named]) -> None:
    """As when a phylum was renamed between the releases that two tables follow, or a name is typed in two ways."""
    firsts, parted = dict[tuple[str, ...], Named](), list[tuple[Named, Named]]()
    for path in dict.fromkeys(one[: depth + 1] for one in lineages for depth in range(len(one))):
        if (first := firsts.setdefault(_identity(path), path)) != path:
            parted.append((first, path))
    if parted:
        log.warning(
            "%s has two lineages, %s and %s, so reads that fit both are called far above it. Give it one%s",
            parted[0][0][-1][0],
            *(";".join(level for level, _ in path) for path in parted[0]),
            f", and likewise {len(parted) - 1:,} more" * (len(parted) > 1),
        )


def numbered(lineages: Sequence[Named]) -> list[Lineage]:
    """A taxid is a hash of the lineage, so a taxon keeps it whatever else the table and the index hold."""
    taxa, taken = dict[Named, Taxon](), set[int]()
    for path in sorted({lineage[: depth + 1] for lineage in lineages for depth in range(len(lineage))}):
        digest = "\n".join(map("\t".join, path)).encode()
        while (taxid := TAXIDS[int.from_bytes(digest := hashlib.sha256(digest).digest()) % len(TAXIDS)]) in taken:
            pass
        taxa[path] = Taxon(taxid, *path[-1])
        taken.add(taxid)
    return [[taxa[lineage[: depth + 1]] for depth in range(len(lineage))] for lineage in lineages]
