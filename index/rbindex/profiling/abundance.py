"""A line of the profile. It is public, and the API and `compare` import it without the kernels."""

from typing import NamedTuple

# Strongest first. Only a comparison with controls gives BACKGROUND.
HOST, PRESENT, BACKGROUND, RELATIVE, LOCAL, TRACE = "host", "present", "background", "relative", "local", "trace"
FINDINGS = HOST, PRESENT, BACKGROUND, RELATIVE, LOCAL, TRACE
USUAL_CONTROL_RATIO = 10


class Abundance(NamedTuple):
    """docs/profiling.md explains its columns."""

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


TAXON_COLUMNS, SAMPLE_COLUMNS = Abundance._fields[:3], Abundance._fields[3:]


def rounded(number: float) -> float:
    return float(f"{number:.6g}")
