"""Real sequence, from Debian's example packages. They are unpacked, not installed; `apt-get update` must have run."""

import bisect
import functools
import gzip
import re
import shutil
import subprocess
import tarfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import run
from benchmarks.sequences import Record, read_fasta, reverse_complement

HUMAN_END = 69_990_000  # reads placed before this lie within the part of chrX that we have
HOMOPOLYMER = re.compile(rb"(.)\1{19}")  # a read with one is mostly noise, and says nothing of its origin
SHORTEST_STRETCH = 200  # of a genome in an alignment


def _primary_records(path: Path) -> Iterator[list[bytes]]:
    """The SAM fields of each read in a BAM file that Debian has gzipped once more."""
    view = ["samtools", "view", "-F", "0x900", "-"]
    sam = subprocess.run(view, input=gzip.decompress(path.read_bytes()), capture_output=True, check=True).stdout
    return (line.split(b"\t") for line in sam.splitlines())


def _unaligned(path: Path) -> Iterator[Record]:
    """The genomes of a MAF file, as the unbroken stretches that it holds of each, with PanSN names."""
    pieces = defaultdict(list)
    with gzip.open(path) as lines:
        for _, source, start, size, strand, whole, row in (line.split() for line in lines if line.startswith(b"s ")):
            seq, from_end = row.replace(b"-", b"").upper(), int(whole) - int(start) - int(size)
            pieces[source].append((int(start), seq) if strand == b"+" else (from_end, reverse_complement(seq)))
    for source in sorted(pieces):
        parts: list[bytes] = []
        first, end = 0, -1
        for at, seq in [*sorted(pieces[source]), (1 << 60, b"")]:
            if at > end:
                if end - first >= SHORTEST_STRETCH:
                    genome, _, contig = source.partition(b".")
                    yield b"%s#0#%s_%d" % (genome, contig, first), b"".join(parts)
                parts, first, end = [], at, at
            parts.append(seq[end - at :])
            end = max(end, at + len(seq))


