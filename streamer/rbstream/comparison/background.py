"""Tells what a sample holds from what the controls explain. Reagents carry DNA of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Records
from rbindex.profiling.abundance import BACKGROUND, PRESENT, Abundance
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


def _rounded(shares: Array) -> Array:
    """To six digits, as in a profile."""
    scales = 10 ** (5 - np.floor(np.log10(shares)))
    return np.rint(shares * scales) / scales


class Controls:
    def __init__(self, controls: Sequence[tuple[Sample, Records]], ratio: float) -> None:
        self._ratio, self._taxonomies = ratio, {control.taxonomy_id for control, _ in controls}
        self._levels: dict[int | str, Level] = {}  # by taxid and by name
        for _, profile in controls:
            for *keys, fragments, per_million in profile[
                ["taxid", "taxon", "estimated_fragments", "per_million"]
            ].tolist():
                for key in keys:
                    self._levels[key] = max(
                        Level(fragments >= FEWEST_IN_CONTROL, per_million), self._levels.get(key, NONE)
                    )

    def _levels_of(self, sample: Sample, profile: Records) -> list[Level]:
        """Under another taxonomy a taxon may have another taxid, so it is then known by its name."""
        levels = [self._levels.get(taxid, NONE) for taxid in profile["taxid"].tolist()]
        if self._taxonomies != {sample.taxonomy_id}:
            return list(map(self._levels.get, profile["taxon"], levels))
        return levels

    def mark_background(self, sample: Sample, profile: Records) -> Array:
        """In place, with the shares among those that are still present. Return each line's level in the controls."""
        levels = np.fromiter(self._levels_of(sample, profile), [("is_enough", "?"), ("per_million", "f8")])
        is_explained = levels["is_enough"] & (profile["per_million"] < self._ratio * levels["per_million"])
        if (is_explained := is_explained & (profile["finding"] == PRESENT)).any():
            profile["finding"][is_explained] = BACKGROUND
            for shares in profile["read_share"], profile["cell_share"]:
                shares[is_explained] = 0
                shares[shares > 0] = _rounded(shares[shares > 0] / shares.sum())
        return levels["per_million"]

    def compare(self, sample: Sample, profile: Records) -> list[Compared]:
        levels = self.mark_background(sample, profile).tolist()
        return [
            Compared(sample.name, Abundance(*line), level) for line, level in zip(profile.tolist(), levels, strict=True)
        ]
