"""Merges BWTs. The rank array of two says which rows of the result are new, and so how to interleave them.

They are interleaved as bit planes if both are dense, else as runs. `merge_all` chooses the order in which many merge.
"""

import numpy as np

from rbindex.arrays import Bytes, Ints, offsets
from rbindex.bwt.dense import dense_bwt, planes_from, store_planes
from rbindex.bwt.layout import SUPERBLOCK_SHIFT, Bwt, dense_size_in_bytes, size_in_bytes
from rbindex.bwt.runs import Runs, append_run, encode, is_dense, laid_out, new_runs, runs_between
from rbindex.construction.anchors import ANCHORS_KEPT, AnchoredBwt, spaced
from rbindex.construction.rank_array import Ranks, new_ranks, rank_array_bytes, rank_in_segments
from rbindex.construction.rank_array_in_bundles import rank_in_bundles, suits_bundles
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, popcount, trailing_zeros
from rbindex.resources import require_memory
from rbindex.samples import Anchors
from rbindex.threads import Stage, Threads

LONGEST_DENSE_RUNS = 16  # on average. Dense blocks merge far faster, and up to here take at most twice the room
DENSE_ROWS_PER_STEP = 64  # rewriting these takes about as long as one step of a walk, and so does one run
WALKING_SHARE = 3 / 4  # of a merge's time


@inline
def _inserted(bits: int, place: int, source: int) -> int:
    """`bits` with the lowest bit of `source` pushed in at `place`."""
    upper = bits & (-1 << place)
    return (bits ^ upper) | upper << 1 | (source & 1) << place


@kernel
def _interleave_planes(is_new: Ints, rows: int, old: Bytes, old_row: int, new: Bytes, new_row: int, out: Bytes) -> None:
    for word in range((rows + 63) >> 6):
        places = peek(is_new, word)
        low, high, other = planes_from(old, old_row)
        new_low, new_high, new_other = planes_from(new, new_row)
        old_row, new_row = old_row + 64 - popcount(places), new_row + popcount(places)
        while places:
            place = trailing_zeros(places) & 63
            low, high = _inserted(low, place, new_low), _inserted(high, place, new_high)
            other = _inserted(other, place, new_other)
            new_low, new_high, new_other, places = new_low >> 1, new_high >> 1, new_other >> 1, places & (places - 1)
        store_planes(out, word, low, high, other)


@inline
def _take(source: Runs, run: int, wanted: int, out: Runs, count: int) -> tuple[int, int]:
    """Move `wanted` symbols from the front of `source[run:]` to `out`. Return the new `run` and `count`."""
    while wanted:
        front = peek(source, run)
        taken = min(wanted, front >> 3)
        count = append_run(out, count, front & 7, taken)
        source[run] = front - (taken << 3)
        run, wanted = run + (taken == front >> 3), wanted - taken
    return run, count


@kernel
def _interleave_runs(is_new: Ints, rows: int, old: Runs, new: Runs, out: Runs) -> int:
    row = old_run = new_run = count = 0
    while row < rows:
        bits = peek(is_new, row >> 6) >> (row & 63)
        # Among like genomes the two sides alternate all the time, but mostly within runs of one symbol.
        if row & 63 == 0 and row + 64 <= rows and 0 < popcount(bits) < 64:
            old_front, new_front = peek(old, old_run), peek(new, new_run)
            from_old, from_new = 64 - popcount(bits), popcount(bits)
            if (old_front ^ new_front) & 7 == 0 and old_front >> 3 >= from_old and new_front >> 3 >= from_new:
                old_run, count = _take(old, old_run, from_old, out, count)
                new_run, count = _take(new, new_run, from_new, out, count)
                row += 64
                continue
        rows_alike = min(trailing_zeros(bits ^ -(bits & 1)), 64 - (row & 63), rows - row)
        if bits & 1:
            new_run, count = _take(new, new_run, rows_alike, out, count)
        else:
            old_run, count = _take(old, old_run, rows_alike, out, count)
        row += rows_alike
    return count


@kernel
def _count_bits(words: Ints) -> int:
    total = 0
    for number in range(len(words)):
        total += popcount(words[number])
    return total


@kernel
def _find_bits(words: Ints, bit: int, numbers: Ints) -> None:
    """Replace each of the ascending `numbers` with the place of the bit, among those equal to `bit`, that it counts."""
    word = passed = 0
    for at in range(len(numbers)):
        while passed + popcount(words[word] ^ (bit - 1)) <= numbers[at]:
            word, passed = word + 1, passed + popcount(words[word] ^ (bit - 1))
        bits = words[word] ^ (bit - 1)
        for _ in range(numbers[at] - passed):
            bits &= bits - 1
        numbers[at] = 64 * word + trailing_zeros(bits)


