"""BAM out: one header for all the input's files, and records as they came, renamed, or as FASTQ or FASTA."""

import re
import shlex
import sys
from collections.abc import Iterable

import numpy as np

import rbstream.reading.bam as bam
from rbindex.arrays import Bytes, Ints
from rbindex.errors import InputError
from rbindex.jit import inline, kernel
from rbindex.machine.words import copy_bytes, peek
from rbstream.reading.bam_header import Header
from rbstream.reading.framing import FASTA, FASTQ, HIGHEST_QUALITY, LOWEST_QUALITY, PLUS
from rbstream.reading.parse import ReadRecords, Reads
from rbstream.version import VERSION
from rbstream.writing.records import Renaming, put_new_name
from rbstream.writing.text import NEWLINE, put_byte, put_name

NO_READS = Header(b"@HD\tVN:1.6\tSO:unknown\n", bytes(4))
NO_QUALITY, STAND_IN_QUALITY = 0xFF, ord("B")  # as samtools fills in
_COMPLEMENTS = np.frombuffer(b"=TGKCYSBAWRDMHVN", np.uint8)
_ID, _PREVIOUS = re.compile(rb"\tID:([^\t]*)"), re.compile(rb"\tPP:([^\t]*)")


def _lines(header: Header) -> list[bytes]:
    return [line for line in header.text.rstrip(b"\0").splitlines() if line]


def _program_line(lines: list[bytes]) -> bytes:
    """Ours, under an ID that is free, after the last program that no other follows."""
    programs = b"\t".join(line for line in lines if line.startswith(b"@PG"))
    taken, followed = _ID.findall(programs), set(_PREVIOUS.findall(programs))
    own = next(name for n in range(len(taken) + 1) if (name := b"rbstream" + b".%d" % n * (n > 0)) not in taken)
    previous = [b"PP:" + name for name in taken if name not in followed][-1:]
    command = re.sub(r"[\x00-\x1f\x7f]", " ", shlex.join(["rbstream", *sys.argv[1:]])).encode(errors="replace")
    return b"\t".join([b"@PG", b"ID:" + own, b"PN:rbstream", *previous, b"VN:" + VERSION.encode(), b"CL:" + command])


def joined_header(first: Header, others: Iterable[tuple[str, Header]]) -> Header:
    """With the read groups, programs and comments of all, and a line of ours. Of lines with one ID, the first stays."""

    def key(line: bytes) -> bytes:
        return line[:3] + found[1] if line[:3] in (b"@RG", b"@PG") and (found := _ID.search(line)) else line

    lines = _lines(first)
    seen, is_alone = set(map(key, lines)), True
    for name, header in others:
        if header.references != first.references:
            raise InputError(
                f"{name}: its reference sequences are not those of the first BAM, so they cannot be joined. "
                "Filter each alone, or name the output .fq.gz"
            )
        for line in _lines(header):
            if not line.startswith((b"@HD", b"@SQ")) and key(line) not in seen:
                lines.append(line)
                seen.add(key(line))
        is_alone = False
    if not is_alone and lines and lines[0].startswith(b"@HD"):  # sorted files are not sorted once laid end to end
        lines[0] = re.sub(rb"\tSS:[^\t]*|(\tSO:)(?:coordinate|queryname)", _unsorted, lines[0])
    return first._replace(text=b"\n".join([*lines, _program_line(lines), b""]))


def _unsorted(field: re.Match[bytes]) -> bytes:
    return b"\tSO:unsorted" if field[1] else b""


@kernel
def _write_bam(data: Bytes, records: ReadRecords, chosen: Ints, renaming: Renaming, out: Bytes) -> int:
    at = 0
    for read in chosen:
        begin, end = bam.begin_of(records, read), records[read].end
        if not len(renaming.prefix):
            at = copy_bytes(out, at, data, begin, end)
            continue
        name = copy_bytes(out, at, data, begin, begin + bam.NAME)
        name_end = put_new_name(out, name, renaming, read)
        new_end = copy_bytes(out, name_end, data, bam.name_end_at(data, begin), end)
        for byte in range(bam.SIZE_BYTES):
            put_byte(out, at + byte, (new_end - at - bam.SIZE_BYTES) >> (8 * byte))
        put_byte(out, at + bam.NAME_SIZE, name_end + 1 - name)
        at = new_end
    return at


def bam_records(reads: Reads, chosen: Ints, renaming: Renaming) -> Bytes:
    in_file_order = chosen[np.argsort(reads.records["start"][chosen], kind="stable")]
    out = np.empty(len(reads.data) + renaming.most_bytes(len(chosen)), np.uint8)
    return out[: _write_bam(reads.data, reads.records, in_file_order, renaming, out)]


@inline
def _put_bases(out: Bytes, at: int, data: Bytes, bases: int, length: int, is_reverse: bool) -> int:
    for number in range(length):
        code = bam.base_code(data, bases, number)
        if is_reverse:
            put_byte(out, at + length - 1 - number, peek(_COMPLEMENTS, code))
        else:
            put_byte(out, at + number, peek(bam.LETTERS, code))
    return at + length


@inline
def _put_qualities(out: Bytes, at: int, data: Bytes, qualities: int, length: int, is_reverse: bool) -> int:
    if length and peek(data, qualities) == NO_QUALITY:
        for number in range(length):
            put_byte(out, at + number, STAND_IN_QUALITY)
    else:
        for number in range(length):
            quality = peek(data, qualities + (length - 1 - number if is_reverse else number))
            put_byte(out, at + number, min(quality + LOWEST_QUALITY, HIGHEST_QUALITY))
    return at + length


@kernel
def _write_text(data: Bytes, records: ReadRecords, chosen: Ints, renaming: Renaming, marker: int, out: Bytes) -> int:
    at = 0
    for read in chosen:
        begin, at = bam.begin_of(records, read), put_byte(out, at, marker)
        bases, qualities, length = bam.sequence_at(data, begin)
        is_reverse = bool(bam.flags_at(data, begin) & bam.REVERSE)
        at = put_new_name(out, at, renaming, read) if len(renaming.prefix) else put_name(out, at, data, records, read)
        at = _put_bases(out, put_byte(out, at, NEWLINE), data, bases, length, is_reverse)
        if marker != FASTA:
            at = put_byte(out, put_byte(out, put_byte(out, at, NEWLINE), PLUS), NEWLINE)
            at = _put_qualities(out, at, data, qualities, length, is_reverse)
        at = put_byte(out, at, NEWLINE)
    return at


def bam_as_text(reads: Reads, chosen: Ints, renaming: Renaming, marker: int = FASTQ) -> Bytes:
    out = np.empty(2 * len(reads.data) + renaming.most_bytes(len(chosen)), np.uint8)
    return out[: _write_text(reads.data, reads.records, chosen, renaming, marker, out)]
