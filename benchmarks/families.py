"""Gene families with known numbers of copies, counted by `--all` and `hapdiv` at several bands."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import run
from benchmarks.sequences import Record, fasta, mutate, random_bases, reverse_complement
from benchmarks.tables import row, table
from benchmarks.workloads import RBSTREAM, Workloads, have

FAMILIES, GENE_LENGTH, COPIES = 30, 601, (3, 13)
DIVERGENCES = 0, 0, 0.002, 0.005, 0.01, 0.02
FLANK = 100
BANDS = 25, 50, 100, 200, 400
WINDOW, STEP = 101, 50  # hapdiv's defaults
FIRST_COUNT = 5  # the first of hapdiv's columns of copies

Counts = Counter[tuple[bytes, int]]  # copies, by gene and window


def _families() -> tuple[list[Record], list[Record], dict[bytes, int]]:
    """Genes; a sequence for each, with its copies on either strand between unrelated flanks; and their numbers."""
    rng, genes, loci, copies = np.random.default_rng(11), [], [], {}
    for name in (b"gene%d" % number for number in range(FAMILIES)):
        gene, copies[name] = random_bases(GENE_LENGTH, int(rng.integers(1 << 60))), int(rng.integers(*COPIES))
        locus = random_bases(FLANK, int(rng.integers(1 << 60)))
        for _ in range(copies[name]):
            copy = mutate(gene, rng.choice(DIVERGENCES), rng)
            locus += reverse_complement(copy) if rng.integers(2) else copy
            locus += random_bases(FLANK, int(rng.integers(1 << 60)))
        genes.append((name, gene))
        loci.append((name, locus))
    return genes, loci, copies


def _lines(path: Path) -> Iterator[list[bytes]]:
    return map(bytes.split, path.read_bytes().splitlines())


def _from_paf(path: Path) -> Counts:
    counts: Counts = Counter()
    for name, *fields in _lines(path):
        counts[name, 0] += next(int(field[5:]) for field in fields if field.startswith(b"rh:i:"))
    return counts


def _from_all_e2e(path: Path) -> Counts:
    counts: Counts = Counter()
    for kind, *fields in _lines(path):
        if kind == b"QS":
            name = fields[0]
        elif kind == b"QH":
            counts[name, 0] += int(fields[0])
    return counts


def from_hapdiv(path: Path) -> Counts:
    counts: Counts = Counter()
    for line in _lines(path):
        for start in range(int(line[1]), int(line[2]) - WINDOW + 1, STEP):
            counts[line[0], start] = sum(map(int, line[FIRST_COUNT:]))
    return counts


def errors(counts: Counts, truth: Counts) -> str:
    return f"{(truth - counts).total()} / {(counts - truth).total()}"


def main(work: Workloads) -> None:
    gene_records, loci, copies = _families()
    genes, reference, fmd = (work.scratch / name for name in ("genes.fa", "families.fa", "families.fmd"))
    genes.write_bytes(b"".join(fasta(gene_records)))
    reference.write_bytes(b"".join(fasta(loci)))
    by_gene = Counter({(name, 0): count for name, count in copies.items()})
    starts = range(0, GENE_LENGTH - WINDOW + 1, STEP)
    by_window = Counter({(name, start): count for name, count in copies.items() for start in starts})

    def ours(band: int) -> tuple[str, str]:
        options = "-t1", "-N", band, "-x", reference, genes
        run(RBSTREAM, "match", "--align", "end-to-end", "--all", *options, to=work.ours)
        listed = errors(_from_paf(work.ours), by_gene)
        run(RBSTREAM, "hapdiv", *options, to=work.ours)
        return listed, errors(from_hapdiv(work.ours), by_window)

    def theirs(band: int) -> tuple[str, str]:
        run("ropebwt3", "sw", "--all-e2e", "-t1", "-N", band, fmd, genes, to=work.theirs)
        listed = errors(_from_all_e2e(work.theirs), by_gene)
        run("ropebwt3", "hapdiv", "-t1", "-N", band, fmd, genes, to=work.theirs)
        return listed, errors(from_hapdiv(work.theirs), by_window)

    has_peer = have("ropebwt3")
    if has_peer:
        run("ropebwt3", "build", "-do", fmd, reference)
    title = f"Gene copies missed / counted in excess, of {by_gene.total()} (hapdiv: of {by_window.total():,})"
    table(title, "band", "program", "`--all`", "`hapdiv`")
    for band in BANDS:
        row(band, "rbstream", *ours(band))
        if has_peer:
            row(band, "ropebwt3", *theirs(band))
