"""From READS and MATES to the files that are read in step, with a word on those that should not be read as given."""

import enum
import logging

import numpy as np

from rbindex.arrays import Ints
from rbindex.errors import InputError
from rbstream.commands.stream_options import Routing
from rbstream.reading.sources.files import Files, Listing
from rbstream.reading.sources.source import input_name

log = logging.getLogger(__name__)

SAMPLED_SINGLES = 1 << 14


class Mates(enum.Enum):
    """What to do about files of mates in a folder or a list that is given alone."""

    IGNORE = enum.auto()
    WARN = enum.auto()
    PAIR = enum.auto()
    PAIR_UNCHECKED = enum.auto()


def mates_of(settings: Routing) -> Mates:
    if not settings.minds_mates:
        return Mates.IGNORE
    if settings.is_paired or settings.singles or not settings.asks_for_pairs:
        return Mates.WARN
    return Mates.PAIR_UNCHECKED if settings.no_pair_check else Mates.PAIR


def _side(listing: Listing, paths: list[str]) -> Files:
    return Files(paths[0] if len(paths) == 1 else f"{listing.name} (up to {paths[-1]})", paths)


def _as_pairs(listing: Listing, check_names: bool, pairing_flag: str) -> list[Files] | None:
    """None for BAM, or a pipe that may be BAM, unless it is plainly two sides: it can hold its own pairs."""
    from rbstream.reading.folders import pair_files
    from rbstream.reading.peeking import first_reads

    start = next(filter(None, map(first_reads, listing.paths)), None)
    if start and start.is_bam and len(set(start.names)) < len(start.names):
        return None
    try:
        sides = pair_files(listing.paths, check_names, pairing_flag)
    except InputError:
        if start and not start.is_bam:
            raise
        return None
    return [_side(listing, paths) for paths in sides]


def _warn_of_overlaps(paths: list[str], minds_mates: bool, pairing_flag: str) -> None:
    from rbstream.reading.folders import sample_of, with_mates, with_the_same_reads

    sample = sample_of(paths)
    if twice := next(with_the_same_reads(paths, sample), None):
        log.warning(
            "%s and %s hold the same reads, which are read twice. Move one away, or give only the files to read", *twice
        )
    if minds_mates and (apart := next(with_mates(paths, sample), None)):
        log.warning(
            "%s and %s hold mates, but are read in turn, so a read can be passed on though its mate is not. "
            "Give %s to pair the files by their names, or give them as READS and MATES",
            *apart,
            pairing_flag,
        )


def _warn_of_pooling(listing: Listing) -> None:
    from rbstream.reading.folders import pooled_barcodes

    if marks := pooled_barcodes(listing.found_in_folders):
        log.warning(
            "%s holds the reads of %d barcodes or samples (%s), which are pooled as one. They may be different "
            "patients, so run each by itself. If they are one sample, give their files in @LIST",
            *(listing.name, len(marks), ", ".join([*marks[:2], "..."][: len(marks)])),
        )


def _warn_of_same_side(reads: str, mates: str) -> None:
    from rbstream.reading.peeking import first_reads

    if (first := first_reads(reads)) and (second := first_reads(mates)) and first.is_same_side_as(second):
        log.warning(
            "the reads of %s and %s have the same mate's number. Are they really each other's mates?", reads, mates
        )


def _refuse_shared_files(inputs: list[Files]) -> None:
    for identity, path in inputs[0].identities.items():
        if any(identity in mates.identities for mates in inputs[1:]):
            raise InputError(
                f"{input_name(path)}: this file is given as both READS and MATES. "
                "Name the file of the second reads, or give this one alone if it is interleaved"
            )


def open_reads(listings: list[Listing], mates: Mates, pairing_flag: str = "-O", lines: bool = False) -> list[Files]:
    """One input, or two whose reads are each other's mates."""
    inputs, first = None, listings[0]
    if mates in (Mates.PAIR, Mates.PAIR_UNCHECKED) and len(listings) == 1 and first.paths != [first.name] and not lines:
        inputs = _as_pairs(first, mates is Mates.PAIR, pairing_flag)
    inputs = inputs or [Files(listing.name, listing.paths, lines) for listing in listings]
    _refuse_shared_files(inputs)
    if first.folders:
        _warn_of_pooling(first)
    if len(inputs) == 2 and mates is not Mates.IGNORE:
        _warn_of_same_side(*(files.paths[0] for files in inputs))
    if len(inputs[0].paths) > 1:
        _warn_of_overlaps(inputs[0].paths, len(inputs) == 1 and mates is not Mates.IGNORE, pairing_flag)
    return inputs


def warn_of_outputs_among_inputs(listings: list[Listing], outputs: list[str]) -> None:
    for listing in listings:
        if inside := next(filter(listing.would_list, outputs), None):
            log.warning(
                "%s lies inside the input %s, so the next run will read it too. Write it elsewhere",
                inside,
                listing.name,
            )
            return


class SingleReads:
    """The lowest hashes of their names. Mates have the same, so this sample holds both or neither."""

    def __init__(self) -> None:
        self._hashes = np.empty(0, np.int64)

    def add(self, hashes: Ints) -> None:
        if len(hashes):
            self._hashes = np.sort(np.concatenate([self._hashes, hashes]))[:SAMPLED_SINGLES]

    def warn_of_parted_mates(self) -> None:
        """A name that comes more than twice is no pair's: S.1, S.2 and S.3 are only numbered."""
        if self._hashes.size and (pairs := np.count_nonzero(np.unique(self._hashes, return_counts=True)[1] == 2)):
            log.warning(
                "about %.3g%% of the single reads have a mate in the input, but not beside them, "
                "so the two were judged apart. Bring mates together with BBMap's `repair.sh` or `samtools collate`",
                100 * (2 * pairs / len(self._hashes)),
            )
