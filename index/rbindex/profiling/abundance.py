"""A line of the profile. It is public, and the API imports it without the kernels."""

from typing import NamedTuple


class Abundance(NamedTuple):
    """docs/classifying.md explains its columns."""

    taxid: int
    taxon: str
    rank: str
    finding: str
    identity: float
    breadth: float
    genome: str
    clade_fragments: int
    estimated_fragments: int
    distinct_fragments: int
    per_million: float
    depth: float
    covered: float
    read_share: float
    cell_share: float
