"""What is asked of a rule. `NearRule`, `ExactRule` and `Rescue` answer it."""

from typing import NamedTuple, Protocol

from rbindex.arrays import Array, Ints
from rbindex.matches import Smems, Spans
from rbindex.searcher import Searcher
from rbindex.verdict.fragments import Fragments


class Cover(NamedTuple):
    gaps: Spans
    smems: Smems  # those that are evidence


class Rule(Protocol):
    """Answers are by fragment. Spans are by read, in order and apart."""

    def prepared(self, searcher: Searcher, fragments: Fragments) -> Fragments:
        """The fragments as the rule reads them. The other methods take these."""

    def matches(self, searcher: Searcher, fragments: Fragments) -> Array: ...

    def matches_and_cover(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Cover]:
        """The same answer, with what reports need."""

    def cover(self, searcher: Searcher, fragments: Fragments, is_chosen: Array) -> Cover:
        """What exact matches cover of the chosen fragments."""

    def is_too_short(self, searcher: Searcher, fragments: Fragments) -> Array:
        """Whether a fragment would fail even if each of its reads matched whole."""

    def strengths(self, host: Searcher, spare: Searcher, fragments: Fragments) -> tuple[Ints, Ints]:
        """How well it matches each of two indexes, on one scale. The host's need be exact only until it is greater."""

    def matches_and_stretches(self, searcher: Searcher, fragments: Fragments) -> tuple[Array, Spans]:
        """With the stretches that match by their own evidence, whatever lies around them."""

    def evidence(self, searcher: Searcher, fragments: Fragments) -> Spans:
        """For fragments that match, the stretches that count towards it, however weak. Each has at least one."""
