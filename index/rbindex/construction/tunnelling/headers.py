"""Writes tunnels' headers."""

import numpy as np

from rbindex.arrays import Ints, Records
from rbindex.tunnels import FIRST, FLAG_BITS, LAST, LINKS, SIZE_BITS, TEXT


def write_headers(words: Ints, addresses: Ints, bundles: Records, links: Ints, sites: Ints, flags: Ints) -> None:
    words[addresses + FIRST] = bundles["first_row"] << SIZE_BITS | bundles["width"]
    words[addresses + LAST] = bundles["last_row"] << SIZE_BITS | bundles["length"].astype(np.int64)
    words[addresses + LINKS] = links
    words[addresses + TEXT] = sites << FLAG_BITS | flags
