"""The rank array: for each row of a new BWT, how many suffixes of an old BWT are smaller. It is the R of AppendBWT.

The paper walks each string from its sentinel, which waits for memory at every step. Here the anchors cut the strings
into segments, and all of those are walked at once, in rounds:

1. A walk does not know its rank at an anchor, only that it lies in the old BWT's interval of what it has read. Once
   that interval is empty the rank is exact, and stays so to the segment's end.
2. That end tells the next segment its first rank, so the next round fills in the steps before its interval emptied.

That is all, if every interval empties. In a sequence that the old BWT holds whole, none does. But if an interval keeps
its size through a segment, every rank in it moves by the same amount, and ranks pass on without any walk. In a long run
of N an interval does neither, and one exact walk goes through all of it.

segments.py plans each round by these cases, and walks.py takes it. If the new BWT is of many like genomes,
in_bundles.py finds the ranks instead.
"""

from collections.abc import Callable

import numpy as np

from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.construction.anchors import AnchoredBwt
from rbindex.construction.merging.in_bundles import rank_in_bundles, suits_bundles
from rbindex.construction.merging.segments import cut_into_segments, next_round
from rbindex.construction.merging.walks import Ranking, Ranks, take_walks
from rbindex.construction.sweeps import MOST_WALKS
from rbindex.threads import Threads

# Sweeps are fastest with a walk in every page of the old BWT. But walks should be long beside the steps that an
# interval takes to empty, which in a pangenome are thousands. A trial with a few walks decides between many and few.
BYTES_PER_WALK = 1 << 11
FEW_WALKS = 512  # for each worker
LONGEST_WALK = 1 << 18
TRIAL_WALKS = 128
MOST_UNRANKED = 1 / 4  # of the steps of a trial


def rank_array_bytes(old_rows: int, new_rows: int) -> int:
    return min((old_rows + new_rows) // 8, 8 * new_rows)


def _new_ranks(old: Bwt, new: Bwt) -> Ranks:
    words = ((old.rows + new.rows) >> 6) + 1
    sizes = (words, 0) if words <= new.rows else (0, new.rows)
    return Ranks(*(np.zeros(size, np.int64) for size in sizes))


def _start(old: Bwt, new: AnchoredBwt, spacing: int, ranks: Ranks) -> Ranking:
    return Ranking(bwt=new.bwt, old=old, segments=cut_into_segments(old, new, spacing), ranks=ranks)


def _finds_ranks_soon(work: Ranking, threads: Threads) -> bool:
    walks = next_round(work.old, work.bwt, work.segments)
    walks = walks[:: 1 + len(walks) // TRIAL_WALKS]
    take_walks(work, walks, threads, lambda steps: None)
    tried = work.segments[walks["segment"]]
    return bool(tried["unranked"].sum() <= MOST_UNRANKED * tried["length"].sum())


def rank_rows(old: Bwt, new: AnchoredBwt, threads: Threads, report: Callable[[int], None]) -> Ranks:
    ranks, share = _new_ranks(old, new.bwt), new.bwt.rows // threads.workers
    if suits_bundles(old, new.bwt):
        rank_in_bundles(old, new.bwt, ranks, threads, report)
        return ranks
    many_walks = min(MOST_WALKS, 1 + size_in_bytes(old) // BYTES_PER_WALK)
    wide, close = min(LONGEST_WALK, share // FEW_WALKS), share // many_walks
    is_close = close < wide and _finds_ranks_soon(_start(old, new, close, ranks), threads)
    work = _start(old, new, close if is_close else wide, ranks)
    while len(walks := next_round(old, new.bwt, work.segments)):
        take_walks(work, walks, threads, report)
    return ranks
