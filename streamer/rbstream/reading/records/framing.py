"""Where FASTQ and FASTA records begin and end.

A quality line may start with '@', so no record is ever guessed at: each is found by following the one before.
"""

from typing import NamedTuple, TypeAlias

from rbindex.arrays import Bytes, Records, record_type
from rbindex.jit import inline, kernel
from rbindex.machine.text import STRIDE, bytes_outside
from rbindex.machine.words import find_byte, peek, trailing_zeros

# A format is known by the first character of its records.
FASTA, FASTQ, PLUS, NEWLINE, RETURN, SPACE, TAB = b">@+\n\r \t"
FIRST_LETTER, LOWEST_QUALITY, HIGHEST_QUALITY, LAST_BYTE = b"A!~\xff"
LONGEST_HEADER = 16 << 20

# A place after a record, with the lines and the reads before it. In BAM, every record counts as a line.
BOUNDARY = record_type("end lines reads")
Boundaries: TypeAlias = Records

WHOLE, NOTHING, UNFINISHED = range(3)
NO_HEADER, HEADER_TOO_LONG, NO_PLUS, QUALITY_LENGTH, BAD_BASE, BAD_QUALITY, OTHER_NAME, STRAY_RETURN = range(3, 11)


class Frame(NamedTuple):
    """The offsets of a record's parts. After a fault, `end` lies in the line at fault."""

    status: int
    start: int
    sequence: int
    plus: int  # the end of the sequence's lines
    quality: int
    end: int
    lines: int


@inline
def is_blank(byte: int) -> bool:
    return byte <= SPACE and (byte == SPACE or byte == RETURN or byte == TAB or byte == NEWLINE)  # noqa: SIM109


@inline
def skip_range(data: Bytes, at: int, low: int, high: int) -> int:
    """The first place from `at` whose byte lies outside `low` to `high`, or `len(data)`."""
    while at + STRIDE <= len(data):
        outside = bytes_outside(data, at, low, high)
        if outside:
            return at + trailing_zeros(outside)
        at += STRIDE
    while at < len(data) and low <= peek(data, at) <= high:
        at += 1
    return at


@inline
def _holds(data: Bytes, at: int, byte: int) -> bool:
    return at < len(data) and peek(data, at) == byte


@inline
def frame_plain(data: Bytes, start: int) -> Frame:
    """A FASTQ record as sequencers write it: four lines without padding, and sound qualities. Else NOTHING."""
    other = Frame(NOTHING, start, start, start, start, start, 0)
    if not _holds(data, start, FASTQ):
        return other
    newline = skip_range(data, start, SPACE, LAST_BYTE)
    while _holds(data, newline, TAB):
        newline = skip_range(data, newline + 1, SPACE, LAST_BYTE)
    if not _holds(data, newline, NEWLINE) or newline - start > LONGEST_HEADER:
        return other
    sequence = newline + 1
    plus = skip_range(data, sequence, FIRST_LETTER, LAST_BYTE) + 1
    if not (_holds(data, plus - 1, NEWLINE) and _holds(data, plus, PLUS)):
        return other
    quality = plus + 2 if _holds(data, plus + 1, NEWLINE) else find_byte(data, plus, len(data), NEWLINE) + 1
    end = skip_range(data, quality, LOWEST_QUALITY, HIGHEST_QUALITY) + 1
    if end - quality != plus - sequence or not _holds(data, end - 1, NEWLINE):
        return other
    return Frame(WHOLE, start, sequence, plus, quality, end, 4)


@inline
def line_at(data: Bytes, at: int) -> tuple[int, int, int]:
    """The line from `at` without blanks at its ends, and its newline's place, which is `len(data)` if it has none."""
    newline = end = find_byte(data, at, len(data), NEWLINE)
    while end > at and is_blank(peek(data, end - 1)):
        end -= 1
    while at < end and is_blank(peek(data, at)):
        at += 1
    return at, end, newline


@inline
def _frame_fasta(data: Bytes, start: int, sequence: int, lines: int, is_last: bool) -> Frame:
    at = end = sequence
    blank_lines = 0
    while at < len(data):
        first, stop, newline = line_at(data, at)
        if first < stop and peek(data, first) == FASTA:
            return Frame(WHOLE, start, sequence, end, end, end, lines)
        at, blank_lines = newline + 1, blank_lines + 1
        if first < stop:
            end, lines, blank_lines = at, lines + blank_lines, 0
    return Frame(WHOLE if is_last else UNFINISHED, start, sequence, end, end, end, lines)


@inline
def _frame_fastq(data: Bytes, start: int, sequence: int, lines: int) -> Frame:
    at, bases = sequence, 0
    while True:
        first, stop, newline = line_at(data, at)
        if first < stop and peek(data, first) == FASTQ:
            return Frame(NO_PLUS, start, sequence, at, at, at, lines)
        if newline == len(data):
            return Frame(UNFINISHED, start, sequence, at, at, at, lines)
        plus, at, lines = at, newline + 1, lines + 1
        if first < stop and peek(data, first) == PLUS:
            break
        bases += stop - first
    quality, missing, met_header = at, bases, False
    while missing or at == quality:
        first, stop, newline = line_at(data, at)
        # Short qualities must not swallow the next record, even if its size happens to make up the difference.
        swallows = met_header and stop - first == 1 and peek(data, first) == PLUS and missing > 1
        if stop - first > missing or swallows:
            return Frame(QUALITY_LENGTH, start, sequence, plus, quality, quality, lines)
        if newline == len(data):
            return Frame(UNFINISHED, start, sequence, plus, quality, at, lines)
        met_header |= at > quality and peek(data, first) == FASTQ
        missing, at, lines = missing - (stop - first), newline + 1, lines + 1
    return Frame(WHOLE, start, sequence, plus, quality, at, lines)


@inline
def frame_record(data: Bytes, at: int, file_format: int, is_last: bool) -> Frame:
    """The next record from `at`. If `is_last`, nothing follows `data`, which ends in a newline."""
    lines = 0
    while at < len(data) and is_blank(peek(data, at)):
        lines, at = lines + (peek(data, at) == NEWLINE), at + 1
    if at == len(data):
        return Frame(NOTHING, at, at, at, at, at, lines)
    if peek(data, at) != file_format:
        return Frame(NO_HEADER, at, at, at, at, at, lines)
    newline = find_byte(data, at, len(data), NEWLINE)
    if newline - at > LONGEST_HEADER:
        return Frame(HEADER_TOO_LONG, at, at, at, at, at, lines)
    if newline == len(data):
        return Frame(UNFINISHED, at, at, at, at, at, lines)
    if file_format == FASTA:
        return _frame_fasta(data, at, newline + 1, lines + 1, is_last)
    return _frame_fastq(data, at, newline + 1, lines + 1)


@kernel
def frame_records(data: Bytes, file_format: int, is_last: bool, boundaries: Boundaries) -> tuple[int, int]:
    """Mark the ends of whole records, while there is room. Return their number, and the status of what follows."""
    at = lines = 0
    for count in range(len(boundaries)):
        frame = frame_plain(data, at)
        if frame.status != WHOLE or file_format != FASTQ:
            frame = frame_record(data, at, file_format, is_last)
        if frame.status != WHOLE:
            return count, frame.status
        at, lines, boundary = frame.end, lines + frame.lines, boundaries[count]
        boundary.end, boundary.lines, boundary.reads = at, lines, count + 1
    return len(boundaries), WHOLE
