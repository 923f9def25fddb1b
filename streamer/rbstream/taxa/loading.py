"""The taxonomy of an index's genomes."""

import difflib
import os
from collections import defaultdict
from collections.abc import Sequence

from rbindex.catalog import Catalog
from rbindex.classification.taxonomy import GENOME, UNCLASSIFIED, Taxonomy, taxonomy_of
from rbindex.errors import InputError
from rbindex.searcher import Searcher
from rbstream.running.progress import Progress
from rbstream.taxa.lineages import numbered, on_one_line, parse_lineage, warn_of_parted_taxa
from rbstream.taxa.matching import Lines, Matcher, genome_names
from rbstream.taxa.table import Prefilter, Table
from rbstream.taxa.taxdump import Taxdump, dump_files


def taxonomy_files(tables: Sequence[str], taxdump: str | None) -> list[str]:
    return [*tables, *([taxdump, *dump_files(taxdump).values()] if taxdump else [])]


def load_taxonomy(
    catalog: Catalog, tables: Sequence[str], taxdump: str | None, progress: Progress
) -> tuple[Catalog, Taxonomy]:
    """The catalog is a new one if the taxa split a genome."""
    if not tables and taxdump is None:
        return catalog, taxonomy_of(numbered([((genome, GENOME),) for genome in genome_names(catalog)]))
    progress.show("reading the taxonomy")
    dump = None if taxdump is None else Taxdump(taxdump)  # first, since a table may take a minute
    genomes, prefilter = set(genome_names(catalog)), Prefilter(catalog)
    lines = Lines([Table(path, genomes, prefilter, dump is not None, progress) for path in tables])
    if dump:
        catalog, lineages = Matcher(catalog, lines, dump.lineage, has_dump=True).genomes_and_taxa()
        return catalog, taxonomy_of(lineages)
    catalog, named = Matcher(catalog, lines, parse_lineage, has_dump=False).genomes_and_taxa()
    warn_of_parted_taxa(named)
    return catalog, taxonomy_of(numbered(named))


def find_taxa(
    taxonomy: Taxonomy, genomes: list[str], wanted: Sequence[str], flag: str, with_unclassified: bool = False
) -> list[int]:
    """The nodes of the taxa with these names or taxids, in any case. A genome's name stands for its taxon."""
    if not wanted:
        return []
    nodes = defaultdict[str, list[int]](list)
    if with_unclassified:
        nodes.update({name: [UNCLASSIFIED] for name in ("unclassified", "0")})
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

    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher
        self._latest: tuple[object, Searcher, Taxonomy] | None = None

    def load(self, tables: list[str], taxdump: str | None) -> tuple[Searcher, Taxonomy]:
        """With a searcher whose genomes are the taxonomy's."""
        found = map(os.stat, filter(os.path.isfile, taxonomy_files(tables, taxdump)))
        key = tables, taxdump, [(status.st_ino, status.st_size, status.st_mtime_ns) for status in found]
        if not (latest := self._latest) or latest[0] != key:
            catalog, taxonomy = load_taxonomy(self._searcher.catalog, tables, taxdump, Progress())
            latest = self._latest = key, self._searcher.with_catalog(catalog), taxonomy
        return latest[1:]
