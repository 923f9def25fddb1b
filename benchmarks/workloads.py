"""The references, reads and indexes that the sections share. Each is made when first asked for, and kept."""

import functools
import gzip
import itertools
import shutil
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from benchmarks import communities, pangenomes, pneumococci
from benchmarks.debian import Debian
from benchmarks.measure import run
from benchmarks.sequences import fasta, fastq, gzipped_mates, human_sized, population, simulate

RBSTREAM = Path(sys.executable).with_name("rbstream")
EXAMPLES = Path(__file__).parent.parent / "examples"
BASES_IN_READS = 150e6  # in each of short_hit, long_hit and long_miss
PAIRS = 2_000_000  # in pairs_1.fq.gz and pairs_2.fq.gz
BASES_IN_PAIRS = PAIRS * 2 * 150


def _mock(mock: communities.Mock, real: Debian) -> Iterable[bytes]:
    return fastq(communities.reads_of(real, mock))


RECIPES: dict[str, Callable[[Debian], Iterable[bytes]]] = {
    "chrX.fa": lambda real: fasta([(b"chrX", real.human)]),
    "chr20.fa": lambda real: fasta([(b"chr20", real.chr20())]),
    "real_human.fa": lambda real: fasta([(b"chrX", real.human), (b"chr20", real.chr20()), *real.chr22_pieces()]),
    "knowlesi.fa": lambda real: fasta(real.knowlesi()),
    "bacteria.fa": lambda real: fasta(real.bacteria()),
    "pan8.fa": lambda real: fasta(population(real.human_core, 8)),
    "pan32.fa": lambda real: fasta(population(real.human_core, 32)),
    "one_more.fa": lambda real: fasta(pangenomes.people(real, pangenomes.STRANGERS[:1])),
    "human_size.fa": lambda real: fasta(human_sized(real.human.replace(b"N", b""))),
    "two_humans.fa": lambda real: fasta(pangenomes.two_humans(real)),
    "people.fa": lambda real: fasta(pangenomes.people(real, pangenomes.PEOPLE)),
    "fungi.fa": lambda real: fasta(pangenomes.fungi(real, pangenomes.KNOWN_STRAINS)),
    "primates.fa": lambda real: fasta(real.primates),
    "species.fa": lambda real: fasta(real.bacteria_by_species()),
    "small_genomes.fa": lambda real: fasta(pangenomes.small_genomes(real)),
    "pneumococci.fa": lambda _: fasta(pneumococci.known()),
    "lineages.fa": lambda _: fasta(pneumococci.few_of_each_lineage()),
    "lineages.tsv": lambda _: pneumococci.lineages_as_strains(),
    "pneumococci_short.fq": lambda _: fastq(pneumococci.strangers_reads(1_000_000)),
    "panel.fa": lambda real: fasta(communities.panel(real)),
    "panel.tsv": lambda real: communities.taxonomy(real, with_strains=False),
    "panel_strains.tsv": lambda real: communities.taxonomy(real, with_strains=True),
    "fungi.tsv": lambda _: communities.fungal_taxonomy(),
    **{f"{name}.fq": functools.partial(_mock, mock) for name, mock in communities.MOCKS.items()},
    "short_hit.fq": lambda real: fastq(simulate(real.human_core, 1_000_000, 150, 0.004, 2)),
    "short_miss.fq": lambda real: fastq(simulate(real.microbes, 300_000, 150, 0.004, 11)),
    "one.fq": lambda real: fastq(simulate(real.human_core, 1, 150, 0.004, 2)),
    "long_hit.fq": lambda real: fastq(simulate(real.human_core, 10_000, 15_000, 0.002, 3)),
    "long_miss.fq": lambda real: fastq(simulate(real.ecoli, 10_000, 15_000, 0.002, 4)),
    "people_short.fq": lambda real: fastq(simulate(pangenomes.strangers(real), 1_000_000, 150, 0.004, 14)),
    "people_long.fq": lambda real: fastq(simulate(pangenomes.strangers(real), 10_000, 15_000, 0.002, 15)),
    "fungi_short.fq": lambda real: fastq(pangenomes.fungal_reads(real, 250_000, 150, 0.004)),
    "fungi_long.fq": lambda real: fastq(pangenomes.fungal_reads(real, 2000, 3000, 0.05)),
    "small_short.fq": lambda real: fastq(
        simulate(b"N".join(dict(pangenomes.small_genomes(real)).values()), 400_000, 150, 0.004, 16)
    ),
    "shotgun_real.fq": lambda real: fastq(real.shotgun()),
    "pacbio_real.fq": lambda real: [real.pacbio()],
    "nanopore_real.fq": lambda real: fastq(real.nanopore()),
    "bee_real.fq": lambda real: [real.bee()],
    "hic_host.fq": lambda real: fastq(real.hic()),
    "rna_host.fq": lambda real: fastq(real.rna()),
    "rna_mouse.fq": lambda real: fastq(real.mouse_rna()),
    "hic_chr20.fq": lambda real: fastq(real.hic(b"20")),
    "rna_chr20.fq": lambda real: fastq(real.rna(b"20")),
    "pairs_1.fq.gz": lambda real: gzipped_mates(real.microbes, real.human_core, 1, PAIRS),
    "pairs_2.fq.gz": lambda real: gzipped_mates(real.microbes, real.human_core, 2, PAIRS),
}


