"""Signs that bisulfite or an enzyme has turned C to T, in the reads or in the index."""

import logging

import numpy as np

from rbindex.alphabet import A, C, G, N, T
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek
from rbindex.search.queries import MARGIN, Queries
from rbindex.searcher import Searcher

log = logging.getLogger(__name__)

SAMPLED_READS = 64  # of a chunk
SHORTEST, LONGEST = 30, 200  # bases of a read that are looked at
FEWEST_CONVERTED, CONVERTED_SHARE = 10, 0.2  # of the sampled reads, for a warning


@inline
def _lacks(lost: int, kept: int, gained: int, other: int) -> bool:
    """Whether one base has nearly all become another, in what is no telomere, poly-A or poly-G."""
    bases = lost + kept + gained + other
    is_mixed = bases <= 10 * kept <= 4 * bases and bases <= 10 * other
    return 4 * lost < kept and 3 * gained >= bases and is_mixed


@kernel
def count_converted(queries: Queries) -> tuple[int, int]:
    """The size of a sample of the reads, and how many of them look converted, on either strand."""
    text, starts = queries
    sampled = converted = 0
    for read in range(0, len(starts) - 1, len(starts) // SAMPLED_READS + 1):
        length = starts[read + 1] - starts[read] - 1
        first = starts[read] + max(0, length - LONGEST) // 2
        a = c = g = t = 0
        for at in range(first, first + min(length, LONGEST)):
            base = peek(text, at)
            a, c, g, t = a + (base == A), c + (base == C), g + (base == G), t + (base == T)
        if a + c + g + t >= SHORTEST:
            sampled += 1
            converted += _lacks(c, g, t, a) or _lacks(g, c, a, t)
    return sampled, converted


def _has_converted_genomes(searcher: Searcher) -> bool:
    """Natural genomes have about as many GC as GG. A converted one has no GC, and its GG remain."""
    text = np.array([N] * MARGIN + [G, C, N, G, G, N] + [N] * MARGIN, np.uint8)
    found = searcher.smems(Queries(text, MARGIN + np.arange(0, 7, 3)), 2)
    gc, gg = np.bincount(found["query"], found["count"], minlength=2)
    return bool(2 * gc < gg)


class ConversionSigns:
    """The sum of each chunk's `count_converted`."""

    def __init__(self) -> None:
        self._sampled = self._converted = 0

    def add(self, counts: tuple[int, int]) -> None:
        self._sampled, self._converted = self._sampled + counts[0], self._converted + counts[1]

    def warn(self, searcher: Searcher) -> None:
        look_converted = self._converted >= max(FEWEST_CONVERTED, CONVERTED_SHARE * self._sampled)
        if look_converted and not _has_converted_genomes(searcher):
            log.warning(
                "the reads lack C or G, as after bisulfite or EM-seq conversion, so many of them cannot match this "
                "index. Index the C-to-T and G-to-A genomes instead: see 'Bisulfite reads' in docs/recipes.md"
            )
