"""Reference sequences, through the same reader as reads."""

import logging
from collections.abc import Iterator

from rbindex.arrays import Bytes
from rbindex.catalog import shown
from rbindex.errors import InputError
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.records.parse import is_bam, parse, place_of_read
from rbstream.reading.sources.listing import file_label as file_label
from rbstream.reading.sources.source import Source

log = logging.getLogger(__name__)
_ONLY_AMINO_ACIDS = b"EFILPQefilpq"  # no IUPAC base, and a third of a typical protein
_INSPECTED_BYTES = 600
MOST_EMPTY_WARNINGS = 5


def _is_protein(record_start: bytes) -> bool:
    letters = record_start.partition(b"\n")[2].partition(b"+")[0]
    return 8 * (len(letters) - len(letters.translate(None, _ONLY_AMINO_ACIDS))) > max(len(letters), 16)


def read_references(source: Source) -> Iterator[tuple[bytes, Bytes]]:
    """The name and symbols of each sequence that is not empty."""
    found = empty = 0
    for chunk in cut_chunks([source]):
        data, records, (text, starts) = parse(chunk)
        bounds, raw = starts.tolist(), data.data
        for number, (start, name_end, end) in enumerate(records.tolist()):
            name, symbols = bytes(raw[start + 1 : name_end]), text[bounds[number] : bounds[number + 1] - 1]
            if not name:
                raise InputError(
                    f"{place_of_read(chunk, number, start)}: the sequence has no name. Remove any space after '>'"
                )
            if not is_bam(chunk) and _is_protein(bytes(raw[name_end : min(end, name_end + _INSPECTED_BYTES)])):
                raise InputError(
                    f"{place_of_read(chunk, number, start)}: {shown(name)} is protein. Give the nucleotide FASTA"
                )
            if len(symbols):
                found += 1
                yield name, symbols
            elif (empty := empty + 1) <= MOST_EMPTY_WARNINGS:
                log.warning("%s: skipping %s, which is empty", source.name, shown(name))
    if not found:
        raise InputError(f"{source.name}: there is no sequence in it")
    if empty > MOST_EMPTY_WARNINGS:
        log.warning("%s: skipped %d empty sequences in all", source.name, empty)
