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

    def add(self, called: CalledFragments) -> None:
        np.add.at(self.fragments, called.clades, 1)
        np.add.at(self.bases, called.clades, called.lengths)
        for sums, identities in (self.differences, called.identities), (self.errors, called.stated):
            np.add.at(sums, called.clades, np.nan_to_num(PARTS * (1 - identities)).astype(np.int64) * called.lengths)
        self.has_qualities |= not np.isnan(called.stated).all()
        np.add.at(self.touches.reshape(-1), called.touches, 1)

    def rate(self, sums: Ints, node: int) -> float:
        """Of `differences` or `errors`, for each base."""
        return float(sums[node] / PARTS / max(1, self.bases[node]))
