"""Reading a pangenome's jumps. docs/index-format.md draws them.

From a beacon's row the text spells a phrase, up to the next beacon. Haplotypes mostly agree on it, so neighbouring rows
share one jump: the phrase, which rows of a window spell it, and where the first of them lands. That is LF of a whole
phrase, for every row of the window.
"""

from rbindex.alphabet import N
from rbindex.arrays import Bytes
from rbindex.jit import inline
from rbindex.machine.planes import WINDOW, plane
from rbindex.machine.words import LOW_HALF, peek, popcount, prefetch, shift_down, trailing_zeros
from rbindex.samples import ENTRY_ROWS_SHIFT, Beacons
from rbindex.search.beacons import entry_of

JUMP_ROWS = 63
# A jump is a word of members, a header, and its phrase. The header has the low bits of the window's first row, the
# phrase's length, and the landing. Rows count from the first beacon.
MEMBERS, HEADER, PHRASE = range(3)
ROW_BITS, LENGTH_BITS = 12, 10
LONGEST_PHRASE = (1 << LENGTH_BITS) - 1
WORDS_PER_LINE = 8
LINES_FETCHED = 3


@inline
def jumps_near(beacons: Beacons, row: int) -> tuple[int, int]:
    """The first and the end of the jumps whose windows could reach `row`."""
    before, after = max(beacons.first_row, row - (1 << ENTRY_ROWS_SHIFT)), row + (1 << ENTRY_ROWS_SHIFT)
    directory = beacons.directory
    first, end = peek(directory, entry_of(beacons, before) + 1), peek(directory, entry_of(beacons, after) + 1)
    return first & LOW_HALF, end & LOW_HALF


@inline
def fetch_entries(beacons: Beacons, row: int) -> None:
    """Prefetch what `jumps_near` will read."""
    prefetch(beacons.directory, entry_of(beacons, row) - 1)
    prefetch(beacons.directory, entry_of(beacons, row) + 3)


@inline
def fetch_jumps(beacons: Beacons, row: int) -> None:
    first, end = jumps_near(beacons, row)
    for line in range(LINES_FETCHED):
        prefetch(beacons.jumps, min(end, first + line * WORDS_PER_LINE))
    prefetch(beacons.jumps, end - 1)


@inline
def phrase_length(beacons: Beacons, jump: int) -> int:
    return (peek(beacons.jumps, jump + HEADER) >> ROW_BITS) & LONGEST_PHRASE


@inline
def words_for(length: int) -> int:
    return PHRASE + (length + WINDOW - 1) // WINDOW


@inline
def offset_in(beacons: Beacons, jump: int, row: int) -> int:
    """A row's place in the window. Beyond `JUMP_ROWS` the window does not reach it."""
    return (row - beacons.first_row - peek(beacons.jumps, jump + HEADER)) & ((1 << ROW_BITS) - 1)


@inline
def members_from(beacons: Beacons, jump: int, row: int) -> int:
    """A bit for `row` and each after it, set if it spells the phrase."""
    return peek(beacons.jumps, jump + MEMBERS) >> min(offset_in(beacons, jump, row), JUMP_ROWS)


@inline
def landing(beacons: Beacons, jump: int, row: int) -> int:
    members_before = popcount(peek(beacons.jumps, jump + MEMBERS)) - popcount(members_from(beacons, jump, row))
    return beacons.first_row + (peek(beacons.jumps, jump + HEADER) >> (ROW_BITS + LENGTH_BITS)) + members_before


@inline
def agreement(beacons: Beacons, jump: int, query: Bytes, start: int) -> int:
    """How much of the phrase a forward search from `start` would follow."""
    length = phrase_length(beacons, jump)
    for done in range(0, length, WINDOW):
        word, at = peek(beacons.jumps, jump + PHRASE + done // WINDOW), start + done
        low, high = (word & LOW_HALF) ^ plane(query, at, 1), shift_down(word, WINDOW) ^ plane(query, at, 2)
        differences = low | high | plane(query, at, N)
        if differences:
            return min(length, done + trailing_zeros(differences))
    return length
