"""What the reader's tests share."""

import re

import bams
from oracles import rc
from rbindex.alphabet import spell
from rbstream.reading.records.parse import parse, read_name
from support import dna, fastq

GOOD = fastq(b"ok", b"ACGT") * 2


RECORD = bams.record(b"name", b"ACGT" * 10)


def reads_in(chunk):
    reads = parse(chunk)
    text, starts = reads.queries
    return [(read_name(reads, n), spell(text[starts[n] : starts[n + 1] - 1])) for n in range(len(starts) - 1)]


def random_bam(rng, count):
    """Records, and the reads in them."""
    records, reads = [], []
    for number in range(count):
        name, seq = b"r%d" % number, dna(rng, rng.choice([0, 1, 31, 32, 33, 70]), b"ACGTACGTNRY")
        flags = rng.choice([bams.UNMAPPED, 0, bams.REVERSE, bams.SECONDARY, bams.SUPPLEMENTARY | bams.REVERSE])
        records.append(bams.record(name, seq, flags, tags=rng.choice([b"", bams.TAGS])))
        seq = re.sub(b"[^ACGT]", b"N", seq)
        reads += [(name, rc(seq) if flags & bams.REVERSE else seq)] * (flags < bams.SECONDARY)
    return records, reads
