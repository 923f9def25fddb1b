"""All that an index file holds."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints, frozen
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.samples import NO_ANCHORS, Anchors, Samples
from rbindex.tunnels.layout import NO_TUNNELS, Tunnels

NO_BITMAP = frozen(np.empty(0, np.uint8))
BITMAP_KMER_LENGTHS = range(5, 21, 2)  # those that a file may have


def bitmap_bytes(k: int) -> int:
    return 4**k // 16


class Choices(NamedTuple):
    """What the user asked of the build, as opposed to what was left to it."""

    layout: str = "auto"
    sample_rate: int | None = None


class Contents(NamedTuple):
    bwt: Bwt
    kmers: Ints
    samples: Samples
    catalog: Catalog
    sorter: str
    tunnels: Tunnels = NO_TUNNELS
    bitmap: Bytes = NO_BITMAP
    anchors: Anchors = NO_ANCHORS  # only without samples, which have their own
    choices: Choices | None = None  # None if the file is too old to tell
