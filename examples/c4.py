"""Writes a miniature of the C4 locus for `rbstream hapdiv`: c4.py FOLDER

Each of 60 made-up haplotypes carries one to three copies of a gene. A copy is one of two paralogues, which differ in
six bases close together, and has some of a few variants.
"""

import random
import sys
from pathlib import Path

LENGTH = 5000
PARALOGUE_SITES = 3211, 3213, 3220, 3225, 3230, 3238
VARIANT_FREQUENCIES = {420: 0.35, 1105: 0.08, 1160: 0.5, 1930: 0.2, 2640: 0.03, 3980: 0.6, 4010: 0.15, 4555: 0.1}


def write_example(folder: Path) -> tuple[bytes, list[bytes]]:
    """Write C4A.fa and haplotypes.fa. Return the gene, and every copy that was planted."""
    rng = random.Random(4)
    gene, copies, records = bytes(rng.choices(b"ACGT", k=LENGTH)), [], []
    for number in range(60):
        haplotype = b""
        for paralogue in rng.choice(["A", "AB", "AB", "AB", "AAB", "ABB"]):
            copy = bytearray(gene)
            sites = [site for site, frequency in VARIANT_FREQUENCIES.items() if rng.random() < frequency]
            for site in *sites, *(PARALOGUE_SITES if paralogue == "B" else ()):
                copy[site] = b"GTAC"[b"ACGT".index(gene[site])]
            copies.append(bytes(copy))
            haplotype += bytes(rng.choices(b"ACGT", k=300)) + copy
        records.append(b">sample%d#%d#chr6\n%s\n" % (number // 2, number % 2 + 1, haplotype))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "C4A.fa").write_bytes(b">C4A\n%s\n" % gene)
    (folder / "haplotypes.fa").write_bytes(b"".join(records))
    return gene, copies


if __name__ == "__main__":
    write_example(Path(sys.argv[1]))
