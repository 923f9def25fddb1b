"""Names in the tables that people open in a spreadsheet."""

import functools
import re
from collections.abc import Iterable, Sequence
from typing import Any

_STARTS_FORMULA = re.compile(r"\s*[=+@-]")


@functools.lru_cache(1 << 16)
def as_cell(name: str) -> str:
    """It stays in its cell, and is not run as a formula."""
    name = "'" * bool(_STARTS_FORMULA.match(name)) + re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", name)
    return '"' + name.replace('"', '""') + '"' if name.lstrip().startswith('"') else name


def table_of(columns: Iterable[Sequence[Any]]) -> str:
    """Each column holds names or numbers."""
    cells = (map(as_cell if column and isinstance(column[0], str) else str, column) for column in columns)
    return "\n".join([*map("\t".join, zip(*cells, strict=True)), ""])
