"""Taxa that are given by name, as GTDB does, and the taxids that we give them."""

import hashlib
import re
from collections.abc import Sequence

from rbindex.classification.taxonomy import NO_RANK, ROOT, Lineage, Taxon
from rbindex.errors import InputError
from rbstream.taxa.table import TableLine
from rbstream.taxa.taxdump import taxid_in

RANKS = {rank[0]: rank for rank in ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")}
RANKS |= {"sk": "domain", "t": "strain"}
TAXIDS = range(ROOT.taxid + 1, 1 << 31)  # other tools keep them in 32 bits
_LEVEL = re.compile(r"(?:([a-z]{1,2})__)?(.*)", re.IGNORECASE)
_BETWEEN_LEVELS = re.compile(r";|\|(?=[a-z]{1,2}__)", re.IGNORECASE)  # the second is MetaPhlAn's
_INNER_RANK = re.compile(r"\S[\s,|/>]+[a-z]{1,2}__", re.IGNORECASE)

Named = tuple[tuple[str, str], ...]  # a name and a rank for each level


def on_one_line(name: str) -> str:
    return " ".join(name.split())


def parse_lineage(genome: str, entry: TableLine) -> Named:
    if taxid_in(entry.taxon) is not None:
        raise InputError(
            f"{entry.place}: {genome} has a taxid, not a lineage. Give NCBI's dump too, with --taxdump DIR"
        )
    parts = _BETWEEN_LEVELS.split(entry.taxon)
    if any(_INNER_RANK.search(part) for part in parts):
        raise InputError(f"{entry.place}: a level of the lineage of {genome} holds two ranks. Put a ; between them")
    levels = (found.groups("") for level in parts if (found := _LEVEL.match(on_one_line(level))))
    named = tuple((name.strip(), RANKS.get(prefix.lower(), NO_RANK)) for prefix, name in levels if name)
    if not named:
        raise InputError(f"{entry.place}: the lineage of {genome} names no taxon. Fill it in")
    return named[1:] if named[0][0].lower() == ROOT.name else named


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