def have(*tools: str) -> bool:
    missing = [tool for tool in tools if not shutil.which(tool)]
    if missing:
        print(f"(not on PATH, so left out: {', '.join(missing)})", file=sys.stderr)
    return not missing


class Workloads:
    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch = folder, folder / "scratch"
        self.real = Debian(folder / "debian")
        self.ours, self.theirs = self.scratch / "ours", self.scratch / "theirs"  # the latest outputs

    def made(self, name: str, make: Callable[[Path], object]) -> Path:
        if not (path := self.folder / name).exists():
            make(partial := self.folder / f"{name}.partial")
            partial.rename(path)
        return path

    def written(self, name: str, pieces: Callable[[], Iterable[bytes]]) -> Path:
        def write(path: Path) -> None:
            with path.open("wb") as out:
                out.writelines(pieces())

        return self.made(name, write)

    def __getitem__(self, name: str) -> Path:
        return self.written(name, lambda: RECIPES[name](self.real))

    def first(self, count: int, name: str) -> Path:
        """The first `count` reads of a FASTQ workload, not compressed."""

        def lines() -> Iterable[bytes]:
            with gzip.open(self[name]) if name.endswith(".gz") else self[name].open("rb") as reads:
                yield from itertools.islice(reads, 4 * count)

        return self.written(f"first{count}.{name.removesuffix('.gz')}", lines)

    def one_in(self, share: int, name: str) -> Path:
        """Reads from all over a plain FASTQ workload."""

        def records() -> Iterable[bytes]:
            with self[name].open("rb") as lines:
                yield from map(b"".join, itertools.islice(zip(lines, lines, lines, lines, strict=True), 0, None, share))

        return self.written(f"one_in{share}.{name}", records)

    def repeated(self, copies: int, path: Path) -> Path:
        return self.written(f"{copies}_times.{path.name}", lambda: [path.read_bytes()] * copies)

    def as_bgzf(self, name: str) -> Path:
        script = "bash", "-o", "pipefail", "-c", 'gzip -dc "$0" | bgzip -@2 -l2'
        return self.made(f"bgzf.{name}", lambda path: run(*script, self[name], to=path))

    def pairs_as_bam(self) -> Path:
        command = "samtools", "import", "-@2", "-O", "bam,level=2", self["pairs_1.fq.gz"], self["pairs_2.fq.gz"]
        return self.made("pairs.bam", lambda path: run(*command, to=path))

    def index(self, name: str) -> Path:
        return self.made(f"{name}.rbi", lambda path: run(RBSTREAM, "index", self[f"{name}.fa"], "-o", path))

    def exported(self, name: str) -> Path:
        """Ours as ropebwt3's three files. The building section shows that they are the same; this is far quicker."""
        if not (path := self.folder / f"{name}.exported.fmd").exists():
            run(RBSTREAM, "export", self.index(name), "--format", "fmd", "-o", path)
        return path

    def warm_up(self, *options: object, env: dict[str, str] | None = None) -> None:
        """Run `rbstream OPTIONS` on the examples, so that no timed run compiles."""
        index = self.scratch / "example.rbi"
        run(RBSTREAM, "index", *sorted((EXAMPLES / "genomes").iterdir()), "--batch", "30k", "-o", index)
        if options:
            run(RBSTREAM, *options, "-x", index, EXAMPLES / "reads.fq.gz", env=env or {})
