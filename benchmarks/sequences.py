"""Reading, writing and simulating sequences. All is seeded, so every run makes the same bytes."""

import gzip
import lzma
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

Record = tuple[bytes, bytes]
BASES = np.frombuffer(b"ACGT", np.uint8)
COMPLEMENT = bytes.maketrans(b"ACGTN", b"TGCAN")
CHROMOSOME_MEGABASES = (
    *(248, 243, 201, 194, 182, 172, 161, 146, 151, 135, 135, 133),
    *(114, 101, 100, 96, 84, 81, 62, 66, 45, 51, 154, 62),
)


def read_fasta(path: Path) -> list[Record]:
    data = path.read_bytes()
    data = gzip.decompress(data) if path.suffix == ".gz" else lzma.decompress(data) if path.suffix == ".xz" else data
    parts = (part.partition(b"\n") for part in (b"\n" + data).split(b"\n>")[1:])
    return [(header.split()[0], b"".join(body.split()).upper()) for header, _, body in parts]


def read_fastq(path: Path) -> Iterator[Record]:
    with path.open("rb") as lines:
        for header, seq, _, _ in zip(lines, lines, lines, lines, strict=True):
            yield header[1:].split()[0], seq.rstrip()


def fasta(records: Iterable[Record]) -> Iterator[bytes]:
    for name, seq in records:
        yield b">%s\n" % name + b"".join(seq[at : at + 80] + b"\n" for at in range(0, len(seq), 80))


def fastq(records: Iterable[Record]) -> Iterator[bytes]:
    return (b"@%s\n%s\n+\n%s\n" % (name, seq, b"I" * len(seq)) for name, seq in records)


def reverse_complement(seq: bytes) -> bytes:
    return seq.translate(COMPLEMENT)[::-1]


def random_bases(length: int, seed: int) -> bytes:
    return BASES[np.random.default_rng(seed).integers(4, size=length, dtype=np.uint8)].tobytes()


def mutate(seq: bytes, rate: float, rng: np.random.Generator) -> bytes:
    """Change bases at `rate`: eight in ten are substituted, one is dropped, one is doubled."""
    bases = np.frombuffer(seq, np.uint8).copy()
    sites = rng.integers(len(bases), size=rng.binomial(len(bases), rate))
    kind = rng.integers(10, size=len(sites))
    swapped = sites[kind < 8]
    bases[swapped] = BASES[(np.searchsorted(BASES, bases[swapped]) + rng.integers(1, 4, len(swapped))) % 4]
    copies = np.ones(len(bases), np.int8)
    copies[sites[kind == 8]], copies[sites[kind == 9]] = 0, 2
    return np.repeat(bases, copies).tobytes()


def population(founder: bytes, count: int, rate: float = 3e-4) -> Iterator[Record]:
    """Each haplotype is a mutated copy of an earlier one, so that variants are shared."""
    rng, made = np.random.default_rng(1), [founder]
    while len(made) < count:
        made.append(mutate(made[rng.integers(len(made))], rate, rng))
    return ((b"hap%d#1#chrX" % number, seq) for number, seq in enumerate(made))


def simulate(source: bytes, count: int, length: int, error: float, seed: int) -> Iterator[Record]:
    """Reads without N from either strand of `source`."""
    rng, made = np.random.default_rng(seed), 0
    while made < count:
        start = int(rng.integers(len(source) - length))
        if not (seq := source[start : start + length]).translate(None, b"ACGT"):
            seq, made = mutate(seq, error, rng), made + 1
            yield b"r%d" % made, reverse_complement(seq) if rng.integers(2) else seq


def human_sized(real: bytes) -> Iterator[Record]:
    """3.1 Gb in chromosomes of human length: `real` once, in the 23rd, and pieces of it with a quarter changed."""
    codes, rng = np.searchsorted(BASES, np.frombuffer(real, np.uint8)).astype(np.uint8), np.random.default_rng(5)
    for number, megabases in enumerate(CHROMOSOME_MEGABASES, 1):
        parts = [codes] if number == 23 else []
        while size := min(megabases * 1_000_000 - sum(map(len, parts)), 5_000_000):
            start = int(rng.integers(len(codes) - size))
            piece, draw = codes[start : start + size], rng.integers(0, 12, size, dtype=np.uint8)
            parts.append(np.where(draw < 3, (piece + draw + 1) % 4, piece).astype(np.uint8))
        yield b"chr%d" % number, BASES[np.concatenate(parts)].tobytes()


def gzipped_mates(other: bytes, host: bytes, mate: int, count: int) -> Iterator[bytes]:
    """One file of `count` pairs of 150 bases, every second from `host`, with Illumina's headers and qualities."""
    pools = [[seq for _, seq in simulate(source, 200_000, 150, 0.004, mate)] for source in (other, host)]
    qualities = np.random.default_rng(mate).choice(np.frombuffer(b"F" * 17 + b"::,", np.uint8), 1 << 22).tobytes()
    packer = zlib.compressobj(4, wbits=31)
    for pair in range(count):
        pool, at = pools[pair % 2], pair * 977 % (len(qualities) - 200)
        seq, tile_x_y = pool[pair // 2 % len(pool)], (1101 + pair // 30_000, pair * 37 % 32_000, pair % 30_000)
        header = b"@A00123:45:HXXXXDSX2:1:%d:%d:%d %d:N:0:ACGTACGT+TGCATGCA" % (*tile_x_y, mate)
        yield packer.compress(b"%s\n%s\n+\n%s\n" % (header, seq, qualities[at : at + len(seq)]))
    yield packer.flush()
