"""All that an index file holds."""

from typing import NamedTuple

from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.samples import Samples


class Contents(NamedTuple):
    bwt: Bwt
    kmers: Ints
    samples: Samples
    catalog: Catalog
    sorter: str
