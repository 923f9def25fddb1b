"""The taxonomy of an index's genomes."""

import difflib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

from rbindex.catalog import Catalog, each_name, shown
from rbindex.classification.taxonomy import Taxonomy, taxonomy_of
from rbindex.errors import InputError
from rbstream.taxa.lineages import numbered, on_one_line, parse_lineage
from rbstream.taxa.table import TableLine, read_table
from rbstream.taxa.taxdump import FILES, Taxdump

Parsed = TypeVar("Parsed")


def genome_names(catalog: Catalog) -> list[str]:
    return [re.sub(r"[\t\n\r]", " ", shown(name)) for name in each_name(catalog.genomes)]


def _the_one(genome: str, entries: list[TableLine], parse: Callable[[str, TableLine], Parsed]) -> Parsed:
    first = parse(genome, entries[0])
    for entry in entries[1:]:
        if parse(genome, entry) != first:
            raise InputError(f"{entry.place}: {genome} has another taxon at {entries[0].place}. Keep one of the lines")
    return first


def taxonomy_files(table: str | None, taxdump: str | None) -> list[str]:
    return ([table] if table else []) + ([os.path.join(taxdump, name) for name in FILES] if taxdump else [])


def load_taxonomy(catalog: Catalog, table: str | None, taxdump: str | None) -> Taxonomy:
    genomes = genome_names(catalog)
    if table is None:
        return taxonomy_of(numbered([((genome, "genome"),) for genome in genomes]))
    listed = list(zip(genomes, read_table(table, genomes), strict=True))
    if taxdump is None:
        return taxonomy_of(numbered([_the_one(genome, entries, parse_lineage) for genome, entries in listed]))
    dump = Taxdump(taxdump)
    return taxonomy_of([_the_one(genome, entries, dump.lineage) for genome, entries in listed])


def find_taxa(taxonomy: Taxonomy, genomes: list[str], wanted: Iterable[str], flag: str) -> list[int]:
    """The nodes of the taxa with these names or taxids, in any case. A genome's name stands for its taxon."""
    nodes = defaultdict[str, list[int]](list)
    for node, taxon in enumerate(taxonomy.taxa[:-1]):
        for name in {taxon.name.casefold(), str(taxon.taxid)}:
            nodes[name].append(node)
    for genome, node in zip(genomes, taxonomy.tree.node_of.tolist(), strict=True):
        nodes.setdefault(genome.casefold(), [node])
    found = []
    for name in wanted:
        if (key := on_one_line(name).casefold()) not in nodes:
            alike = difflib.get_close_matches(name, [taxon.name for taxon in taxonomy.taxa[1:-1]], 1)
            advice = f"Did you mean {alike[0]!r}?" if alike else "Give a name or a taxid from the taxonomy"
            raise InputError(f"{flag}: no genome of the index lies in a taxon called {name!r}. {advice}")
        found += nodes[key]
    return found


class Taxonomies:
    """Keeps the latest while its files stay the same, since a program may ask many times."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._latest: tuple[object, Taxonomy] | None = None

    def load(self, table: str | os.PathLike[str] | None, taxdump: str | os.PathLike[str] | None) -> Taxonomy:
        if taxdump is not None and table is None:
            raise InputError("taxdump needs taxonomy, a table of each genome and its taxid")
        table, taxdump = (None if path is None else os.fspath(path) for path in (table, taxdump))
        found = map(os.stat, filter(os.path.exists, taxonomy_files(table, taxdump)))
        key = table, taxdump, [(status.st_ino, status.st_size, status.st_mtime_ns) for status in found]
        if not (latest := self._latest) or latest[0] != key:
            latest = self._latest = key, load_taxonomy(self._catalog, table, taxdump)
        return latest[1]
