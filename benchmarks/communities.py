"""A panel of real bacteria and fungi, and mock communities that are simulated from real strains which it lacks."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks import pangenomes
from benchmarks.debian import Debian
from benchmarks.sequences import Record, read_fasta, simulate

UNKNOWN = b"unknown"
LINEAGES = {  # by the folder that holds a bacterium, or the start of a fungus's name
    "E.Coli": b"d__Bacteria;o__Enterobacterales;g__Escherichia;s__Escherichia coli",
    "Klebsiella": b"d__Bacteria;o__Enterobacterales;g__Klebsiella;s__Klebsiella pneumoniae",
    "V.Cholerae": b"d__Bacteria;o__Vibrionales;g__Vibrio;s__Vibrio cholerae",
    "H.Pylori": b"d__Bacteria;o__Campylobacterales;g__Helicobacter;s__Helicobacter pylori",
    "S.Aureus": b"d__Bacteria;o__Bacillales;g__Staphylococcus;s__Staphylococcus aureus",
    "Ztritici": b"d__Eukaryota;g__Zymoseptoria;s__Zymoseptoria tritici",
    "Zpseudotritici": b"d__Eukaryota;g__Zymoseptoria;s__Zymoseptoria pseudotritici",
    "Zardabiliae": b"d__Eukaryota;g__Zymoseptoria;s__Zymoseptoria ardabiliae",
    "Spasserinii": b"s__" + UNKNOWN,
}
PANEL_FUNGI = b"Ztritici_IPO323", b"Zpseudotritici_221", b"Zardabiliae_111"
LEFT_OUT = b"DH1", b"MGH78578", b"O395", b"Puno120", b"RF122", *pangenomes.NEW_STRAINS


class Mock(NamedTuple):
    reads: tuple[int, ...]  # of each strain that is left out
    length: int = 150
    error: float = 0.004


MOCKS = {
    "mock_even": Mock((20_000, 20_000, 20_000, 20_000, 20_000, 40_000, 40_000, 40_000, 0)),
    "mock_uneven": Mock((300, 60_000, 30, 3000, 1000, 100_000, 2000, 0, 0)),
    "mock_unknown": Mock((50_000, 0, 1000, 0, 100, 0, 0, 5000, 100_000)),
    "mock_long": Mock((3000, 100, 30, 500, 0, 3000, 200, 0, 1000), 3000, 0.05),
}


@functools.cache
def strains(real: Debian) -> dict[bytes, tuple[bytes, list[Record]]]:
    """Each one's lineage and sequences."""
    found = {
        path.name.partition(".")[0].encode(): (LINEAGES[species], read_fasta(path))
        for species, path in real.bacterial_genomes()
    }
    for name, seq in pangenomes.fungi(real, PANEL_FUNGI + pangenomes.NEW_STRAINS):
        strain, _, contig = name.split(b"#")
        found.setdefault(strain, (LINEAGES[strain.partition(b"_")[0].decode()], []))[1].append((contig, seq))
    return found


def panel(real: Debian) -> Iterator[Record]:
    for strain, (_, records) in strains(real).items():
        yield from ((b"%s#0#%s" % (strain, name), seq) for name, seq in records if strain not in LEFT_OUT)


def taxonomy(real: Debian, with_strains: bool) -> Iterator[bytes]:
    for strain, (lineage, _) in strains(real).items():
        if strain not in LEFT_OUT:
            yield b"%s#0\t%s%s\n" % (strain, lineage, (b";t__" + strain) * with_strains)


def fungal_taxonomy() -> Iterator[bytes]:
    return (b"%s#0\t%s\n" % (one, LINEAGES[one.partition(b"_")[0].decode()]) for one in pangenomes.KNOWN_STRAINS)


def reads_of(real: Debian, mock: Mock) -> Iterator[Record]:
    """Shuffled. A read's name has its species and the size of its genome: `Vibrio_cholerae:4132319:17`."""
    reads = []
    for strain, count in zip(LEFT_OUT, mock.reads, strict=True):
        lineage, records = strains(real)[strain]
        genome = b"N".join(seq for _, seq in records)
        name = b"%s:%d" % (lineage.rpartition(b"s__")[2].replace(b" ", b"_"), len(genome) - genome.count(b"N"))
        reads += [(name, seq) for _, seq in simulate(genome, count, mock.length, mock.error, count)]
    for number, at in enumerate(np.random.default_rng(9).permutation(len(reads))):
        yield b"%s:%d" % (reads[at][0], number), reads[at][1]
