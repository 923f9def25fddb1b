"""How alike fragments and the genomes are, from the share of their k-mers that SMEMs hold.

If each base agrees with probability p, a k-mer does with p^k. That needs no alignment, and holds for noisy reads.
"""

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Array, Ints
from rbindex.jit import kernel
from rbindex.machine.words import find_byte
from rbindex.matches import Smems
from rbindex.search.queries import Queries
from rbindex.verdict.fragments import Fragments


@kernel
def _count_kmers(queries: Queries, smems: Smems, sizes: Ints, kmers: Ints, held: Ints) -> None:
    number = 0
    for read in range(len(sizes)):
        k, at, end = sizes[read], queries.starts[read], queries.starts[read + 1]
        while at < end:  # a k-mer with an N, or with a masked adapter, tells nothing
            unknown = find_byte(queries.text, at, end, N)
            kmers[read] += max(0, unknown - at - k + 1)
            at = unknown + 1
        counted_to = 0
        while number < len(smems) and smems[number].query == read:
            after_last = smems[number].end - k + 1
            held[read] += after_last - max(counted_to, smems[number].start)
            counted_to, number = after_last, number + 1


def identities(fragments: Fragments, smems: Smems, sizes: Ints) -> Array:
    """For each fragment. `smems` are all that have its size of k-mer."""
    kmers, held = np.zeros((2, len(fragments.of_read)), np.int64)
    _count_kmers(fragments.queries, smems, sizes[fragments.of_read], kmers, held)
    return (fragments.totals(held) / np.maximum(1, fragments.totals(kmers))) ** (1 / sizes)
