"""The files that the scripts read."""

import random
import struct
from pathlib import Path

from rbstream import bgzf
from rbstream.writing.header_merge import NO_READS

READ_LENGTH = 150
HAPLOTYPES = 60  # enough for shared tunnels
UNMAPPED = 4


def _fasta(sequences: dict[str, str]) -> str:
    return "".join(f">{name}\n{letters}\n" for name, letters in sequences.items())


def _bam(read: str) -> bytes:
    """One unaligned record, of a read of even length."""
    name, length = b"read\0", len(read)
    fields = struct.pack("<iiBBHHHiiii", -1, -1, len(name), 0, 0, 0, UNMAPPED, length, -1, -1, 0)
    record = fields + name + bytes.fromhex(read.translate(str.maketrans("ACGT", "1248"))) + bytes(length)
    return bgzf.pack(NO_READS.to_bytes() + struct.pack("<i", len(record)) + record) + bgzf.END_MARKER


def write_inputs() -> None:
    """Two near-equal genomes, a foreign one and a pangenome; reads that match whole, in part and not at all."""
    rng = random.Random(0)
    one, foreign = ("".join(rng.choices("ACGT", k=4000)) for _ in range(2))
    two = one[:1000] + "N" * 50 + "A" * 50 + one[1100:2500] + one[2501:]
    short = [one[start : start + READ_LENGTH] for start in range(0, 3000, 500)]
    reads = [*short, *(read[:70] + read[71:] for read in short), one[:80] + foreign[:70], foreign[:READ_LENGTH]]
    reads += [one[2000:3000] + foreign[:500] + one[:1000], "A" * READ_LENGTH]
    files = {
        "one.fa": _fasta({"one": one}),
        "two.fa": _fasta({"two": two, "piece": one[:500]}),
        "foreign.fa": _fasta({"foreign": foreign}),
        "many.fa": _fasta({f"copy{n}": one[: 50 * n] + one[50 * n + 1 :] for n in range(HAPLOTYPES)}),
        "taxa.tsv": "one\ts__one\ntwo\ts__two\npiece\ts__piece\n",
        "reads.fq": "".join(f"@r{n // 2}\n{read}\n+\n{'I' * len(read)}\n" for n, read in enumerate(reads)),
    }
    for name, text in files.items():
        Path(name).write_text(text)
    Path("reads.bam").write_bytes(_bam(short[0]))
