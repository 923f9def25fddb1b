"""A line for each SMEM with its positions, in the columns of `ropebwt3 mem -p`."""

import numpy as np

from rbindex.arrays import Bytes, Ints
from rbindex.catalog import Catalog
from rbindex.jit import kernel
from rbindex.machine.words import copy_bytes
from rbindex.matches import Smems
from rbindex.searcher import Hits
from rbstream.reading.records.parse import Reads
from rbstream.writing.paf import STRANDS, Paf, new_paf
from rbstream.writing.text import COLON, NEWLINE, TAB, put_byte, put_column, put_name, put_number


@kernel
def _write_positions(paf: Paf, smems: Smems, listed: Ints) -> int:
    out, names, places = paf.out, paf.catalog.names, paf.hits.places
    at = first_hit = 0
    for number in range(len(smems)):
        smem = smems[number]
        at = put_name(out, at, paf.reads.data, paf.reads.records, smem.query)
        for column in smem.start, smem.end, smem.count, listed[number]:
            at = put_column(out, at, column)
        for hit in range(first_hit, first_hit + listed[number]):
            target = places.sequence[hit]
            at = copy_bytes(out, put_byte(out, at, TAB), names.text, names.bounds[target], names.bounds[target + 1])
            at = put_byte(out, put_byte(out, put_byte(out, at, COLON), STRANDS[places.reverse[hit]]), COLON)
            at = put_number(out, at, places.start[hit])
        at, first_hit = put_byte(out, at, NEWLINE), first_hit + listed[number]
    return at


def position_lines(reads: Reads, catalog: Catalog, smems: Smems, hits: Hits) -> Bytes:
    paf = new_paf(reads, catalog, smems, hits)  # which takes more
    return paf.out[: _write_positions(paf, smems, np.bincount(hits.match, minlength=len(smems)))]
