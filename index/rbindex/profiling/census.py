"""What the calls of a sample add up to: the fragments of each taxon, and some of them to stand for the rest.

Each taxon keeps the fragments whose keys are least. A key is a hash of a fragment's first bases, so the choice is as
good as random, and duplicates are kept as one. A rare taxon keeps all that it has, and memory does not grow with the
reads.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Array, Bytes, Ints, Records, offsets
from rbindex.classification.taxonomy import Taxonomy
from rbindex.classification.votes import LONGEST_SHORT_READ
from rbindex.fragments import Fragments
from rbindex.jit import kernel
from rbindex.machine.words import load_word, shift_down, wrapping_product
from rbindex.samples import SCATTER
from rbindex.search.excerpts import excerpts_of, whole
from rbindex.search.queries import MARGIN, Queries, make_spans

MOST_OF_A_TAXON = 10_000  # its shares of them are then right to half a percent
LEAST_OF_A_TAXON = 40
MOST_IN_ALL = 100_000
USUAL_COPIES = 110  # of a match
WINDOWS_TRIED, TOO_FEW = 1000, 5
KEY_BASES = 32  # few duplicates have an error so early
KEY_LIMIT = 1 << 62

# A window is a short fragment, or one of the equal `windows` that a long one is cut into, with so many bases `before`.
# The other fields are the fragment's. `stated` is the identity that its qualities would give it, or NaN.
WINDOW = np.dtype(
    [(name, "i8") for name in ("key", "clade", "copies", "windows", "before", "length")]
    + [(name, "f8") for name in ("identity", "stated")]
)


class Windows(NamedTuple):
    records: Records
    queries: Queries
    of_read: Ints

    @property
    def fragments(self) -> Fragments:
        return Fragments(self.queries, self.of_read)

    def only(self, is_chosen: Array) -> "Windows":
        """A copy."""
        is_taken = is_chosen[self.of_read]
        queries = excerpts_of(self.queries, whole(self.queries)[is_taken])
        return Windows(self.records[is_chosen], queries, np.cumsum(is_chosen)[self.of_read[is_taken]] - 1)


@kernel
def _add_to_keys(text: Bytes, starts: Ints, of_read: Ints, records: Records) -> None:
    """Long reads often start alike, with an adapter, and have no duplicates to be found. So all their bases count."""
    for read in range(len(of_read)):
        record, start, end = records[of_read[read]], starts[read], starts[read + 1] - 1
        key = record.key
        for at in range(start, (end if record.windows > 1 else min(end, start + KEY_BASES)) - 7, 8):
            key = wrapping_product(key ^ load_word(text, at) ^ 1, SCATTER)
            key ^= shift_down(key, 32)
        record.key = shift_down(wrapping_product(key, SCATTER), 2)


def windows_of(fragments: Fragments, clades: Ints, identities: Array, stated: Array) -> Windows:
    """Of fragments that are all classified."""
    queries, lengths, of_read = fragments.queries, fragments.read_lengths, fragments.of_read
    owners, before = np.arange(len(clades)), np.zeros_like(clades)
    if (lengths > LONGEST_SHORT_READ).any():
        counts = np.maximum(1, -(-lengths // LONGEST_SHORT_READ))
        reads = np.repeat(np.arange(len(counts)), counts)
        number, size = np.arange(len(reads)) - offsets(counts)[reads], lengths[reads] / counts[reads]
        cut = make_spans(reads, np.rint(number * size), np.rint((number + 1) * size))
        is_cut = fragments.totals(counts - 1)[of_read[reads]] > 0
        is_first = is_cut | (np.diff(of_read[reads], prepend=-1) > 0)
        owners, before = of_read[reads[is_first]], cut["start"][is_first]
        queries, of_read = excerpts_of(queries, cut), np.cumsum(is_first) - 1
    records = np.zeros(len(owners), WINDOW)
    records["copies"], records["windows"], records["before"] = 1, np.bincount(owners)[owners], before
    for name, column in ("clade", clades), ("length", fragments.lengths), ("identity", identities), ("stated", stated):
        records[name] = column[owners]
    _add_to_keys(queries.text, queries.starts, of_read, records)
    return Windows(records, queries, of_read)


def _joined(parts: list[Windows]) -> Windows:
    texts, firsts = [part.queries.text for part in parts], offsets(np.array([len(part.records) for part in parts]))
    text = np.concatenate([texts[0][:MARGIN], *(text[MARGIN:-MARGIN] for text in texts), texts[0][-MARGIN:]])
    starts = MARGIN + offsets(np.concatenate([np.diff(part.queries.starts) for part in parts]))
    of_read = np.concatenate([part.of_read + first for part, first in zip(parts, firsts, strict=False)])
    return Windows(np.concatenate([part.records for part in parts]), Queries(text, starts), of_read)


def _fair_share(counts: Ints, most_in_all: int, most_of_one: int) -> int:
    """The most of its count that any may keep."""
    ordered = np.sort(counts).clip(0, most_of_one)
    shares = (most_in_all - offsets(ordered)[:-1]) // np.arange(len(ordered), 0, -1)
    return max(LEAST_OF_A_TAXON, int(next(iter(shares[shares < ordered]), most_of_one)))


class Census:
    def __init__(self, taxonomy: Taxonomy) -> None:
        self.taxonomy = taxonomy
        # By node, and last for UNCLASSIFIED:
        self.fragments = np.zeros(len(taxonomy.taxa), np.int64)
        self._key_limits = np.full(len(taxonomy.taxa), KEY_LIMIT)
        self._most_in_all, self._most_of_one = MOST_IN_ALL, MOST_OF_A_TAXON
        self._parts: list[Windows] = []
        self._waiting = 0

    def add(self, clades: Ints, windows: Windows | None) -> None:
        np.add.at(self.fragments, clades, 1)
        if windows is not None:
            self._parts.append(windows.only(windows.records["key"] < self._key_limits[windows.records["clade"]]))
            self._waiting += len(self._parts[-1].records) + 1
            if self._waiting > len(self._parts[0].records) // 2 + LEAST_OF_A_TAXON:
                self.kept()

    def copy(self, share: float) -> "Census":
        """As it is now, but keeping that share as many of the abundant taxa's fragments."""
        other = copy.copy(self)
        other.fragments, other._key_limits, other._parts = (
            self.fragments.copy(),
            self._key_limits.copy(),
            self._parts[:],
        )
        other._most_in_all, other._most_of_one = int(share * self._most_in_all), int(share * self._most_of_one)
        return other

    def thinned(self, copies_of: Callable[[Fragments], Array]) -> "Census":
        """A copy that keeps fewer, if the windows have so many copies that fitting them all would take long."""
        if not (windows := self.kept()):
            return self
        records = windows.records
        tried = copies_of(windows.only(records["key"] % (1 + len(records) // WINDOWS_TRIED) == 0).fragments)
        if tried.sum() <= USUAL_COPIES * len(tried):
            return self
        thin = self.copy(scale := USUAL_COPIES / tried.mean())
        thin._most_in_all = int(scale * scale * self._most_in_all)
        # Errors alone give each of thousands of like genomes a fragment or two. Those count with the taxon above.
        is_rare = self.fragments[records["clade"]] < TOO_FEW
        pooled = np.unique(records["clade"][is_rare][copies_of(windows.only(is_rare).fragments) > USUAL_COPIES])
        nodes = np.arange(len(self.fragments))
        nodes[pooled] = self.taxonomy.tree.parent[pooled]
        thin.fragments, records = np.bincount(nodes, self.fragments).astype(np.int64), records.copy()
        records["clade"] = nodes[records["clade"]]
        thin._parts = [windows._replace(records=records).only(records["key"] < self._key_limits[records["clade"]])]
        return thin

    def has_kept_all(self) -> Array:
        """By node."""
        return self._key_limits == KEY_LIMIT

    def kept(self) -> Windows | None:
        """The same for any batching of the same fragments. Of duplicates, the first is kept."""
        if not self._parts:
            return None
        windows = _joined(self._parts)
        records = windows.records
        order = np.lexsort((records["key"], records["clade"]))
        is_first = (np.diff(records["key"][order], prepend=-1) | np.diff(records["clade"][order], prepend=-1)) != 0
        copies, order = np.bincount(np.cumsum(is_first) - 1, records["copies"][order]), order[is_first]
        records["copies"][order], clades = copies, records["clade"][order]
        counts = np.bincount(clades, minlength=len(self._key_limits))
        most = _fair_share(
            np.where(self.has_kept_all(), counts, self._most_of_one), self._most_in_all, self._most_of_one
        )
        keys, ranks = records["key"][order], np.arange(len(order)) - offsets(counts)[clades]
        # Some are kept whatever their taxa, or among hundreds the one with most fragments would keep too few.
        of_the_whole = self._most_of_one
        common_limit = np.partition(keys, of_the_whole)[of_the_whole] if len(keys) > of_the_whole else KEY_LIMIT
        is_over = (ranks >= most) & (keys >= common_limit)
        np.minimum.at(self._key_limits, clades[is_over], keys[is_over])
        is_kept = np.zeros(len(records), np.bool_)
        is_kept[order[~is_over]] = True
        self._parts, self._waiting = [windows.only(is_kept)], 0
        return self._parts[0]
