"""Tells what a sample holds from what the controls explain. Reagents carry DNA of their own."""

from collections.abc import Sequence
from typing import NamedTuple

from rbindex.profiling.abundance import BACKGROUND, PRESENT, Abundance, rounded
from rbstream.comparison.summaries import Sample

FEWEST_IN_CONTROL = 3  # fragments. One or two may have strayed from a sample of the same run


class Compared(NamedTuple):
    """A line of a sample's profile, beside the controls."""

    sample: str
    abundance: Abundance
    control_per_million: float


class Level(NamedTuple):
    """How much of a taxon a control has. The greatest is the one that counts."""

    is_enough: bool
    per_million: float


NONE = Level(False, 0.0)


def _with_shares(lines: list[Abundance]) -> list[Abundance]:
    """Shares are among those that are still present."""
    present = [line for line in lines if line.finding == PRESENT]
    reads, cells = sum(line.read_share for line in present) or 1, sum(line.cell_share for line in present) or 1
    return [
        line._replace(read_share=rounded(line.read_share / reads), cell_share=rounded(line.cell_share / cells))
        for line in present
    ] + [line for line in lines if line.finding != PRESENT]


class Controls:
    def __init__(self, controls: Sequence[tuple[Sample, list[Abundance]]], ratio: float) -> None:
        self.ratio, self._taxonomies = ratio, {control.taxonomy_id for control, _ in controls}
        self._levels: dict[int | str, Level] = {}  # by taxid and by name
        for _, lines in controls:
            for line in lines:
                level = Level(line.estimated_fragments >= FEWEST_IN_CONTROL, line.per_million)
                for key in line.taxid, line.taxon:
                    self._levels[key] = max(level, self._levels.get(key, NONE))

    def compare(self, sample: Sample, lines: list[Abundance]) -> list[Compared]:
        """Under another taxonomy a taxon may have another taxid, so it is then known by its name."""
        levels, by_name = self._levels, self._taxonomies != {sample.taxonomy_id}

        def level_of(line: Abundance) -> Level:
            return levels.get(line.taxon if by_name and line.taxon in levels else line.taxid, NONE)

        def judged(line: Abundance) -> Abundance:
            if line.finding != PRESENT:
                return line
            is_enough, per_million = level_of(line)
            is_explained = is_enough and line.per_million < self.ratio * per_million
            return line._replace(finding=BACKGROUND, read_share=0.0, cell_share=0.0) if is_explained else line

        if (marked := list(map(judged, lines))) != lines:
            marked = _with_shares(marked)
        return [Compared(sample.name, line, level_of(line).per_million) for line in marked]
