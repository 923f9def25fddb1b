"""Names in the tables that people open in a spreadsheet."""

import functools
import re

from rbindex.profiling.abundance import Abundance

_STARTS_FORMULA = re.compile(r"\s*[=+@-]")


@functools.lru_cache(1 << 16)
def as_cell(name: str) -> str:
    """It stays in its cell, and is not run as a formula."""
    name = "'" * bool(_STARTS_FORMULA.match(name)) + re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", name)
    return '"' + name.replace('"', '""') + '"' if name.lstrip().startswith('"') else name


def profile_line(line: Abundance) -> str:
    """Without a newline."""
    taxid, taxon, rank, finding, identity, breadth, genome, *amounts = line
    named = f"{taxid}\t{as_cell(taxon)}\t{as_cell(rank)}\t{finding}\t{identity}\t{breadth}\t{as_cell(genome)}\t"
    return named + "\t".join(map(str, amounts))
