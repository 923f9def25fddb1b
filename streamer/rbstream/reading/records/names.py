"""Where a read's name ends, and whether two names are those of mates."""

from typing import TypeAlias

from rbindex.arrays import Bytes, Records, record_type
from rbindex.jit import inline, rare
from rbindex.machine.words import load_word, peek
from rbstream.reading.records.framing import is_blank, skip_range

RECORD = record_type("start name_end end")  # in every format, the name is `data[start + 1 : name_end]`
ReadRecords: TypeAlias = Records

ZERO, ONE, FOUR, NINE, SLASH, DOT, UNDERSCORE, COLON, FIRST_VISIBLE, LAST_VISIBLE = b"0149/._:!~"
NO_BREAK_SPACE = 0xA0  # in Latin-1, and the second of its bytes in UTF-8

# How a name stands to the next. Numbered ones differ only in a mate's digit, from 1 to 4: sra-tools counts a spot's
# technical reads too.
UNRELATED, EQUAL, NUMBERED_ON, NUMBERED_BACK = range(4)
_FNV_PRIME = 0x100000001B3


@rare
def _is_wide_space(data: Bytes, at: int) -> bool:
    """Whether a space that is not ASCII's begins here, as word processors and web pages put them in."""
    first = peek(data, at)
    if first == NO_BREAK_SPACE:
        return peek(data, at - 1) <= LAST_VISIBLE
    if first == 0xC2:
        return peek(data, at + 1) == NO_BREAK_SPACE
    if (first & 0xF0) != 0xE0 or at + 2 >= len(data) or (peek(data, at + 1) & peek(data, at + 2)) < 0x80:
        return False
    code = (first & 0x0F) << 12 | (peek(data, at + 1) & 0x3F) << 6 | (peek(data, at + 2) & 0x3F)
    return 0x2000 <= code <= 0x200A or code in (0x202F, 0x205F, 0x3000)


@inline
def end_of_name(data: Bytes, at: int) -> int:
    """The first space from `at`, in a line that has its newline."""
    while True:
        at = skip_range(data, at, FIRST_VISIBLE, LAST_VISIBLE)
        if is_blank(peek(data, at)) or _is_wide_space(data, at):
            return at
        at += 1


@inline
def _shared_bytes(data: Bytes, first: int, second: int, length: int) -> int:
    shared = 0
    while shared + 8 <= length and load_word(data, first + shared) == load_word(data, second + shared):
        shared += 8
    while shared < length and peek(data, first + shared) == peek(data, second + shared):
        shared += 1
    return shared


@rare
def kinship(data: Bytes, first: int, first_end: int, second: int, second_end: int) -> int:
    length = first_end - first
    if length != second_end - second:
        return UNRELATED
    shared = _shared_bytes(data, first, second, length)
    if shared == length:
        return EQUAL
    before, digit, other = peek(data, first + shared - 1), peek(data, first + shared), peek(data, second + shared)
    if shared == 0 or before not in (SLASH, DOT, UNDERSCORE) or not (ONE <= digit <= FOUR and ONE <= other <= FOUR):
        return UNRELATED
    tail = length - shared - 1
    if tail:
        is_longer_number = ZERO <= peek(data, first + shared + 1) <= NINE
        is_same = _shared_bytes(data, first + shared + 1, second + shared + 1, tail) == tail
        if before != SLASH or is_longer_number or not is_same:
            return UNRELATED
    return NUMBERED_ON if digit < other else NUMBERED_BACK


@inline
def kinship_to_next(data: Bytes, records: ReadRecords, read: int) -> int:
    if read + 1 >= len(records):
        return UNRELATED
    first, second = records[read], records[read + 1]
    return kinship(data, first.start + 1, first.name_end, second.start + 1, second.name_end)


@inline
def may_end_in_serial_number(data: Bytes, records: ReadRecords, read: int) -> bool:
    """Whether a numbered name's digit may count fragments, as in S.1. In S/1 and S.7.1 it can only be a mate's."""
    first, separator = records[read].start + 1, records[read].name_end - 2
    if peek(data, separator) not in (DOT, UNDERSCORE):
        return False
    at = separator
    while at > first and ZERO <= peek(data, at - 1) <= NINE:
        at -= 1
    return not (first < at < separator and peek(data, at - 1) in (DOT, UNDERSCORE, COLON))


@inline
def hash_of_fragment(data: Bytes, records: ReadRecords, read: int) -> int:
    """A hash of the name without its mate's digit, so that mates have the same."""
    end, value = records[read].name_end, 1
    for at in range(records[read].start + 1, end):
        before, byte, is_last = peek(data, at - 1), peek(data, at), at + 1 == end
        ends_number = is_last or (before == SLASH and not ZERO <= peek(data, at + 1) <= NINE)
        if not (ONE <= byte <= FOUR and before in (SLASH, DOT, UNDERSCORE) and ends_number):
            value = (value ^ byte) * _FNV_PRIME
    return value