class _Interleaver:
    """Makes any superblock of the merged BWT, and moves the anchors that fall in it."""

    def __init__(
        self, old: AnchoredBwt, new: AnchoredBwt, ranks: Ranks, threads: Threads, superblock_shift: int
    ) -> None:
        self._old, self._new, self._ranks, self._threads = old.bwt, new.bwt, ranks, threads
        self.rows, self._shift = old.bwt.rows + new.bwt.rows, superblock_shift
        firsts = np.arange((self.rows >> superblock_shift) + 2) << superblock_shift
        if len(ranks.is_new):
            sizes = threads.map(_count_bits, np.split(ranks.is_new, firsts[1:-1] >> 6))
            self._new_before = offsets(np.fromiter(sizes, np.int64))
        else:
            self._new_before = np.searchsorted(ranks.merged_rows, firsts)
        self._anchor_orders = [np.argsort(part.anchors.rows) for part in (old, new)]
        self._rows_of_anchors = [
            part.anchors.rows[order] for part, order in zip((old, new), self._anchor_orders, strict=True)
        ]
        self.anchor_rows = [np.empty_like(rows) for rows in self._rows_of_anchors]

    def _prepare(self, lo: int, hi: int) -> tuple[Ints, int, int]:
        """Which of these rows are new, and the first and the end of those in the new BWT."""
        new_lo, new_hi = map(int, self._new_before[lo >> self._shift :][:2])
        bits = self._ranks.is_new[lo >> 6 :]
        if not len(self._ranks.is_new):
            bits, places = np.zeros(1 << (self._shift - 6), np.int64), self._ranks.merged_rows[new_lo:new_hi] - lo
            np.bitwise_or.at(bits, places >> 6, 1 << (places & 63))
        for side, span in enumerate([(lo - new_lo, hi - new_hi), (new_lo, new_hi)]):
            inside = slice(*np.searchsorted(self._rows_of_anchors[side], span))
            _find_bits(bits, side, places := self._rows_of_anchors[side][inside] - span[0])
            self.anchor_rows[side][self._anchor_orders[side][inside]] = lo + places
        self._threads.report(Stage.MERGING, (1 - WALKING_SHARE) * self._new.rows * (hi - lo) / self.rows)
        return bits, new_lo, new_hi

    def fill(self, lo: int, hi: int, blocks: Bytes) -> None:
        bits, new_lo, _ = self._prepare(lo, hi)
        _interleave_planes(bits, hi - lo, self._old.blocks, lo - new_lo, self._new.blocks, new_lo, blocks)

    def runs_in(self, lo: int, hi: int) -> Runs:
        bits, new_lo, new_hi = self._prepare(lo, hi)
        streams = runs_between(self._old, lo - new_lo, hi - new_hi), runs_between(self._new, new_lo, new_hi)
        out = new_runs(hi - lo)
        return out[: _interleave_runs(bits, hi - lo, *streams, out)]


def _rank_array(old: Bwt, new: AnchoredBwt, threads: Threads) -> Ranks:
    def report(steps: int) -> None:
        threads.report(Stage.MERGING, WALKING_SHARE * steps)

    ranks = new_ranks(old, new.bwt)
    if suits_bundles(old, new.bwt):
        rank_in_bundles(old, new.bwt, ranks, threads, report)
    else:
        rank_in_segments(old, new, ranks, threads, report)
    return ranks


def merge_pair(
    old: AnchoredBwt, new: AnchoredBwt, threads: Threads, superblock_shift: int = SUPERBLOCK_SHIFT
) -> AnchoredBwt:
    """The result is dense if both are."""
    interleaver = _Interleaver(old, new, _rank_array(old.bwt, new, threads), threads, superblock_shift)
    if is_dense(old.bwt) and is_dense(new.bwt):
        bwt = dense_bwt(interleaver.rows, interleaver.fill, threads, superblock_shift)
    else:
        bwt = encode(interleaver.rows, interleaver.runs_in, threads, superblock_shift=superblock_shift)
    positions = np.concatenate([old.anchors.positions, old.bwt.rows + new.anchors.positions])
    anchors = spaced(Anchors(np.concatenate(interleaver.anchor_rows), positions), bwt.rows // ANCHORS_KEPT)
    return AnchoredBwt(bwt, anchors, np.concatenate([old.string_bounds[:-1], old.bwt.rows + new.string_bounds]))


def _has_long_runs(bwt: Bwt) -> bool:
    return bwt.rows > LONGEST_DENSE_RUNS * bwt.runs


def _steps_to_rewrite(bwt: Bwt) -> int:
    return bwt.rows // DENSE_ROWS_PER_STEP if is_dense(bwt) else bwt.runs


def _in_working_layout(part: AnchoredBwt, dense_bytes: int, threads: Threads) -> AnchoredBwt:
    stays_dense = is_dense(part.bwt) and size_in_bytes(part.bwt) <= dense_bytes
    return part._replace(bwt=laid_out(part.bwt, stays_dense or not _has_long_runs(part.bwt), threads))


def memory_to_merge(bwts: list[Bwt]) -> int:
    """Beyond what they hold already."""
    ranks = rank_array_bytes(bwts[0].rows, sum(bwt.rows for bwt in bwts[1:]))
    return ranks + sum(size_in_bytes(bwt) if _has_long_runs(bwt) else dense_size_in_bytes(bwt.rows) for bwt in bwts)


def require_memory_to_merge(bwts: list[Bwt]) -> None:
    if len(bwts) > 1:
        require_memory(memory_to_merge(bwts), "the merge", "Use a larger machine")


def merge_all(parts: list[AnchoredBwt], threads: Threads, dense_bytes: int = 0) -> AnchoredBwt:
    """Empties the list, to free each part early. A BWT of up to `dense_bytes` bytes stays dense whatever its runs."""
    merged = parts.pop(0)
    while parts:
        merged = _in_working_layout(merged, dense_bytes, threads)
        # Merging small parts with each other first walks them twice, but rewrites the large one only once.
        group = [parts.pop(0)]
        while parts and sum(part.bwt.rows for part in group) < _steps_to_rewrite(merged.bwt):
            group.append(parts.pop(0))
        new = merge_all(group, threads, dense_bytes)
        if is_dense(merged.bwt):
            new = _in_working_layout(new, dense_bytes, threads)
        merged = merge_pair(merged, new, threads)
    return merged
