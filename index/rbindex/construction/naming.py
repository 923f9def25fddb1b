"""Gives each sequence a genome and a unique name, by the same rules whether it comes from a file or from an index."""

import itertools
import logging
import re
from array import array

import numpy as np

from rbindex.arrays import frozen
from rbindex.catalog import Catalog, bounds_of_strings, each_name, pack_names, sequence_lengths, shown
from rbindex.errors import InputError

log = logging.getLogger(__name__)
_PANSN = re.compile(rb"[^#]+#[^#]+(?=#.)")


def pansn_prefix(name: bytes) -> bytes | None:
    found = _PANSN.match(name)
    return found[0] if found else None


class Naming:
    def __init__(self) -> None:
        self._genome_of: dict[bytes, int] = {}  # by the sequence's final name, in order
        self._lengths = array("q")
        self._prefixed = bytearray()
        self._genomes: list[bytes] = []
        self._labels: list[bytes] = []
        self._taken: set[bytes] = set()
        self._next_suffix: dict[bytes, int] = {}
        self._pansn: dict[bytes, int] = {}

    def new_genome(self, label: bytes) -> int:
        return self._add_genome(label, label)

    def pansn_genome(self, prefix: bytes) -> int:
        if prefix not in self._pansn:
            self._pansn[prefix] = self._add_genome(prefix, b"")
        return self._pansn[prefix]

    def _add_genome(self, wanted: bytes, label: bytes) -> int:
        name = wanted
        for suffix in itertools.count(self._next_suffix.get(wanted, 2)):
            if name not in self._taken:
                break
            name, self._next_suffix[wanted] = b"%s_%d" % (wanted, suffix), suffix + 1
        if name != wanted:
            log.warning("there is a genome %s already, so the next is called %s", shown(wanted), shown(name))
        self._taken.add(name)
        self._genomes.append(name)
        self._labels.append(label)
        return len(self._genomes) - 1

    def _prefixed_name(self, name: bytes, genome: int) -> bytes:
        return re.sub(rb"\s", b"_", self._genomes[genome]) + b"#" + name  # a name ends at its first space

    def has(self, name: bytes, genome: int) -> bool:
        owner = self._genome_of.get(name)
        return owner == genome or (owner is not None and self._prefixed_name(name, genome) in self._genome_of)

    def add(self, name: bytes, length: int, genome: int) -> None:
        if self.has(name, genome):
            raise InputError(
                f"the name {shown(name)} comes twice in genome {shown(self._genomes[genome])}. "
                "Rename one, or give each genome a file of its own"
            )
        clashes = name in self._genome_of
        self._genome_of[self._prefixed_name(name, genome) if clashes else name] = genome
        self._prefixed.append(clashes)
        self._lengths.append(length)

    def add_catalog(self, other: Catalog) -> None:
        their_genomes = list(each_name(other.genomes))
        genomes = [
            self.new_genome(label) if label else self.pansn_genome(name)
            for name, label in zip(their_genomes, each_name(other.genome_labels), strict=True)
        ]
        columns = sequence_lengths(other).tolist(), other.genome_of.tolist(), other.prefixed.tolist()
        for name, length, genome, prefixed in zip(each_name(other.names), *columns, strict=True):
            self.add(name[len(their_genomes[genome]) + 1 :] if prefixed else name, length, genomes[genome])

    def catalog(self) -> Catalog:
        return Catalog(
            pack_names(self._genome_of),
            bounds_of_strings(np.array(self._lengths, np.int64)),
            frozen(np.fromiter(self._genome_of.values(), np.uint32, len(self._genome_of))),
            frozen(np.array(self._prefixed, np.uint8)),
            pack_names(self._genomes),
            pack_names(self._labels),
        )
