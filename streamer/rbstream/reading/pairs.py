"""Whether neighbouring reads are mates, going by their names."""

from rbindex.arrays import Bytes
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbstream.reading.parse import Chunk, ReadRecords, Reads, place_of_read, shown_name

ONE, TWO, SLASH, DOT, UNDERSCORE = b"12/._"
CONVINCING_PAIRS = 10


@inline
def _are_mates(data: Bytes, records: ReadRecords, read: int) -> bool:
    first, second = records[read].start + 1, records[read + 1].start + 1
    length = records[read].name_end - first
    if length != records[read + 1].name_end - second:
        return False
    for offset in range(length):
        if data[first + offset] != data[second + offset]:
            is_numbered = data[first + offset] == ONE and data[second + offset] == TWO
            return is_numbered and offset == length - 1 and data[first + offset - 1] in (SLASH, DOT, UNDERSCORE)
    return True


@kernel
def _leading_pairs(data: Bytes, records: ReadRecords) -> int:
    pairs = 0
    while 2 * pairs + 1 < len(records) and _are_mates(data, records, 2 * pairs):
        pairs += 1
    return pairs


def check_mates(chunk: Chunk, reads: Reads) -> None:
    first = 2 * _leading_pairs(reads.data, reads.records)
    if first + 1 < len(reads.records):
        raise InputError(
            f"{place_of_read(chunk, first + 1, reads.records['start'][first + 1])}: {shown_name(reads, first + 1)} is "
            f"not the mate of {shown_name(reads, first)}. Are the reads out of step? --no-pair-check skips this check"
        )


def looks_interleaved(reads: Reads) -> bool:
    """Whether the reads begin with many pairs in a row, and do not simply all have one name."""
    start = reads.records[: 2 * CONVINCING_PAIRS]
    return _leading_pairs(reads.data, start) == CONVINCING_PAIRS and _leading_pairs(reads.data, start[1:]) == 0
