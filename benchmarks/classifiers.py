"""Each tool that the classifying section compares, as a function from reads to the species that it calls them."""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import ON_ONE_CORE, Run, run
from benchmarks.sequences import Record, fasta, read_fasta
from benchmarks.workloads import RBSTREAM, Workloads

FIRST_TAXID = 2


class Calls(NamedTuple):
    species: dict[bytes, bytes]  # by read, for those that are called a species
    cost: Run


def species_of(name: bytes) -> bytes:
    """The names of the panels' sequences and of the simulated reads start with it."""
    return name.partition(b"#")[0].partition(b"_")[0]


def _names(work: Workloads, panel: str) -> list[bytes]:
    with work[f"{panel}.fa"].open("rb") as lines:
        return [line[1:].split()[0] for line in lines if line.startswith(b">")]


def _taxids(work: Workloads, panel: str) -> dict[bytes, int]:
    return {species: n for n, species in enumerate(sorted(set(map(species_of, _names(work, panel)))), FIRST_TAXID)}


def _write_taxdump(folder: Path, taxids: Iterable[int]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    ranks = {1: "no rank"} | dict.fromkeys(taxids, "species")
    (folder / "nodes.dmp").write_text("".join(f"{n}\t|\t1\t|\t{rank}\t|\n" for n, rank in ranks.items()))
    (folder / "names.dmp").write_text("".join(f"{n}\t|\ttaxon {n}\t|\t\t|\tscientific name\t|\n" for n in ranks))


def _called(table: Path, columns: tuple[int, int], species: dict[bytes, bytes]) -> dict[bytes, bytes]:
    read, taxon = columns
    with table.open("rb") as lines:
        rows = (line.split(b"\t") for line in lines)
        return {row[read]: species[row[taxon]] for row in rows if row[taxon] in species}


def rbstream(work: Workloads, panel: str, reads: Path, *options: object) -> Calls:
    genomes = {name.rpartition(b"#")[0] for name in _names(work, panel)}
    (taxonomy := work.scratch / "taxonomy.tsv").write_bytes(b"".join(b"%s\t%s\n" % (g, species_of(g)) for g in genomes))
    command = RBSTREAM, "classify", "-x", work.index(panel), "--taxonomy", taxonomy, "-t1", *options
    cost = run(*ON_ONE_CORE, *command, reads, to=work.ours)
    return Calls(_called(work.ours, (0, 3), {species: species for species in map(species_of, genomes)}), cost)


def build_kraken2(work: Workloads, database: Path, sequences: list[tuple[int, bytes]], *options: str) -> None:
    """From sequences with the taxids of their species."""
    _write_taxdump(database / "taxonomy", {taxid for taxid, _ in sequences})
    records: Iterable[Record] = ((b"s%d|kraken:taxid|%d" % (n, taxid), seq) for n, (taxid, seq) in enumerate(sequences))
    (library := work.scratch / "library.fa").write_bytes(b"".join(fasta(records)))
    run("kraken2-build", "--db", database, "--add-to-library", library, *options)
    run("kraken2-build", "--db", database, "--build")  # with more threads than free cores it only spins
    shutil.rmtree(database / "library")


def kraken2(work: Workloads, panel: str, reads: Path) -> Calls:
    def build(database: Path) -> None:
        sequences = [(taxids[species_of(name)], seq) for name, seq in read_fasta(work[f"{panel}.fa"])]
        build_kraken2(work, database, sequences, "--no-masking")

    taxids = _taxids(work, panel)
    cost = run(*ON_ONE_CORE, "kraken2", "--db", work.made(f"{panel}.kraken2", build), reads, to=work.theirs)
    return Calls(_called(work.theirs, (1, 2), {b"%d" % taxid: species for species, taxid in taxids.items()}), cost)


def centrifuger(work: Workloads, panel: str, reads: Path) -> Calls:
    def build(folder: Path) -> None:
        _write_taxdump(folder, taxids.values())
        lines = (b"%s\t%d\n" % (name, taxids[species_of(name)]) for name in _names(work, panel))
        (folder / "taxids.tsv").write_bytes(b"".join(lines))
        tables = "--taxonomy-tree", folder / "nodes.dmp", "--name-table", folder / "names.dmp"
        files = "-r", work[f"{panel}.fa"], "--conversion-table", folder / "taxids.tsv", "-o", folder / "index"
        run("centrifuger-build", "-t", 2, *tables, *files)

    taxids = _taxids(work, panel)
    index = work.made(f"{panel}.centrifuger", build) / "index"
    cost = run(*ON_ONE_CORE, "centrifuger", "-x", index, "-u", reads, to=work.theirs)
    return Calls(_called(work.theirs, (0, 2), {b"%d" % taxid: species for species, taxid in taxids.items()}), cost)


TOOLS: dict[str, Callable[[Workloads, str, Path], Calls]] = {
    "rbstream": rbstream,
    "kraken2": kraken2,
    "centrifuger": centrifuger,
}
