"""The counts that reports are made from. A job gives them for its chunk, and they add up over chunks."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from rbindex.arrays import Ints

COVERAGE_BINS = 20
LONGEST_GAPS = 20
MOST_PROFILES = 12  # a figure with more panels cannot be read


class ReadGap(NamedTuple):
    read: str
    start: int
    end: int
    read_length: int


class Profile(NamedTuple):
    """Haplotype counts along one query."""

    name: str
    starts: Ints
    copies: Ints  # [window, edit distance]


@dataclass
class Tally:
    reads_in: int = 0
    reads_matched: int = 0
    reads_out: int = 0
    bases_in: int = 0
    bases_covered: int = 0
    unplaced: int = 0
    coverage: Counter[int] = field(default_factory=Counter)  # reads by bin; bin 0 is for those with no cover at all
    unique: Counter[int] = field(default_factory=Counter)  # reads by genome
    shared: Counter[int] = field(default_factory=Counter)
    without_smem: int = 0
    longest_gaps: list[ReadGap] = field(default_factory=list)
    profiles: list[Profile] = field(default_factory=list)
    warning: str = ""
    seconds: float = 0

    def add(self, later: "Tally") -> None:
        for name, value in vars(later).items():
            if isinstance(value, int):
                setattr(self, name, getattr(self, name) + value)
            elif isinstance(value, Counter):
                getattr(self, name).update(value)
        self.longest_gaps = sorted(self.longest_gaps + later.longest_gaps, key=lambda gap: gap.start - gap.end)[
            :LONGEST_GAPS
        ]
        for name, starts, copies in later.profiles[: MOST_PROFILES - len(self.profiles)]:
            self.profiles.append(Profile(name, starts.copy(), copies.copy()))  # they may be views of a worker's slot
