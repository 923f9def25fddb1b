"""What the calls of a sample add up to. Its size follows the index, not the reads."""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.classification.bins import Bins
from rbindex.classification.taxonomy import Taxonomy

PARTS = 1_000_000  # identities are summed as whole numbers, so that the sums do not depend on how reads were batched


class CalledFragments(NamedTuple):
    """Of some fragments."""

    clades: Ints
    lengths: Ints
    identities: Array
    stated: Array  # the identity that its base qualities would give a fragment; NaN if they say nothing
    touches: Ints


class Census:
    def __init__(self, taxonomy: Taxonomy, bins: Bins | None) -> None:
        self.taxonomy, self.bins = taxonomy, bins
        # By node, and last for UNCLASSIFIED. The differences and errors are in PARTS of a base.
        self.fragments, self.bases, self.differences, self.errors = np.zeros((4, len(taxonomy.taxa)), np.int64)
        self.has_qualities = False
        self.touches = np.zeros((bins.first[-1] if bins else 0, 2), np.int64)  # [bin, OWN or SHARED]

    def add(self, entries: CalledFragments) -> None:
        np.add.at(self.fragments, entries.clades, 1)
        np.add.at(self.bases, entries.clades, entries.lengths)
        for sums, identities in (self.differences, entries.identities), (self.errors, entries.stated):
            np.add.at(sums, entries.clades, np.nan_to_num(PARTS * (1 - identities)).astype(np.int64) * entries.lengths)
        self.has_qualities |= not np.isnan(entries.stated).all()
        np.add.at(self.touches.reshape(-1), entries.touches, 1)

    def rate(self, sums: Ints, node: int) -> float:
        """Of `differences` or `errors`, for each base."""
        return float(sums[node] / PARTS / max(1, self.bases[node]))
