"""Which reads of a chunk belong together, and the bytes that each output gets once they are judged."""

import os
from typing import Any, NamedTuple

import numpy as np

from rbindex.arrays import Array, Ints
from rbstream import bgzf
from rbstream.commands.stream_options import Routing
from rbstream.jobs.formats import check_pairing, wrappings_of
from rbstream.reading.chunks import Cutter
from rbstream.reading.reader import Reader
from rbstream.reading.records.bam import BAM
from rbstream.reading.records.framing import FASTA, FASTQ
from rbstream.reading.records.pairs import (
    BY_NAME,
    check_mates,
    check_orphans,
    error_at,
    find_seconds,
    fragment_hashes,
    is_flagged_as_paired,
    looks_interleaved,
)
from rbstream.reading.records.parse import Chunk, Reads, is_bam
from rbstream.reading.sources.files import Files
from rbstream.running.slots import Relay
from rbstream.running.stream import Result
from rbstream.writing.records import OWN_NAMES, Renaming, bam_as_text, bam_records, in_file_order, text_records
from rbstream.writing.sinks import Format, Wrapping, encoded_for, format_for_bam

ALONE, FIRST, SECOND = range(3)  # a read's role in its fragment


class Route(NamedTuple):
    """Which reads go to an output."""

    path: str
    kept: bool
    roles: tuple[int, ...]


class Routed(NamedTuple):
    renaming: Renaming
    roles: Array


def _routes_to(first: str | None, second: str | None, singles: str | None, kept: bool) -> list[Route]:
    """What has no file of its own goes to the first, except single reads where they would put mates out of step."""
    in_first = (FIRST,) if second else (FIRST, SECOND) if singles else (FIRST, SECOND, ALONE)
    roles = (first, in_first), (second, (SECOND,)), (singles, (ALONE,))
    return [Route(path, kept, taken) for path, taken in roles if path]


def roles_of(fragment_of: Ints) -> Array:
    is_second = fragment_of[1:] == fragment_of[:-1]
    roles = np.full(len(fragment_of), ALONE, np.int8)
    roles[:-1] += FIRST * is_second.view(np.int8)
    roles[1:] += SECOND * is_second.view(np.int8)
    return roles


class Router:
    def __init__(self, settings: Routing, is_paired: bool) -> None:
        """`is_paired` is by the user's word; BAM says so itself."""
        self._settings, self.is_paired, self.allows_singles = settings, is_paired, bool(settings.singles)
        self.routes = [route for kept in (True, False) for route in _routes_to(*settings.read_paths(kept), kept)]
        self._passed_on = Relay() if settings.rename else None

    def cutter(self, inputs: list[Files], chunk_bytes: int) -> Cutter:
        """Its chunks part no mates."""
        fragment_size = BY_NAME if self.allows_singles else 2
        return Cutter(inputs, chunk_bytes, fragment_size if self._settings.interleaved else None)

    def wrappings(self, readers: list[Reader]) -> dict[str, Wrapping]:
        check_pairing(self._settings, self.is_paired, readers)
        return wrappings_of(self._settings, [route.path for route in self.routes], readers)

    def fragment_numbers(self, chunk: Chunk, reads: Reads) -> Ints:
        """For each read, the number of its fragment. Mates are neighbours, and share one."""
        if self.is_paired and not self.allows_singles:
            if not self._settings.no_pair_check:
                check_mates(chunk, reads)
            return np.arange(len(reads.records)) // 2
        if not (self.is_paired or is_bam(chunk)):
            return np.arange(len(reads.records))
        fragment_of = np.cumsum(~find_seconds(reads, only_flagged=not self.is_paired)) - 1
        if is_bam(chunk):
            check_orphans(chunk, reads, roles_of(fragment_of) == ALONE, self.allows_singles)
        return fragment_of

    def note_singles(self, chunk: Chunk, reads: Reads, fragment_of: Ints, result: Result) -> None:
        """So that the end of the run can tell whether their mates lay elsewhere."""
        if self.allows_singles:
            may_have_mate = self.is_paired or not is_bam(chunk) or is_flagged_as_paired(reads)
            singles = np.flatnonzero((roles_of(fragment_of) == ALONE) & may_have_mate)
            result.notes["singles"] = fragment_hashes(reads, singles)

    def route(self, chunk: Chunk, reads: Reads, fragment_of: Ints, is_kept: Array, result: Result) -> Routed:
        """Add each route's bytes to the result."""
        roles = roles_of(fragment_of)
        result.tally.reads_out = int(np.count_nonzero(is_kept))
        renaming = self._renaming(chunk, is_kept & (roles != SECOND))
        if chunk.number is not None:
            result.warning = self._check(chunk, reads, roles, is_kept)
        self.note_singles(chunk, reads, fragment_of, result)
        for route in self.routes:
            is_taken = np.array([role in route.roles for role in (ALONE, FIRST, SECOND)])
            chosen = np.flatnonzero((is_kept == route.kept) & is_taken[roles])
            result.payloads.append(written(chunk, reads, chosen, renaming if route.kept else OWN_NAMES, route.path))
        return Routed(renaming, roles)

    def _renaming(self, chunk: Chunk, gets_number: Array) -> Renaming:
        if not self._passed_on:
            return OWN_NAMES
        numbers = np.cumsum(gets_number)
        before = 0 if chunk.number is None else self._passed_on.add(chunk.number, int(numbers[-1]))
        return Renaming(np.frombuffer(bytearray(os.fsencode(f"{self._settings.rename}.")), np.uint8), before + numbers)

    def _check(self, chunk: Chunk, reads: Reads, roles: Array, is_kept: Array) -> str:
        """Refuse to lose a read that is passed on. Return what is only worth a warning."""
        name, warning = chunk.parts[0].origins[0].name, ""
        for kept in {route.kept for route in self.routes} - {r.kept for r in self.routes if ALONE in r.roles}:
            if kept and (roles == ALONE).any():
                read = int(np.argmax(roles == ALONE))
                raise error_at(chunk, reads, read, "is not paired, and -O needs pairs. Give --singles FILE")
            if (~is_kept & (roles == ALONE)).any():
                warning = "rejected reads without a mate are not written. Give --rejected-singles FILE to keep them"
        if chunk.number == 0 and not self.is_paired and not roles.any() and looks_interleaved(reads):
            warning = f"{name} looks like interleaved pairs. Without --interleaved, mates may be parted"
        if {chunk.first_format, FASTQ if is_bam(chunk) else chunk.parts[0].format} == {FASTA, FASTQ}:
            warning = "the input has both FASTA and FASTQ, and so will the output. Filter the two kinds apart"
        return warning


def written(chunk: Chunk, reads: Reads, chosen: Ints, renaming: Renaming, path: str) -> Any:
    if not is_bam(chunk):
        return encoded_for(path, text_records(reads, chosen, renaming))
    wanted = format_for_bam(path)
    if wanted is Format.BAM and chunk.first_format == BAM:
        ordered = in_file_order(reads, chosen) if len(chunk.parts) == 1 else chosen
        return bgzf.pack(bam_records(reads, ordered, renaming))
    return encoded_for(path, bam_as_text(reads, chosen, renaming, FASTA if wanted is Format.FASTA else FASTQ))
