"""Interleaves two BWTs, as bits say which rows are new: by their planes if both are dense, else by their runs."""

from rbindex.arrays import Bytes, Ints
from rbindex.bwt.dense import planes_from, store_planes
from rbindex.bwt.runs import Runs, append_run
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, popcount, trailing_zeros


@inline
def _inserted(bits: int, place: int, source: int) -> int:
    """`bits` with the lowest bit of `source` pushed in at `place`."""
    upper = bits & (-1 << place)
    return (bits ^ upper) | upper << 1 | (source & 1) << place


@kernel
def interleave_planes(is_new: Ints, rows: int, old: Bytes, old_row: int, new: Bytes, new_row: int, out: Bytes) -> None:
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
def interleave_runs(is_new: Ints, rows: int, old: Runs, new: Runs, out: Runs) -> int:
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
def count_bits(words: Ints) -> int:
    total = 0
    for number in range(len(words)):
        total += popcount(words[number])
    return total


@kernel
def find_bits(words: Ints, bit: int, numbers: Ints) -> None:
    """Replace each of the ascending `numbers` with the place of the bit, among those equal to `bit`, that it counts."""
    word = passed = 0
    for at in range(len(numbers)):
        while passed + popcount(words[word] ^ (bit - 1)) <= numbers[at]:
            word, passed = word + 1, passed + popcount(words[word] ^ (bit - 1))
        bits = words[word] ^ (bit - 1)
        for _ in range(numbers[at] - passed):
            bits &= bits - 1
        numbers[at] = 64 * word + trailing_zeros(bits)
