"""BAM, once unpacked: its header, where its records end, and the reads in them (the SAM specification, section 4.2)."""

import re
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import COMPLEMENT, FROM_LETTER, N
from rbindex.arrays import Bytes, Ints
from rbindex.jit import inline, kernel
from rbindex.machine.text import STRIDE, encode_nibbles
from rbindex.machine.words import find_byte, load_u16, load_word, peek, prefetch
from rbindex.search.queries import MARGIN, Queries
from rbstream.reading.records.framing import LAST_BYTE, NOTHING, SPACE, UNFINISHED, WHOLE, Boundaries, skip_range
from rbstream.reading.records.names import EQUAL, FIRST_VISIBLE, ReadRecords, kinship_to_next
from rbstream.reading.sources.identify import BAM_MAGIC
from rbstream.reading.sources.source import StreamFault

BAM = ord("B")  # stands where a text format has the first character of its records
LONGEST_RECORD = 1 << 30
RECORDS_AHEAD = 12  # another core unpacked them; short reads are alike in size, so their places can be guessed

# Offsets in a record. It starts with the size of the rest; the CIGAR, bases, qualities and tags follow the name.
SIZE_BYTES, NAME_SIZE, CIGAR_SIZE, FLAGS, LENGTH, NAME = 4, 12, 16, 18, 20, 36
PAIRED, REVERSE, FIRST, SECOND, SECONDARY, SUPPLEMENTARY = 0x1, 0x10, 0x40, 0x80, 0x100, 0x800

LETTERS = np.frombuffer(b"=ACMGRSVTWYHKDBN", np.uint8)
_SYMBOLS = np.minimum(FROM_LETTER[LETTERS], N)
_VALUE_BYTES = np.zeros(256, np.uint8)
_VALUE_BYTES[list(b"AcCsSiIfd")] = 1, 1, 1, 2, 2, 4, 4, 4, 8
_TEXT, _HEX, _ARRAY = b"ZHB"
_EACH_NIBBLE, _BASES_IN_WORD = 0x1111111111111111, 16
_MAGIC = int.from_bytes(BAM_MAGIC, "little")

ANOTHER_HEADER, TOO_LONG, FIELDS_DO_NOT_FIT, BAD_NAME, BAD_TAGS, EQUALS_SIGN = range(20, 26)
FAULTS = {
    UNFINISHED: "the BAM ends within a record, or the record's length is wrong. Was it truncated?",
    ANOTHER_HEADER: "another BAM file begins here. Give the files as a folder or @LIST, not joined by cat",
    TOO_LONG: f"the record claims more than the limit of {LONGEST_RECORD >> 20:,} MiB. Is the file damaged?",
    FIELDS_DO_NOT_FIT: "the record's name, bases and qualities do not fit its length. Is the file damaged?",
    BAD_NAME: "the read's name holds a control character, or does not end where it should. Is the file damaged?",
    BAD_TAGS: "the record's tags do not end where it does, so one of its lengths is wrong. Is the file damaged?",
    EQUALS_SIGN: "bases are stored as '=', so only the reference can tell them. "
    "Restore them with BamUtil's `bam convert --useBases --refFile REF.fa`",
}

LONGEST_HEADER = 256 << 20
_SORTED = re.compile(rb"@HD[^\n]*\tSO:coordinate")


class Header(NamedTuple):
    text: bytes  # as in SAM
    references: bytes  # their number, then each name and length, as in the file

    @property
    def is_sorted(self) -> bool:
        return bool(_SORTED.match(self.text))

    def to_bytes(self) -> bytes:
        return BAM_MAGIC + len(self.text).to_bytes(4, "little") + self.text + self.references


