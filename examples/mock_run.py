"""Writes a small sequencing run with a blank, for `rbstream compare`: mock_run.py FOLDER

Each of its three libraries has simulated pairs of a made-up host and of a made-up bacterium from the reagents. One of
them also has the real pairs of an infected honey bee.
"""

import gzip
import random
import shutil
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parent
READ_LENGTH, INSERT_LENGTH = 72, 200
GENOME_LENGTHS = {"host": 200_000, "reagent": 20_000}
LINEAGES = "host\td__Eukaryota;s__Made-up host\nreagent\td__Bacteria;s__Made-up bacterium\n"
PAIRS = {
    "sick": {"host": 3940, "reagent": 60},
    "healthy": {"host": 4910, "reagent": 90},
    "blank": {"host": 4950, "reagent": 50},
}
COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


def simulated_mates(genome: bytes, pairs: int, name: str, rng: random.Random) -> tuple[bytes, bytes]:
    """The FASTQ text of the first reads, and that of the second."""
    firsts, seconds = list[bytes](), list[bytes]()
    for number in range(pairs):
        start = rng.randrange(len(genome) - INSERT_LENGTH)
        insert = genome[start : start + INSERT_LENGTH]
        for records, strand in (firsts, insert), (seconds, insert.translate(COMPLEMENT)[::-1]):
            records.append(b"@%s.%d\n%s\n+\n%s\n" % (name.encode(), number, strand[:READ_LENGTH], b"I" * READ_LENGTH))
    return b"".join(firsts), b"".join(seconds)


def write_run(folder: Path) -> None:
    rng = random.Random(1)
    genomes = {name: bytes(rng.choices(b"ACGT", k=length)) for name, length in GENOME_LENGTHS.items()}
    (folder / "genomes").mkdir(parents=True, exist_ok=True)
    for virus in (EXAMPLES / "genomes").iterdir():
        shutil.copyfile(virus, folder / "genomes" / virus.name)
    for name, genome in genomes.items():
        (folder / "genomes" / f"{name}.fa").write_bytes(b">%s\n%s\n" % (name.encode(), genome))
    (folder / "taxonomy.tsv").write_text((EXAMPLES / "taxonomy.tsv").read_text() + LINEAGES)

    for library, counts in PAIRS.items():
        sources = [simulated_mates(genomes[name], pairs, name, rng) for name, pairs in counts.items()]
        for mate, parts in enumerate(zip(*sources, strict=True), 1):
            real = (EXAMPLES / f"pairs_{mate}.fq.gz").read_bytes() if library == "sick" else b""
            (folder / f"{library}_R{mate}.fq.gz").write_bytes(real + gzip.compress(b"".join(parts)))


if __name__ == "__main__":
    write_run(Path(sys.argv[1]))
