"""How much room the parts beside the BWT get. With them, a file has up to twice the size of ropebwt3's."""

import math
from typing import NamedTuple

from rbindex.bwt.layout import RUNS_PER_DISTINCT_BASE, Bwt, size_in_bytes
from rbindex.contents import bitmap_bytes
from rbindex.search.kmers import LONGEST, usual_kmer_length

TIMES_ROPEBWT3 = 1.96
SAMPLES_SHARE = 1 / 32  # of the BWT's size, at most: tunnels do most locating
SPARSEST_RATE = 512  # so that a wide interval is never many steps from a sample
# The tunnels' room, as shares of the BWT's size. While it is ample, the k-mer table may grow to as much. When it is
# tight, a byte saves more steps in a tunnel than in the table. A BWT near the change of layout would leave none.
AMPLE_SHARE, TIGHT_SHARE, LEAST_SHARE = 1 / 2, 1 / 3, 1 / 4
LEAST_TUNNEL_BYTES = 1 << 20  # a megabyte is never worth a slower search
# A bitmap of 15-mers would make the index of chrX half as large again, and speed up only its long foreign reads.
BITMAP_LENGTHS = 17, 19
LEAST_BITS_PER_KMER = 1.5  # on both strands; about half of the bits are then set


class Budget(NamedTuple):
    kmer_length: int
    bitmap_length: int
    sample_rate: int
    tunnel_bytes: int


def _ropebwt3_size(bwt: Bwt) -> float:
    """About: its delta-coded runs, and 8 bytes for one row in 256."""
    return bwt.runs * (0.8 + 0.27 * math.log2(bwt.rows / bwt.runs)) + bwt.rows / 32


def _table_bytes(k: int) -> int:
    return 8 * 4**k


def _bitmap_length(bwt: Bwt) -> int:
    """The shortest that leaves enough bits clear, if it is no larger than the BWT or the distinct bases. Else 0."""
    distinct = min(bwt.rows, bwt.runs / RUNS_PER_DISTINCT_BASE)
    fitting = (k for k in BITMAP_LENGTHS if bitmap_bytes(k) <= min(size_in_bytes(bwt), distinct))
    return next((k for k in fitting if 4**k >= LEAST_BITS_PER_KMER * distinct), 0)


def budget_for(bwt: Bwt) -> Budget:
    size, all_positions = size_in_bytes(bwt), bwt.rows * bwt.rows.bit_length() // 8
    rate, k = min(SPARSEST_RATE, 1 << int(all_positions / (size * SAMPLES_SHARE)).bit_length()), usual_kmer_length(bwt)
    room = TIMES_ROPEBWT3 * _ropebwt3_size(bwt) - size - all_positions / rate
    if k < LONGEST and _table_bytes(k + 1) <= AMPLE_SHARE * size <= room - _table_bytes(k + 1):
        k += 1
    elif max(room - _table_bytes(k), LEAST_TUNNEL_BYTES) < TIGHT_SHARE * size:
        k -= 1
    return Budget(
        k, _bitmap_length(bwt), rate, int(max(room - _table_bytes(k), LEAST_SHARE * size, LEAST_TUNNEL_BYTES))
    )