def parse_header() -> Generator[int, memoryview, Header]:
    """Yields how many bytes of the file it needs next, from its start, and is sent at least those."""
    data = memoryview(b"")

    def number_at(at: int) -> Generator[int, memoryview, int]:
        nonlocal data
        if at + 4 > LONGEST_HEADER:
            raise StreamFault(
                f"the BAM header claims more than the limit of {LONGEST_HEADER >> 20} MiB. Is the file damaged?"
            )
        if at + 4 > len(data):
            data = yield at + 4
        return int.from_bytes(data[at : at + 4], "little")

    text = len(BAM_MAGIC) + 4
    references = text + (yield from number_at(len(BAM_MAGIC)))
    end = references + 4
    for _ in range((yield from number_at(references))):
        end += 4 + (yield from number_at(end))  # the name
        yield from number_at(end)  # the length
        end += 4
    return Header(bytes(data[text:references]), bytes(data[references:end]))


@inline
def load_u32(data: Bytes, at: int) -> int:
    return load_u16(data, at) | load_u16(data, at + 2) << 16


@inline
def begin_of(records: ReadRecords, read: int) -> int:
    """Where the record begins. Its `start` is the byte before its name."""
    return records[read].start + 1 - NAME


@inline
def flags_at(data: Bytes, at: int) -> int:
    return load_u16(data, at + FLAGS)


@inline
def end_at(data: Bytes, at: int) -> int:
    return at + SIZE_BYTES + load_u32(data, at)


@inline
def name_end_at(data: Bytes, at: int) -> int:
    return at + NAME + peek(data, at + NAME_SIZE) - 1


@inline
def sequence_at(data: Bytes, at: int) -> tuple[int, int, int]:
    """Where the bases start, where the qualities start, and their number."""
    bases, length = name_end_at(data, at) + 1 + 4 * load_u16(data, at + CIGAR_SIZE), load_u32(data, at + LENGTH)
    return bases, bases + (length + 1) // 2, length


@inline
def base_code(data: Bytes, bases: int, number: int) -> int:
    pair = peek(data, bases + (number >> 1))
    return pair & 15 if number & 1 else pair >> 4


@inline
def is_read(data: Bytes, at: int) -> bool:
    return not flags_at(data, at) & (SECONDARY | SUPPLEMENTARY)


@inline
def next_read(data: Bytes, at: int) -> int:
    while not is_read(data, at):
        at = end_at(data, at)
    return at


@inline
def _status_at(data: Bytes, at: int) -> int:
    if at + SIZE_BYTES > len(data):
        return NOTHING if at == len(data) else UNFINISHED
    size = load_u32(data, at)
    if size > LONGEST_RECORD:
        return TOO_LONG
    if at + NAME > len(data):
        return UNFINISHED
    _, qualities, length = sequence_at(data, at)
    fits = qualities + length <= end_at(data, at) and peek(data, at + NAME_SIZE) > 0
    if size == _MAGIC and not fits:
        return ANOTHER_HEADER
    return FIELDS_DO_NOT_FIT if not fits else WHOLE if end_at(data, at) <= len(data) else UNFINISHED


@kernel
def frame_records(data: Bytes, boundaries: Boundaries) -> tuple[int, int, int, int]:
    """Mark the ends of reads, while there is room.

    Return their number, the status of what follows the whole records, where that begins, and their number.
    """
    at = records = count = 0
    while count < len(boundaries):
        status = _status_at(data, at)
        if status != WHOLE:
            return count, status, at, records
        if is_read(data, at):
            boundary, count = boundaries[count], count + 1
            boundary.end, boundary.lines, boundary.reads = end_at(data, at), records + 1, count
        prefetch(data, at + RECORDS_AHEAD * (end_at(data, at) - at))
        at, records = end_at(data, at), records + 1
    return count, WHOLE, at, records


def records_begun(data: bytes) -> int:
    count = at = 0
    while at < len(data):
        count, at = count + 1, at + SIZE_BYTES + int.from_bytes(data[at : at + SIZE_BYTES], "little")
    return count


@inline
def _tags_fill(data: Bytes, at: int, end: int) -> bool:
    """Each tag is two letters, a type and a value. A wrong length anywhere in the record throws them out of step."""
    while at + 3 < end:
        kind, at = peek(data, at + 2), at + 3
        if kind in (_TEXT, _HEX):
            at = find_byte(data, at, end, 0) + 1
        elif kind == _ARRAY and at + 5 <= end and peek(_VALUE_BYTES, peek(data, at)):
            at += 5 + peek(_VALUE_BYTES, peek(data, at)) * load_u32(data, at + 1)
        elif peek(_VALUE_BYTES, kind):
            at += peek(_VALUE_BYTES, kind)
        else:
            return False
    return at == end


