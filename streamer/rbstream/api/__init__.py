"""The Python API. `rbstream.X` finds its names here, and so do pickles."""

from rbstream.api.functions import build, compare, kount
from rbstream.api.index import Index
from rbstream.api.results import Alignment, Gap, Haplotype, Location, Masked, Smem, Taxa, Verdicts
from rbstream.comparison.background import Compared

__all__ = [
    "Alignment",
    "Compared",
    "Gap",
    "Haplotype",
    "Index",
    "Location",
    "Masked",
    "Smem",
    "Taxa",
    "Verdicts",
    "build",
    "compare",
    "kount",
]
