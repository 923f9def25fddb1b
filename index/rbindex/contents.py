"""All that an index file holds."""

from typing import NamedTuple

from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.samples import Samples
from rbindex.text import NO_TEXT, PackedText


class Contents(NamedTuple):
    bwt: Bwt
    kmers: Ints
    samples: Samples
    catalog: Catalog
    sorter: str
    text: PackedText = NO_TEXT
