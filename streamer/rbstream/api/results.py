"""What the methods of `Index` return. docs/python.md describes each field."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbstream.arguments import (
    Text,
)
from rbstream.comparison.background import Compared as Compared


class Smem(NamedTuple):
    start: int
    end: int
    count: int  # type: ignore[assignment]


class Gap(NamedTuple):
    start: int
    end: int


class Location(NamedTuple):
    name: str
    start: int
    end: int
    strand: Literal["+", "-"]


class Alignment(NamedTuple):
    start: int
    end: int
    score: int
    edits: int
    count: int  # type: ignore[assignment]
    location: Location
    cigar: str
    cs: str


class Haplotype(NamedTuple):
    strand: Literal["+", "-"]
    count: int  # type: ignore[assignment]
    score: int
    edits: int
    cs: str


class Verdicts(NamedTuple):
    matched: NDArray[np.bool_]
    spared: NDArray[np.bool_]
    too_short: NDArray[np.bool_]


class Masked(NamedTuple):
    seqs: list[Text]
    mates: list[Text] | None
    stretches: NDArray[np.void]


class Taxa(NamedTuple):
    taxid: NDArray[np.int64]
    taxon: list[str]
    rank: list[str]
    identity: NDArray[np.float64]
