"""Which neighbouring reads are mates."""

import re

import numpy as np

import rbstream.reading.records.bam as bam
from rbindex.arrays import Array, Bytes, Ints
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.machine.words import peek, prefetch
from rbstream.reading.records.framing import Boundaries, is_blank
from rbstream.reading.records.names import (
    EQUAL,
    NUMBERED_ON,
    UNRELATED,
    end_of_name,
    hash_of_fragment,
    kinship,
    kinship_to_next,
    may_end_in_serial_number,
)
from rbstream.reading.records.parse import (
    Chunk,
    ReadRecords,
    Reads,
    is_bam,
    origin_of_read,
    place_of_read,
    read_name,
    shown_name,
)

BY_NAME = -1  # in place of a number of reads that stay together
CONVINCING_PAIRS = 10
LONGEST_KIN = 8  # more reads of one name than this may be parted, after any even number
_MATE_NUMBER = re.compile(rb"[/._][1-4]$|/[1-4](?![0-9])")
COLLATE = "Bring mates together with `samtools collate -Ou IN.bam | rbstream ...`"
AS_ONE_SAMPLE = "To read both files as one sample, give their folder, or @LIST, a file of their paths"


@inline
def _name_after(data: Bytes, at: int, file_format: int) -> tuple[int, int, bool]:
    """The name of the next read, and whether it is flagged as paired."""
    if file_format == bam.BAM:
        at = bam.next_read(data, at)
        return at + bam.NAME, bam.name_end_at(data, at), bool(bam.flags_at(data, at) & bam.PAIRED)
    while is_blank(peek(data, at)):
        at += 1
    return at + 1, end_of_name(data, at), False


@kernel
def keep_between_fragments(
    data: Bytes, boundaries: Boundaries, file_format: int, only_flagged: bool, is_final: bool, is_paused: bool
) -> int:
    """Move to the front the boundaries that cannot lie between mates, and return their number."""
    if not len(boundaries):
        return 0
    kept, kin = 0, 1  # `kin` counts the reads in a row whose names are related
    name, name_end, is_flagged = _name_after(data, 0, file_format)
    for read in range(len(boundaries)):
        end, lines, reads = boundaries[read].end, boundaries[read].lines, boundaries[read].reads
        is_boundary = only_flagged and not is_flagged
        prefetch(data, boundaries[min(read + bam.RECORDS_AHEAD, len(boundaries) - 1)].end + bam.NAME)
        if read + 1 < len(boundaries):
            other, other_end, is_flagged = _name_after(data, end, file_format)
            is_boundary |= kin == LONGEST_KIN or kinship(data, name, name_end, other, other_end) == UNRELATED
            name, name_end = other, other_end
        else:
            is_boundary |= is_final or (is_paused and kin % 2 == 0)
        if is_boundary:
            boundary, kept, kin = boundaries[kept], kept + 1, 0
            boundary.end, boundary.lines, boundary.reads = end, lines, reads
        kin += 1
    return kept


@inline
def _are_mates(data: Bytes, records: ReadRecords, read: int) -> bool:
    return kinship_to_next(data, records, read) in (EQUAL, NUMBERED_ON)


@kernel
def _leading_pairs(data: Bytes, records: ReadRecords) -> int:
    pairs = 0
    while _are_mates(data, records, 2 * pairs):
        pairs += 1
    return pairs


@kernel
def _mark_seconds(data: Bytes, records: ReadRecords, only_flagged: bool, is_second: Array) -> None:
    read = 0
    while read + 1 < len(records):
        kind = kinship_to_next(data, records, read)
        if only_flagged:
            # BAM gives mates one name, but `samtools import` leaves sra-tools' S.7.1 and S.7.2 as they are.
            is_one_name = kind == EQUAL or (kind == NUMBERED_ON and not may_end_in_serial_number(data, records, read))
            is_pair = is_one_name and bam.are_flagged_as_mates(data, records, read)
        else:
            # Reads that are merely numbered have a third beside them, or the real mate of the second.
            is_pair = kind == EQUAL or (
                kind == NUMBERED_ON
                and not _are_mates(data, records, read + 1)
                and not (read and kinship_to_next(data, records, read - 1) == NUMBERED_ON)
            )
        is_second[read + 1] = is_pair
        read += 1 + is_pair


