"""One region of a large FASTA file, by pyfastx, which need not hold the file in memory."""

import os

import pyfastx

from rbindex.errors import InputError
from rbstream.reading.parse import Chunk, chunk_of
from rbstream.reading.regions import parse_region


def read_excerpt(path: str, region: str) -> tuple[Chunk, int]:
    """The region as a chunk, and its start in its sequence."""
    advice = "--region needs a plain or gzip FASTA file. Pipe `samtools faidx` or `rbstream get` in instead"
    if not os.path.isfile(path):
        raise InputError(f"{path}: {advice}")
    try:
        # A current .fxi beside the file is used. None is written: the folder may not be ours.
        is_indexed = os.path.exists(f"{path}.fxi") and os.path.getmtime(f"{path}.fxi") >= os.path.getmtime(path)
        fasta = pyfastx.Fasta(path, memory_index=not is_indexed)
        name, start, end = parse_region(region, lambda name: len(fasta[name]) if name in fasta else None, path)
        letters = fasta[name][start:end].seq if end > start else ""
    except (RuntimeError, UnicodeError):
        raise InputError(f"{path}: {advice}") from None
    return chunk_of(os.fsencode(f">{name}\n{letters}\n"), path), start
