"""The counts that reports are made from. A job gives them for its chunk, and they add up over chunks."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from rbindex.arrays import Ints
from rbindex.catalog import Names

COVERAGE_BINS = 20
LONGEST_GAPS = 20
SHORT_READ = 1000  # below this, a read that is one gap from end to end is only a foreign read


class ReadGap(NamedTuple):
    read: str
    start: int
    end: int
    read_length: int


class ReadGenomes(NamedTuple):
    """A pair for each genome that holds a read's longest SMEM, ordered by read."""

    read: Ints
    genome: Ints
    names: Names  # of all genomes


def _longest(gaps: list[ReadGap]) -> list[ReadGap]:
    return sorted(gaps, key=lambda gap: gap.start - gap.end)[:LONGEST_GAPS]


@dataclass
class Tally:
    reads_in: int = 0
    reads_matched: int = 0
    reads_spared: int = 0
    reads_too_short: int = 0
    reads_out: int = 0
    records_dropped: int = 0  # secondary and supplementary BAM records
    bases_in: int = 0
    bases_covered: int = 0
    bases_masked: int = 0
    unplaced: int = 0
    coverage: Counter[int] = field(default_factory=Counter)  # reads by bin; bin 0 is for those with no cover at all
    unique: Counter[int] = field(default_factory=Counter)  # reads by genome
    shared: Counter[int] = field(default_factory=Counter)
    without_smem: int = 0
    longest_gaps: list[ReadGap] = field(default_factory=list)
    notable_gaps: list[ReadGap] = field(default_factory=list)  # the longest that are not whole short reads
    seconds: float = 0

    def add(self, later: "Tally") -> None:
        for name, value in vars(later).items():
            if isinstance(value, int):
                setattr(self, name, getattr(self, name) + value)
            elif isinstance(value, Counter):
                getattr(self, name).update(value)
        self.longest_gaps = _longest(self.longest_gaps + later.longest_gaps)
        self.notable_gaps = _longest(self.notable_gaps + later.notable_gaps)
