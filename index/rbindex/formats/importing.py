"""An index from ropebwt3's files, once they are shown to be a double-strand BWT in input order."""

import gzip
import os
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from rbindex.alphabet import COMPLEMENT, SORT_ORDER
from rbindex.arrays import Ints, frozen, offsets
from rbindex.bwt.encode import encode, with_layout
from rbindex.bwt.layout import Bwt
from rbindex.catalog import Catalog
from rbindex.construction.finishing import sample
from rbindex.construction.naming import Naming, pansn_prefix
from rbindex.construction.sampling import compute_samples, default_rate
from rbindex.contents import Contents
from rbindex.errors import IndexFileError
from rbindex.formats.container import damaged
from rbindex.formats.fmd import FmdReader
from rbindex.formats.ssa import SsaReader
from rbindex.samples import Samples
from rbindex.search.extract import extract
from rbindex.search.kmers import kmer_table
from rbindex.threads import Threads

SEQUENCES_CHECKED = 1000
BASES_CHECKED = 100


def _not_paired(path: str) -> IndexFileError:
    return IndexFileError(
        f"{path}: its strings are not each sequence followed by its reverse complement. It holds one strand (-R or -F) "
        "or was reordered (-r or -s). Index the sequences again; `ropebwt3 get` gives them back"
    )


def _read_bwt(path: str, threads: Threads, spool: BinaryIO | None) -> Bwt:
    reader = FmdReader(path)
    sentinels, a, c, g, t, _ = reader.counts
    if not sentinels or sentinels % 2 or a != t or c != g:
        raise _not_paired(path)
    bwt = encode(reader.rows, reader.runs_in, threads, spool=spool)
    if np.diff(bwt.first_rows[list(SORT_ORDER)], append=bwt.rows).tolist() != reader.counts:
        raise damaged(path, "its symbols disagree with its header")
    return bwt


def _strands_pair_up(bwt: Bwt, samples: Samples, lengths: Ints) -> bool:
    if (lengths[::2] != lengths[1::2]).any():
        return False
    forward = 2 * np.unique(np.linspace(0, len(lengths) // 2 - 1, SEQUENCES_CHECKED).astype(np.int64))
    ends, bounds = lengths[forward], frozen(offsets(lengths + 1))
    sizes = np.minimum(ends, BASES_CHECKED)
    heads = extract(bwt, samples, bounds, forward, sizes * 0, sizes)
    tails = extract(bwt, samples, bounds, forward[::-1] + 1, (ends - sizes)[::-1], ends[::-1])
    return bool((heads == COMPLEMENT[tails[::-1]]).all())


def _listed_names(path: str, lengths: Ints) -> Iterator[bytes]:
    try:
        with gzip.open(path) as lines:
            for line, length in zip(filter(bytes.strip, lines), lengths, strict=True):
                name, listed, *_ = line.split()
                if int(listed) != length:
                    raise ValueError
                yield name
    except (ValueError, EOFError, gzip.BadGzipFile, zlib.error):
        raise IndexFileError(
            f"{path}: this is damaged, or belongs to another .fmd. Move it away, and the sequences will be numbered"
        ) from None


def _catalog(path: str, lengths: Ints) -> Catalog:
    naming, own, label = Naming(), None, os.fsencode(os.path.basename(path).removesuffix(".fmd"))
    numbers = (b"%d" % number for number in range(len(lengths)))
    names = _listed_names(f"{path}.len.gz", lengths) if os.path.exists(f"{path}.len.gz") else numbers
    seen: set[bytes] = set()
    for name, length in zip(names, lengths, strict=True):
        prefix = pansn_prefix(name)
        genome = None if prefix is None else naming.pansn_genome(prefix)
        if genome is None or naming.has(name, genome):
            if own is None or name in seen:  # ropebwt3 keeps no genomes, but a name that comes again starts one
                own, seen = naming.new_genome(label), set()
            genome = own
            seen.add(name)
        naming.add(name, int(length), genome)
    return naming.catalog()


def import_fmd(path: str, layout: str, rate: int | None, threads: Threads, spool: BinaryIO | None = None) -> Contents:
    bwt = with_layout(_read_bwt(path, threads, spool), layout, threads)
    if os.path.exists(f"{path}.ssa"):
        theirs = SsaReader(f"{path}.ssa", bwt, threads)
        samples, lengths, is_as_asked = theirs.samples(), theirs.lengths, rate in (None, theirs.rate)
    else:
        (samples, lengths), is_as_asked = compute_samples(bwt, rate or default_rate(bwt), threads), rate != 0
    if lengths.sum() + len(lengths) != bwt.rows:
        raise damaged(path, "its strings do not add up to its length")
    if not _strands_pair_up(bwt, samples, lengths):
        raise _not_paired(path)
    catalog = _catalog(path, lengths[::2])
    return Contents(bwt, kmer_table(bwt), samples if is_as_asked else sample(bwt, rate, threads), catalog, "ropebwt3")