def find_seconds(reads: Reads, only_flagged: bool) -> Array:
    """Whether each read is the mate of the one before. With `only_flagged`, BAM's flags must say so too."""
    is_second = np.zeros(len(reads.records), np.bool_)
    _mark_seconds(reads.data, reads.records, only_flagged, is_second)
    return is_second


@kernel
def _hash_fragments(data: Bytes, records: ReadRecords, chosen: Ints, hashes: Ints) -> None:
    for number in range(len(chosen)):
        hashes[number] = hash_of_fragment(data, records, chosen[number])


def fragment_hashes(reads: Reads, chosen: Ints) -> Ints:
    hashes = np.empty(len(chosen), np.int64)
    _hash_fragments(reads.data, reads.records, chosen, hashes)
    return hashes


def fragment_name(name: bytes) -> bytes:
    return _MATE_NUMBER.sub(b"", name)


def is_flagged_as_paired(reads: Reads) -> Array:
    return (bam.flags_of(reads.data, reads.records) & bam.PAIRED) != 0


def error_at(chunk: Chunk, reads: Reads, read: int, cause: str) -> InputError:
    place = place_of_read(chunk, read, reads.records["start"][read])
    return InputError(f"{place}: {shown_name(reads, read)} {cause}")


def _advice(chunk: Chunk, reads: Reads, first: int) -> str:
    """Pairing by position is right only if no names agree at all. After one missing read, it is wrong for the rest."""
    stems = [fragment_name(read_name(reads, read)) for read in range(len(reads.records))]
    none_agree = chunk.number == 0 and first == 0 and set(stems[::2]).isdisjoint(stems[1::2])
    by_position = "If the reads are mates all the same, and in step, give --no-pair-check"
    if none_agree and len(chunk.parts) == 2:
        return f"No names here agree. {AS_ONE_SAMPLE}. {by_position}"
    if none_agree and len(set(stems)) == len(stems) and not is_bam(chunk):
        return f"No names here agree. {by_position}"
    if len(chunk.parts) == 2 and is_bam(chunk):
        return f"The files are out of step. Sort each with `samtools sort -n`. {AS_ONE_SAMPLE}"
    if len(chunk.parts) == 2:
        return "The files are out of step. Mend them with BBMap's `repair.sh in=R1 in2=R2 out=NEW1 out2=NEW2`"
    return f"{COLLATE}. " * is_bam(chunk) + "If some reads have no mate, give --singles"


def check_mates(chunk: Chunk, reads: Reads) -> None:
    first = 2 * _leading_pairs(reads.data, reads.records)
    if first + 1 < len(reads.records):
        cause = f"is not the mate of {shown_name(reads, first)}. {_advice(chunk, reads, first)}"
        raise error_at(chunk, reads, first + 1, cause)


def check_orphans(chunk: Chunk, reads: Reads, is_alone: Array, are_allowed: bool) -> None:
    """Refuse BAM reads that should have a mate beside them. In a sorted file that is elsewhere, and not missing."""
    orphans = np.flatnonzero(is_alone & is_flagged_as_paired(reads)).tolist()
    if are_allowed and not any(origin.is_sorted for origin in chunk.parts[0].origins):
        return
    for read in orphans:
        if origin_of_read(chunk, read)[0].is_sorted:
            raise error_at(chunk, reads, read, f"is paired, but the file is sorted by position. {COLLATE}")
        if not are_allowed:
            advice = f"{COLLATE}. If some mates are missing, give --singles"
            is_next_akin = _leading_pairs(reads.data, reads.records[read : read + 2])
            if is_next_akin and is_alone[read + 1] and read_name(reads, read) != read_name(reads, read + 1):
                other = shown_name(reads, read + 1)
                advice = f"In BAM, mates have one name. If {other} is its mate all the same, give --interleaved"
            raise error_at(chunk, reads, read, f"is paired, but its mate is not beside it. {advice}")


def looks_interleaved(reads: Reads) -> bool:
    """Whether the reads begin with many pairs in a row, and do not simply all have one name."""
    start = reads.records[: 2 * CONVINCING_PAIRS]
    return _leading_pairs(reads.data, start) == CONVINCING_PAIRS and _leading_pairs(reads.data, start[1:]) == 0