@inline
def _has_equals_sign(data: Bytes, bases: int, length: int) -> bool:
    """Its code is the only one with no bit set."""
    in_words = length - length % _BASES_IN_WORD
    for done in range(0, in_words, _BASES_IN_WORD):
        word = load_word(data, bases + done // 2)
        if (word | word >> 1 | word >> 2 | word >> 3) & _EACH_NIBBLE != _EACH_NIBBLE:
            return True
    for number in range(in_words, length):  # noqa: SIM110
        if not base_code(data, bases, number):
            return True
    return False


@inline
def _encode(data: Bytes, at: int, text: Bytes, out: int) -> int:
    """Write the read's symbols as they were sequenced, and maybe a stride more. Return where they end."""
    bases, _, length = sequence_at(data, at)
    for done in range(0, length, STRIDE):
        if bases + (done + STRIDE) // 2 <= len(data):
            encode_nibbles(data, bases + done // 2, text, out + done)
        else:
            for number in range(done, length):
                text[out + number] = peek(_SYMBOLS, base_code(data, bases, number))
    if flags_at(data, at) & REVERSE:
        for step in range((length + 1) // 2):
            left, right = np.uint64(out + step), np.uint64(out + length - 1 - step)
            text[left], text[right] = peek(COMPLEMENT, text[right]), peek(COMPLEMENT, text[left])
    return out + length


@inline
def are_flagged_as_mates(data: Bytes, records: ReadRecords, read: int) -> bool:
    """Whether this read and the next both say that they are paired, and do not claim the same end."""
    first, second = flags_at(data, begin_of(records, read)), flags_at(data, begin_of(records, read + 1))
    return bool(first & second & PAIRED) and first & second & (FIRST | SECOND) not in (FIRST, SECOND)


@inline
def _put_first_mates_first(data: Bytes, records: ReadRecords) -> None:
    read = 0
    while read + 1 < len(records):
        if are_flagged_as_mates(data, records, read) and kinship_to_next(data, records, read) == EQUAL:
            if (flags_at(data, begin_of(records, read)) & (FIRST | SECOND)) == SECOND:
                one, other = records[read], records[read + 1]
                one.start, other.start = other.start, one.start
                one.name_end, other.name_end = other.name_end, one.name_end
                one.end, other.end = other.end, one.end
            read += 1
        read += 1


@kernel
def parse_records(data: Bytes, cursors: Ints, records: ReadRecords, queries: Queries) -> tuple[int, int]:
    """Fill `records` and `queries` from framed records, of each input in turn. Return any fault, and its read."""
    for read in range(len(records)):
        side, record = read & (len(cursors) - 1), records[read]
        at = next_read(data, cursors[side])
        record.start, record.end = at + NAME - 1, end_at(data, at)
        record.name_end, cursors[side] = skip_range(data, at + NAME, FIRST_VISIBLE, LAST_BYTE), record.end
        name_end = name_end_at(data, at)
        if peek(data, name_end) or skip_range(data, record.name_end, SPACE, LAST_BYTE) != name_end:
            return BAD_NAME, read
        bases, qualities, length = sequence_at(data, at)
        if not _tags_fill(data, qualities + length, record.end):
            return BAD_TAGS, read
        if _has_equals_sign(data, bases, length):
            return EQUALS_SIGN, read
    if len(cursors) == 1:
        _put_first_mates_first(data, records)
    out = MARGIN
    for read in range(len(records)):
        queries.starts[read], out = out, _encode(data, begin_of(records, read), queries.text, out)
        queries.text[out], out = N, out + 1
    queries.starts[len(records)] = out
    return WHOLE, 0


def flags_of(data: Bytes, records: ReadRecords) -> Bytes:
    """The lower byte of each read's flags, which says all about its mate."""
    return data[records["start"] + (1 - NAME + FLAGS)]