class Debian:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _unpacked(self, package: str) -> Path:
        root = self._folder / package
        if not (root / "usr").exists():
            if not shutil.which("apt-get"):
                raise SystemExit(f"The workloads need Debian's {package}. Unpack it in {root}")
            root.mkdir(parents=True, exist_ok=True)
            run("env", "-C", root, "apt-get", "-qq", "download", package)
            run("dpkg-deb", "-x", next(root.glob("*.deb")), root)
        return root

    def _docs(self, package: str) -> Path:
        return self._unpacked(package) / "usr/share/doc"

    @functools.cached_property
    def human(self) -> bytes:
        """The first 70 Mb of chrX in GRCh37."""
        return read_fasta(self._docs("smalt-examples") / "smalt/test/data/hs37chrXtrunc.fa.gz")[0][1]

    @functools.cached_property
    def human_core(self) -> bytes:
        return self.human.replace(b"N", b"")[10_000_000:26_000_000]

    def chr20(self) -> bytes:
        """All of it, in GRCh37."""
        return read_fasta(self._docs("vt-examples") / "vt/examples/ref/20.fa.gz")[0][1]

    def phased_variants(self) -> dict[int, list[tuple[int, int, bytes]]]:
        """The start, end and allele of the variants on chr20 of 600 haplotypes of the 1000 Genomes Project."""
        variants = defaultdict(list)
        with gzip.open(self._docs("shapeit4-example") / "shapeit4/examples/test/reference.vcf.gz") as lines:
            for fields in (line.split() for line in lines if not line.startswith(b"#")):
                start, alleles = int(fields[1]) - 1, [fields[3], *fields[4].split(b",")]
                for haplotype, allele in enumerate(map(int, b"|".join(fields[9:]).split(b"|"))):
                    if allele and alleles[allele].isalpha():
                        variants[haplotype].append((start, start + len(fields[3]), alleles[allele]))
        return variants

    @functools.cached_property
    def fungi(self) -> list[Record]:
        """Assemblies of Zymoseptoria."""
        return list(_unaligned(self._docs("maffilter-examples") / "maffilter/examples/Ztritici/tba_refIPO323.maf.gz"))

    @functools.cached_property
    def primates(self) -> list[Record]:
        """The same 21 Mb of chr22 in a human, a chimpanzee and a gorilla, and 52 kb of an orangutan."""
        return list(_unaligned(next(self._docs("maffilter-examples").glob("maffilter/examples/Gorilla/*.maf.gz"))))

    def shotgun(self) -> Iterator[Record]:
        """Illumina reads of 151 bases from ten people, that lie well within the human stretches of `primates`."""
        human = sorted((int(name.rpartition(b"_")[2]), len(seq)) for name, seq in self.primates if name[:5] == b"Hsap#")
        folder = self._docs("drop-seq-testdata") / "drop-seq/examples/org/broadinstitute/dropseq/censusseq"
        for number, fields in enumerate(_primary_records(folder / "10_donors_chr22.selected_sites.bam.gz")):
            start, length = human[bisect.bisect(human, (int(fields[3]) + 1,)) - 1]
            if fields[2] == b"22" and start + 20 <= int(fields[3]) <= start + length - 170:
                yield b"shotgun%d" % number, fields[9]

    def chr22_pieces(self) -> Iterator[Record]:
        return (record for record in self.primates if record[0].startswith(b"Hsap#"))

    def mitochondrion(self, ape: str) -> bytes:
        """That of a `human` or an `orang`."""
        return read_fasta(self._docs("minimap2") / f"minimap2/test/MT-{ape}.fa.gz")[0][1]

    def knowlesi(self) -> list[Record]:
        """A draft of the malaria parasite Plasmodium knowlesi, with contigs of the macaque that it grew in."""
        return read_fasta(self._docs("smalt-examples") / "smalt/test/data/cigar_ref.fa.gz")

    def klebsiella(self, name: str) -> list[Record]:
        return read_fasta(self._docs("kleborate-examples") / f"kleborate/examples/data/{name}.fna.xz")

    def strain(self, species: str, name: str) -> Record:
        return read_fasta(self._docs("ragout-examples") / f"ragout/examples/{species}/references/{name}.fasta.gz")[0]

    @functools.cached_property
    def ecoli(self) -> bytes:
        return self.strain("E.Coli", "MG1655-K12")[1]

    def bacterial_genomes(self) -> list[tuple[str, Path]]:
        """Each with its species."""
        paths = sorted(self._docs("ragout-examples").glob("ragout/examples/*/references/*.fasta.gz"))
        others = sorted(self._docs("kleborate-examples").glob("kleborate/examples/data/*.fna.xz"))
        return [(path.parent.parent.name, path) for path in paths] + [("Klebsiella", path) for path in others]

    def bacteria(self) -> list[Record]:
        return [record for _, path in self.bacterial_genomes() for record in read_fasta(path)]

    def bacteria_by_species(self) -> Iterator[Record]:
        """The same, with PanSN names that start with the species."""
        for number, (species, path) in enumerate(self.bacterial_genomes()):
            yield from ((f"{species}_{number}#0#{n}".encode(), seq) for n, (_, seq) in enumerate(read_fasta(path)))

    @functools.cached_property
    def microbes(self) -> bytes:
        return b"N".join(seq for _, seq in self.bacteria())

    def hic(self, chromosome: bytes = b"X") -> Iterator[Record]:
        """Human Illumina reads of 101 bases that BWA placed on a chromosome, at least in part. Many are chimeric."""
        seen: set[bytes] = set()
        with tarfile.open(self._docs("python-pairix-examples") / "python3-pairix/examples/samples.tar.xz") as tar:
            wanted = "merged_nodups.space.chrblock_sorted.subsample1.txt.gz"
            table = tar.extractfile(next(member for member in tar if member.name.endswith(wanted)))
            assert table is not None
            for pair in map(bytes.split, gzip.decompress(table.read()).splitlines()):
                for place, position, seq in (pair[1], pair[2], pair[10]), (pair[5], pair[6], pair[13]):
                    is_ours = place == chromosome and int(position) < HUMAN_END
                    if is_ours and len(seq) == 101 and seq not in seen and not HOMOPOLYMER.search(seq):
                        seen.add(seq)
                        yield b"hic%d" % len(seen), seq

    def _drop_seq(self) -> Iterator[tuple[bytes, int, Record]]:
        """Single-cell RNA reads of 50 to 60 bases from a mix of human and mouse cells, with where STAR placed them."""
        folder = self._docs("drop-seq-testdata") / "drop-seq/examples/org/broadinstitute/dropseq/utils"
        for name, _, place, position, _, _, _, _, _, seq, *_ in _primary_records(folder / "human_mouse_smaller.bam.gz"):
            if len(seq) >= 50 and not HOMOPOLYMER.search(seq):
                yield place, int(position), (name, seq)

    def rna(self, chromosome: bytes = b"X") -> Iterator[Record]:
        """The human reads of a chromosome. Some are spliced, and many are noisy."""
        return (read for place, at, read in self._drop_seq() if place == b"HUMAN_" + chromosome and at < HUMAN_END)

    def mouse_rna(self) -> Iterator[Record]:
        return (read for place, _, read in self._drop_seq() if place.startswith(b"MOUSE_"))

    def nanopore(self) -> Iterator[Record]:
        """Reads of Klebsiella."""
        path = self._docs("python3-nanoget-examples") / "python3-nanoget/examples/nanotest/alignment.bam.gz"
        return ((fields[0], fields[9]) for fields in _primary_records(path))

    def pacbio(self) -> bytes:
        """FASTQ of E. coli."""
        with tarfile.open(self._docs("wtdbg2-examples") / "wtdbg2-examples/selfSampleData.tar.gz") as tar:
            reads = tar.extractfile(next(member for member in tar if member.name.endswith(".fastq")))
            assert reads is not None
            return reads.read()

    def bee(self) -> bytes:
        """FASTQ of a honey bee with its viruses."""
        return gzip.decompress(next(self._docs("gasic-examples").rglob("SRR059298_subset.fastq.gz")).read_bytes())

    def amplicons(self, *samples: str) -> Iterator[Record]:
        """Reads of bacterial 16S genes."""
        folder = self._unpacked("r-bioc-dada2") / "usr/lib/R/site-library/dada2/extdata"
        for sample in samples:
            lines = gzip.decompress((folder / f"{sample}.fastq.gz").read_bytes()).splitlines()
            yield from zip(lines[::4], lines[1::4], strict=True)
