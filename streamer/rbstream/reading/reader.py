"""Reads one input, file after file, as whole records with the places where they may be cut."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from rbindex.arrays import Bytes
from rbindex.errors import InputError
from rbstream.reading.records import bam, framing
from rbstream.reading.records.bam import BAM, Header, parse_header
from rbstream.reading.records.framing import BOUNDARY, FASTA, FASTQ, NOTHING, UNFINISHED, WHOLE, Boundaries
from rbstream.reading.records.pairs import BY_NAME, keep_between_fragments
from rbstream.reading.records.parse import Origin
from rbstream.reading.sources.buffer import Buffer, Pause
from rbstream.reading.sources.files import Input, is_named_bam
from rbstream.reading.sources.identify import BAM_MAGIC, BYTE_ORDER_MARK, TELLING_BYTES, editors_encoding, wrong_kind
from rbstream.reading.sources.source import Executor, StreamFault

MOST_READS = 1 << 16  # that are framed at once


class FramedRecords(NamedTuple):
    data: Bytes
    boundaries: Boundaries  # the last is at the end of the data
    format: int
    origin: Origin


class Reader:
    """`fragment_size` is the number of reads that must stay together, or BY_NAME. With None, BAM's flags decide."""

    def __init__(self, files: Input, size: int, fragment_size: int | None, executor: Executor) -> None:
        self.files, self._fragment_size = files, fragment_size
        self._buffer, self._boundaries = Buffer(size, executor), np.empty(min(MOST_READS, size + 2), BOUNDARY)
        self.first_header: Header | None = None  # if the first file that is not empty is BAM
        self.first_format: int | None = None
        self.dropped = 0  # BAM records that are not reads

    def events(self) -> Iterator[FramedRecords | Pause]:
        """Some records at a time, or word that a pipe has paused."""
        for source in self.files.each():
            self._source, self._reads, self._lines, self._format, self._is_sorted = source, 0, 0, FASTA, False
            self._buffer.open(source)
            try:
                if (yield from self._identify()):
                    yield from self._events_of_file()
            except StreamFault as fault:
                unit = "line" if source.line_numbers else "record"
                raise InputError(f"{source.name}, {unit} {self._records() + 1:,}: {fault}") from None

    def _records(self) -> int:
        return self._lines if self._format == BAM else self._reads

    def _start(self) -> Generator[Pause, None, bytes]:
        """Enough of the file to tell what it is. A live stream shows that within two lines."""
        buffer = self._buffer
        while True:
            if not buffer.is_done:
                yield from buffer.fill()
            start = buffer.held[:TELLING_BYTES].tobytes()
            is_telling = buffer.is_paused and (start.startswith(BAM_MAGIC) or start.strip().count(b"\n") >= 2)
            if len(start) == TELLING_BYTES or buffer.is_done or is_telling:
                return start

    def _identify(self) -> Generator[Pause, None, bool]:
        """Read up to the first record, and tell whether the file has a format at all."""
        buffer, header = self._buffer, None
        if self._source.line_numbers:
            self.first_format = FASTA
            return True
        start = yield from self._start()
        if start.startswith(BAM_MAGIC):
            header = yield from self._header()
            self._format, self._is_sorted = BAM, header.is_sorted
        else:
            if not buffer.fault and (encoding := editors_encoding(start)):
                buffer.recode(encoding)
                start = yield from self._start()
            if wrong := wrong_kind(start):
                raise InputError(f"{self._source.name}: {wrong}")
            if start.startswith(BYTE_ORDER_MARK):
                start = start[len(buffer.take(len(BYTE_ORDER_MARK))) :]
            while not start.strip():
                self._lines += buffer.take(len(start)).tobytes().count(b"\n")
                if not len(buffer.held) and buffer.is_done:
                    self._check_end()
                    if is_named_bam(self._source.name):
                        raise InputError(
                            f"{self._source.name}: the file is empty, but even a BAM without reads has a header. "
                            "Did the program that wrote it fail?"
                        )
                    return False
                start = buffer.held[:TELLING_BYTES].tobytes() or (yield from self._start())
            self._format = FASTQ if start.lstrip().startswith(b"@") else FASTA
        if self.first_format is None:
            self.first_header, self.first_format = header, self._format
        return True

    def _header(self) -> Generator[Pause, None, Header]:
        buffer, parser = self._buffer, parse_header()
        try:
            needed = next(parser)
            while True:
                if len(buffer.held) >= needed:
                    needed = parser.send(buffer.held.data)
                elif buffer.is_done:
                    raise buffer.fault or StreamFault("the BAM ends within its header. Was it truncated?")
                else:
                    yield from buffer.fill()
        except StreamFault as fault:
            raise InputError(f"{self._source.name}: {fault}") from None
        except StopIteration as parsed:
            buffer.take(len(parsed.value.to_bytes()))
            return parsed.value

    def _events_of_file(self) -> Iterator[FramedRecords | Pause]:
        buffer = self._buffer
        while True:
            if buffer.has_ended and self._format != BAM:
                buffer.end_last_line()
            status = WHOLE
            while status == WHOLE:
                status = yield from self._whole_records()
            if buffer.is_done:
                return self._check_end()
            yield from buffer.fill()

    def _whole_records(self) -> Generator[FramedRecords, None, int]:
        """Pass on what can be, and return the status of what follows. WHOLE is more records."""
        buffer, held = self._buffer, self._buffer.held
        if self._format == BAM:
            count, status, size, records = bam.frame_records(held, self._boundaries)
        else:
            count, status = framing.frame_records(held, self._format, buffer.ends_a_record, self._boundaries)
        is_faulty = status not in (WHOLE, NOTHING, UNFINISHED) or (status == UNFINISHED and buffer.has_ended)
        is_final = is_faulty or (status != WHOLE and buffer.is_done)
        reads_before, lines_before = self._reads, self._lines
        if is_faulty and self._format != BAM:  # it goes on with all that follows, so that parsing says what is wrong
            self._boundaries[count], count = (len(held), 0, count + 1), count + 1
            boundaries = (
                self._boundaries[count - 1 : count]
                if self._fragment_size not in (1, None)
                else self._boundaries[:count]
            )
        else:
            boundaries = self._cutting_places(self._boundaries[:count], is_final)
        if len(boundaries):
            yield self._take(boundaries)
        if self._format == BAM and (is_faulty or self._reads == reads_before + count):
            self._drop(size - (len(held) - len(buffer.held)), records - (self._lines - lines_before))
        if is_faulty:
            raise StreamFault(bam.FAULTS[status] if self._format == BAM else "the record is faulty")
        if is_final and self._reads < reads_before + count:
            if buffer.fault:
                self._reads, self._lines = (
                    reads_before + count,
                    lines_before + int(self._boundaries[count - 1]["lines"]),
                )
                raise buffer.fault
            raise StreamFault("the last read has no mate. If some reads have none, give --singles")
        return status

    def _cutting_places(self, boundaries: Boundaries, is_final: bool) -> Boundaries:
        fragment_size = self._fragment_size or (BY_NAME if self._format == BAM else 1)
        if fragment_size != BY_NAME:
            return boundaries[fragment_size - 1 :: fragment_size]
        buffer, only_flagged = self._buffer, self._fragment_size is None
        kept = keep_between_fragments(buffer.held, boundaries, self._format, only_flagged, is_final, buffer.is_paused)
        return boundaries[:kept]

    def _take(self, boundaries: Boundaries) -> FramedRecords:
        size, lines, reads = boundaries[-1].tolist()
        is_lines = bool(self._source.line_numbers)
        origin = Origin(self._source.name, size, reads, self._reads, self._lines, self._is_sorted, is_lines)
        self._reads, self._lines = self._reads + reads, self._lines + lines
        if self._format == BAM:
            self.dropped += lines - reads
        return FramedRecords(self._buffer.take(size), boundaries.copy(), self._format, origin)

    def _drop(self, size: int, records: int) -> None:
        """Pass over the BAM records that follow the last read."""
        self._buffer.take(size)
        self._lines, self.dropped = self._lines + records, self.dropped + records

    def _check_end(self) -> None:
        if self._buffer.fault:
            raise self._buffer.fault
        if not self._source.lacks_end_marker or self._format == FASTQ:  # bcl2fastq writes none
            return
        if self._format == BAM:
            raise StreamFault("the BAM ends without its end marker. Was the download cut short, or is it unfinished?")
        raise StreamFault(
            "the BGZF stream ends without its end marker. Was the download cut short? If not, pipe it through zcat"
        )
