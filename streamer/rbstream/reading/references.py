"""Reference sequences, through the same reader as reads."""

import logging
import os
import re
from collections.abc import Iterator

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Bytes
from rbindex.catalog import shown
from rbindex.errors import InputError
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.records.parse import is_bam, parse, place_of_read
from rbstream.reading.sources.files import Listing, without_suffixes
from rbstream.reading.sources.source import Source

log = logging.getLogger(__name__)
_ONLY_AMINO_ACIDS = b"EFILPQefilpq"  # no IUPAC base, and a third of a typical protein
_INSPECTED_BYTES = 600
MOST_EMPTY_WARNINGS = 5
_SEARCHED_FOR_GAPS = 1 << 16  # bytes of each sequence
FEWEST_GAPS = 3  # a stray - is only an unknown base
_GENES = re.compile(r"(?:\A|_)(?:cds|rna)_from_genomic\Z")
_MAY_BE_GENES = re.compile(r"(?:\A|_)(?:cds|rna|gene)\Z")  # if the genome has NCBI's name too


def _genes_beside_genomes(paths: list[str]) -> set[str]:
    """NCBI's downloads have a genome's genes in files of their own."""
    files = [(os.path.dirname(path), without_suffixes(os.path.basename(path)), path) for path in paths]
    others = [(folder, stem) for folder, stem, _ in files if not _GENES.search(stem)]
    with_genome = {folder for folder, _ in others}
    from_ncbi = {folder for folder, stem in others if stem.endswith("genomic")}
    genes = {path for folder, stem, path in files if _GENES.search(stem) and folder in with_genome}
    return genes | {path for folder, stem, path in files if _MAY_BE_GENES.search(stem) and folder in from_ncbi}


def without_genes(listing: Listing) -> Listing:
    """Of the files in a folder, only the genomes. Those that are named one by one are all taken."""
    genes = _genes_beside_genomes(listing.found_in_folders)
    if genes:
        log.warning(
            "passing over %s%s, which holds the genes of the genome beside it. Name it too if you want it",
            min(genes),
            f" (and {len(genes) - 1:,} more like it)" * (len(genes) > 1),
        )
    return listing._replace(paths=[path for path in listing.paths if path not in genes])


def warn_of_named_genes(paths: list[str]) -> None:
    """As `*_genomic.fna.gz` names them."""
    if genes := _genes_beside_genomes(paths):
        log.warning(
            "%s holds the genes of the genome beside it, so their reads will fit two genomes. "
            "Give the folder instead, and such files are passed over",
            min(genes),
        )


def _first_letters(record_start: bytes) -> bytes:
    return record_start.partition(b"\n")[2].partition(b"+")[0]


def _is_protein(letters: bytes) -> bool:
    return 8 * (len(letters) - len(letters.translate(None, _ONLY_AMINO_ACIDS))) > max(len(letters), 16)


def _is_aligned(record: memoryview, symbols: Bytes) -> bool:
    """Gaps are read as N, so the letters need a look only if there are enough of those."""
    if np.count_nonzero(symbols[:_SEARCHED_FOR_GAPS] == N) < FEWEST_GAPS:
        return False
    letters = _first_letters(bytes(record[:_SEARCHED_FOR_GAPS]))
    return letters.count(b"-") + letters.count(b".") >= FEWEST_GAPS


def read_references(source: Source) -> Iterator[tuple[bytes, Bytes]]:
    """The name and symbols of each sequence that is not empty."""
    found, empty, has_gaps = 0, 0, False
    for chunk in cut_chunks([source]):
        data, records, (text, starts) = parse(chunk)
        bounds, raw = starts.tolist(), data.data
        for number, (start, name_end, end) in enumerate(records.tolist()):
            name, symbols = bytes(raw[start + 1 : name_end]), text[bounds[number] : bounds[number + 1] - 1]
            if not name:
                raise InputError(
                    f"{place_of_read(chunk, number, start)}: the sequence has no name. Remove any space after '>'"
                )
            record = raw[name_end : name_end if is_bam(chunk) else end]
            if _is_protein(_first_letters(bytes(record[:_INSPECTED_BYTES]))):
                raise InputError(
                    f"{place_of_read(chunk, number, start)}: {shown(name)} is protein. Give the nucleotide FASTA"
                )
            if not has_gaps and (has_gaps := _is_aligned(record, symbols)):
                log.warning(
                    "%s: %s has the gaps of an alignment. They are indexed as N, and no read will match across them. "
                    "Remove them first, as `seqkit seq --remove-gaps` does",
                    source.name,
                    shown(name),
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
