"""Many query sequences, laid out for the kernels."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes, Ints

MARGIN = 48  # a window of 32 bases is read with one load, in either direction, and may overhang


class Queries(NamedTuple):
    """Query `i` is `text[starts[i] : starts[i + 1] - 1]`. An N follows each, so that no search needs an end test."""

    text: Bytes
    starts: Ints


def lengths_of(queries: Queries) -> Ints:
    return np.diff(queries.starts) - 1
