"""An index from ropebwt3's files, once they are shown to be a double-strand BWT in input order."""

import gzip
import logging
import os
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from rbindex.alphabet import COMPLEMENT, SORT_ORDER
from rbindex.arrays import Ints, frozen, offsets
from rbindex.bwt.layout import Bwt, layout_name
from rbindex.bwt.runs import encode, is_better_dense, reporting
from rbindex.bwt.walks import rows_of
from rbindex.catalog import Catalog
from rbindex.construction.finishing import finish
from rbindex.construction.list_ranking import Known, rank_nodes
from rbindex.construction.naming import Naming, pansn_prefix
from rbindex.construction.sample_store import anchors_of
from rbindex.contents import Contents
from rbindex.errors import IndexFileError
from rbindex.formats.container import damaged
from rbindex.formats.fmd import GZIP_MAGIC, FmdReader
from rbindex.formats.ssa import SsaReader
from rbindex.resources import require_memory
from rbindex.samples import SCATTER, no_samples
from rbindex.search.locating.extract import extract
from rbindex.threads import Stage, Threads

log = logging.getLogger(__name__)
SEQUENCES_CHECKED = 1000
BASES_CHECKED = 100
BYTES_PER_STRING = 160  # its walk, its bounds and its share of a name
ROWS_PER_DIRECTORY_BYTE = 256  # while it is held in parts and whole


def _not_paired(path: str) -> IndexFileError:
    return IndexFileError(
        f"{path}: its strings are not each sequence followed by its reverse complement. It holds one strand (-R or -F) "
        "or was reordered (-r or -s). Give the FASTA files that it was built from to `rbstream index`"
    )


def _read_bwt(reader: FmdReader, layout: str, threads: Threads, spool: BinaryIO | None) -> Bwt:
    path, (sentinels, a, c, g, t, _) = reader.path, reader.counts
    if not sentinels or sentinels % 2 or a != t or c != g:
        raise _not_paired(path)
    reader.runs_in(reader.rows - 1, reader.rows)  # so that a header that lies is not taken for a lack of memory
    dense = is_better_dense(reader.rows, reader.runs_in, layout)
    needed = BYTES_PER_STRING * sentinels + (0 if dense else reader.rows // ROWS_PER_DIRECTORY_BYTE)
    require_memory(needed, f"importing {path}", "Use a larger machine")
    bwt = encode(reader.rows, reporting(reader.runs_in, threads), threads, dense=dense, spool=spool)
    if np.diff(bwt.first_rows[list(SORT_ORDER)], append=bwt.rows).tolist() != reader.counts:
        raise damaged(path, "its symbols disagree with its header")
    return bwt


def _strands_pair_up(bwt: Bwt, string_bounds: Ints, string_starts: Ints) -> bool:
    """Whether some sequences start with the reverse complement of their other strand's end."""
    lengths = np.diff(string_bounds) - 1
    if (lengths[::2] != lengths[1::2]).any():
        return False
    forward = 2 * np.unique(np.linspace(0, len(lengths) // 2 - 1, SEQUENCES_CHECKED).astype(np.int64))
    first_rows = bwt.sentinel_rows[np.argsort(string_starts)[forward]]
    sizes, bounds = np.minimum(lengths[forward], BASES_CHECKED), frozen(string_bounds)
    for size in np.unique(sizes[sizes > 0]).tolist():
        strings, rows = forward[sizes == size] + 1, first_rows[sizes == size]
        tails = extract(bwt, no_samples(len(lengths)), bounds, strings, lengths[strings] - size, lengths[strings])
        lo, hi = rows_of(bwt, COMPLEMENT[tails].astype(np.int64).reshape(-1, size)[:, ::-1])
        if ((rows < lo) | (rows >= hi)).any():
            return False
    return True


def _listed_names(path: str, lengths: Ints) -> Iterator[bytes]:
    try:
        with open(path, "rb") as file, gzip.open(file) as unpacked:
            lines = unpacked if file.peek().startswith(GZIP_MAGIC) else file  # a browser may have unpacked it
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


def import_fmd(
    path: str,
    layout: str,
    rate: int | None,
    threads: Threads,
    spool: BinaryIO | None = None,
    plan: Callable[[dict[Stage, int]], None] = lambda symbols: None,
) -> Contents:
    """`plan` is told how many symbols each stage will take."""
    reader, has_ssa, scatter = FmdReader(path), os.path.exists(f"{path}.ssa"), SCATTER
    stages = {Stage.CONVERTING: True, Stage.ANCHORING: not has_ssa, Stage.SAMPLING: rate != 0}
    plan({stage: reader.rows for stage, is_needed in stages.items() if is_needed})
    bwt = _read_bwt(reader, layout, threads, spool)
    known: Known
    if has_ssa:
        theirs = SsaReader(f"{path}.ssa", bwt, threads)
        sparse = theirs.sparse_samples()
        known, bounds, starts = anchors_of(sparse), offsets(theirs.lengths + 1), sparse.string_starts
        if rate in (None, theirs.rate):
            rate, scatter = theirs.rate, 0
    else:
        known = rank_nodes(bwt, threads)
        bounds, starts = known.string_bounds, known.string_starts
    if bounds[-1] != bwt.rows:
        raise damaged(path, "its strings do not add up to its length")
    if not _strands_pair_up(bwt, bounds, starts):
        raise _not_paired(path)
    lengths = np.diff(bounds) - 1
    if len(lengths) == 2:
        log.warning(
            "%s: input order is assumed, as it cannot be checked for one sequence. "
            "If ropebwt3 built this with -r or -s, the strands may be swapped: index the FASTA instead",
            path,
        )
    catalog = _catalog(path, lengths[::2])
    return finish(bwt, catalog, "ropebwt3", layout_name(bwt), rate, threads, known, scatter)
