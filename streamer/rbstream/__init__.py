"""Screen reads against a pangenome. The names in `__all__` are the whole public API; docs/python.md describes them."""

from typing import TYPE_CHECKING, Any

from rbindex.align.scoring import Scoring
from rbindex.errors import Error, IndexFileError, InputError, ResourceError
from rbindex.profiling.abundance import Abundance
from rbstream.version import VERSION as __version__

if TYPE_CHECKING:
    from rbstream.api import (
        Alignment,
        Compared,
        Gap,
        Haplotype,
        Index,
        Location,
        Masked,
        Smem,
        Taxa,
        Verdicts,
        build,
        compare,
        kount,
    )

__all__ = [
    "Abundance",
    "Alignment",
    "Compared",
    "Error",
    "Gap",
    "Haplotype",
    "Index",
    "IndexFileError",
    "InputError",
    "Location",
    "Masked",
    "ResourceError",
    "Scoring",
    "Smem",
    "Taxa",
    "Verdicts",
    "__version__",
    "build",
    "compare",
    "kount",
]


def __getattr__(name: str) -> Any:
    """Import numba only when the API is used: the command line passes through this module too."""
    if name not in __all__:
        raise AttributeError(f"module 'rbstream' has no attribute {name!r}")
    from rbstream import api

    return getattr(api, name)
