"""`rbstream get` reads sequences back out of an index."""

import difflib
import os
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from rbindex.errors import InputError
from rbstream.commands.flags import flag
from rbstream.commands.options import Taxonomic, Writing
from rbstream.running.progress import Progress
from rbstream.writing.outputs import Outputs, refuse_overwriting
from rbstream.writing.sinks import encoded_for

if TYPE_CHECKING:
    from rbindex.searcher import Searcher
    from rbstream.writing.sequences import Region

ABOUT = "write genomes, sequences or regions of an index as FASTA"
EXAMPLE = "rbstream get genomes.rbi chr6:31982057-32002681"


class Settings(Writing, Taxonomic):
    output_format = "FASTA"

    index: str = flag("INDEX", "the index to read")
    regions: list[str] = flag(
        "NAME[:FIRST-LAST]",
        "a sequence, a region of one (1-based and inclusive), or a genome (default: every sequence)",
        nargs="*",
        default=[],
    )

    def warn(self) -> None:
        super().warn()
        if not self.regions:
            self.warn_of_no_effect(["taxonomy", "taxdump"], "without a genome's name")


def _no_such_name(searcher: "Searcher", name: str, genomes: Collection[str]) -> InputError:
    alike = [genome for genome in genomes if name in genome] or difflib.get_close_matches(name, genomes, 1)
    advice = f"Did you mean {alike[0]!r}?" if alike else "A taxon's genome is in the `genome` column of its profile"
    return InputError(f"{searcher.name}: no sequence is called {name}, and no genome. {advice}")


def _regions(settings: Settings, searcher: "Searcher") -> Iterator["Region"]:
    """A sequence goes before a genome of its name, unless a taxonomy is given: that names genomes after sequences."""
    from rbindex.catalog import find_name, shown
    from rbstream.reading.regions import names_meant
    from rbstream.taxa.loading import load_taxonomy
    from rbstream.taxa.matching import genome_names
    from rbstream.writing.sequences import find_region, whole_sequences

    catalog, has_taxonomy = searcher.catalog, bool(settings.tables or settings.taxdump)
    if has_taxonomy:
        with Progress(shown=not settings.quiet) as progress:
            catalog, _ = load_taxonomy(catalog, settings.tables, settings.taxdump, progress)
    genomes = {name: number for number, name in enumerate(genome_names(catalog))}
    for text in settings.regions:
        genome = genomes.get(shown(name := os.fsencode(text)))
        if genome is not None and (has_taxonomy or find_name(catalog.names, name) is None):
            yield from whole_sequences(searcher, (catalog.genome_of == genome).nonzero()[0].tolist())
        elif all(find_name(catalog.names, os.fsencode(meant)) is None for meant in names_meant(text)):
            raise _no_such_name(searcher, names_meant(text)[-1], genomes)
        else:
            yield find_region(searcher, text)


def run(settings: Settings) -> None:
    from rbindex.catalog import name_count
    from rbindex.searcher import Searcher
    from rbstream.indexing.opening import verify_later
    from rbstream.taxa.loading import taxonomy_files
    from rbstream.writing.sequences import fasta_of, whole_sequences

    refuse_overwriting([settings.index, *taxonomy_files(settings.tables, settings.taxdump)], [settings.output])
    with Outputs() as outputs:
        out, searcher = outputs.open(settings.output), Searcher.open(settings.index)
        verify_later(settings.index)
        everything = whole_sequences(searcher, range(name_count(searcher.catalog.names)))
        for text in fasta_of(searcher, list(_regions(settings, searcher)) or everything):
            out.write(encoded_for(out.path, text))
