"""The limits that seeding gives BWA-SW for each base of some queries."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes
from rbindex.matches import SMEM, Smems
from rbindex.search.queries import Queries


class Guide(NamedTuple):
    """The arrays but `smems` have an entry for each base of the queries' text."""

    may_end: Bytes  # whether a local alignment is sought that ends with this base
    losses: Array  # the least by which any way leftward from this base falls short of matching to its query's start
    indel_lengths: Bytes  # of one that may be under way at this base, or 0. The band then widens, and has no floor
    smems: Smems  # those longer than chance gives
    floor: int  # a cell that scores no more than this is taken for chance


def no_guide(queries: Queries) -> Guide:
    size = len(queries.text)
    return Guide(np.ones(size, np.uint8), np.zeros(size, np.int32), np.zeros(size, np.uint8), np.zeros(0, SMEM), 0)
