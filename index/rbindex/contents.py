"""All that an index file holds."""

from typing import NamedTuple

from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.samples import Samples
from rbindex.tunnels import NO_TUNNELS, Tunnels


class Contents(NamedTuple):
    bwt: Bwt
    kmers: Ints
    samples: Samples
    catalog: Catalog
    sorter: str
    tunnels: Tunnels = NO_TUNNELS
