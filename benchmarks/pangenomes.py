"""Collections of many genomes, and reads of others that they lack."""

import itertools
import random
from collections.abc import Iterator

import numpy as np

from benchmarks.debian import Debian
from benchmarks.sequences import Record, human_sized, mutate, simulate

PEOPLE, STRANGERS = range(472), range(472, 504)  # haplotypes
PEOPLE_START, PEOPLE_END = 1_000_000, 4_000_000  # on chr20
CROSSOVERS, DRIFT = 6, 5000  # indels move a place by less than that
KNOWN_STRAINS = (
    *(b"Ztritici_IPO323", b"Ztritici_A26b"),
    *(b"Zpseudotritici_221", b"Zpseudotritici_3111", b"Zpseudotritici_431", b"Zpseudotritici_53"),
    *(b"Zardabiliae_111", b"Zardabiliae_112", b"Zardabiliae_3131"),
)
NEW_STRAINS = b"Ztritici_A48b", b"Zpseudotritici_591", b"Zardabiliae_332", b"Spasserinii_P63"  # the last: a new species


def two_humans(real: Debian) -> Iterator[Record]:
    """The last four chromosomes of human_size twice, one difference in 1,000 bases apart."""
    chromosomes, rng = (
        list(itertools.islice(human_sized(real.human.replace(b"N", b"")), 20, None)),
        np.random.default_rng(6),
    )
    yield from ((b"one#1#" + name, seq) for name, seq in chromosomes)
    yield from ((b"two#1#" + name, mutate(seq, 1e-3, rng)) for name, seq in chromosomes)


def people(real: Debian, haplotypes: range) -> Iterator[Record]:
    reference, variants = real.chr20(), real.phased_variants()
    for number in haplotypes:
        done, parts = PEOPLE_START, list[bytes]()
        for start, end, allele in variants[number]:
            if start >= done:
                parts += reference[done:start], allele
                done = end
        yield b"person%d#%d#chr20" % (number // 2, number % 2 + 1), b"".join(parts) + reference[done:PEOPLE_END]


def recombinants(haplotypes: list[bytes], count: int) -> Iterator[Record]:
    """Each goes over from one of the haplotypes to another at a few random places."""
    rng = random.Random(3)
    for number in range(count):
        source, done, parts = rng.choice(haplotypes), 0, []
        for place in sorted(rng.sample(range(DRIFT, len(source) - DRIFT), CROSSOVERS)):
            other = rng.choice(haplotypes)
            same_place = other.find(source[place : place + 100], place - DRIFT, place + DRIFT)
            if place > done and same_place >= 0:
                parts.append(source[done:place])
                source, done = other, same_place
        yield b"child%d#1#chr20" % number, b"".join([*parts, source[done:]])


def strangers(real: Debian) -> bytes:
    return b"N".join(seq for _, seq in people(real, STRANGERS))


def fungi(real: Debian, strains: tuple[bytes, ...]) -> Iterator[Record]:
    return (record for record in real.fungi if record[0].partition(b"#")[0] in strains)


def fungal_reads(real: Debian, count: int, length: int, error: float) -> Iterator[Record]:
    """So many of each new strain, named after it."""
    for strain in NEW_STRAINS:
        genome = b"N".join(seq for _, seq in fungi(real, (strain,)))
        yield from ((strain + b":" + name, seq) for name, seq in simulate(genome, count, length, error, 8))


def small_genomes(real: Debian) -> Iterator[Record]:
    """10,000 of 3 kb, like viruses: four of each piece of chrX, with 1% of their bases changed."""
    rng = np.random.default_rng(9)
    for number in range(10_000):
        start = number // 4 * 3000
        yield b"kind%d_%d#0#genome" % divmod(number, 4), mutate(real.human_core[start : start + 3000], 0.01, rng)
