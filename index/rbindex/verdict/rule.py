"""What is asked of a rule. `NearRule`, `ExactRule` and `SecondChance` answer it."""

from typing import NamedTuple, Protocol

from rbindex.arrays import Array, Ints
from rbindex.matches import Smems, Spans
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Batch


class Cover(NamedTuple):
    gaps: Spans
    smems: Smems  # those that are evidence


class Rule(Protocol):
    """Answers are by fragment. Spans are by read, in order and apart."""

    def prepared(self, searcher: Searcher, batch: Batch) -> Batch:
        """The batch as the rule reads it. The other methods take this."""

    def matches(self, searcher: Searcher, batch: Batch) -> Array: ...

    def matches_and_cover(self, searcher: Searcher, batch: Batch) -> tuple[Array, Cover]:
        """The same answer, with what reports need."""

    def cover(self, searcher: Searcher, batch: Batch, is_chosen: Array) -> Cover:
        """What exact matches cover of the chosen fragments."""

    def is_too_short(self, searcher: Searcher, batch: Batch) -> Array:
        """Whether a fragment would fail even if each of its reads matched whole."""

    def strengths(self, host: Searcher, spare: Searcher, batch: Batch) -> tuple[Ints, Ints]:
        """How well it matches each of two indexes, on one scale. The host's need be exact only until it is greater."""

    def matches_and_stretches(self, searcher: Searcher, batch: Batch) -> tuple[Array, Spans]:
        """With the stretches that match by their own evidence, whatever lies around them."""

    def evidence(self, searcher: Searcher, batch: Batch) -> Spans:
        """For fragments that match, the stretches that count towards it, however weak. Each has at least one."""
