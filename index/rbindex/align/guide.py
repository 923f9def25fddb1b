"""What is known of some queries before they are aligned."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes
from rbindex.search.queries import Queries


class Guide(NamedTuple):
    """The arrays have an entry for each base of the queries' text."""

    may_end: Bytes  # whether a local alignment is sought that ends with this base
    losses: Array  # the least by which any way leftward from this base falls short of matching to its query's start
    floor: int  # a cell that scores no more than this is taken for chance


def no_guide(queries: Queries) -> Guide:
    return Guide(np.ones(len(queries.text), np.uint8), np.zeros(len(queries.text), np.int32), 0)
