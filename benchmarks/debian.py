"""Real sequence, from Debian's example packages. They are unpacked, not installed; `apt-get update` must have run."""

import functools
import gzip
import shutil
import tarfile
from pathlib import Path

from benchmarks.measure import run
from benchmarks.sequences import Record, read_fasta


class Debian:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _docs(self, package: str) -> Path:
        root = self._folder / package
        if not (root / "usr").exists():
            if not shutil.which("apt-get"):
                raise SystemExit(f"The workloads need Debian's {package}. Unpack it in {root}")
            root.mkdir(parents=True, exist_ok=True)
            run("env", "-C", root, "apt-get", "-qq", "download", package)
            run("dpkg-deb", "-x", next(root.glob("*.deb")), root)
        return root / "usr/share/doc"

    @functools.cached_property
    def human(self) -> bytes:
        """The first 70 Mb of chrX in GRCh37."""
        return read_fasta(self._docs("smalt-examples") / "smalt/test/data/hs37chrXtrunc.fa.gz")[0][1]

    @functools.cached_property
    def human_core(self) -> bytes:
        return self.human.replace(b"N", b"")[10_000_000:26_000_000]

    def strain(self, species: str, name: str) -> Record:
        return read_fasta(self._docs("ragout-examples") / f"ragout/examples/{species}/references/{name}.fasta.gz")[0]

    @functools.cached_property
    def ecoli(self) -> bytes:
        return self.strain("E.Coli", "MG1655-K12")[1]

    def bacteria(self) -> list[Record]:
        paths = sorted(self._docs("ragout-examples").glob("ragout/examples/*/references/*.fasta.gz"))
        paths += sorted(self._docs("kleborate-examples").glob("kleborate/examples/data/*.fna.xz"))
        return [record for path in paths for record in read_fasta(path)]

    def pacbio(self) -> bytes:
        """FASTQ of E. coli."""
        with tarfile.open(self._docs("wtdbg2-examples") / "wtdbg2-examples/selfSampleData.tar.gz") as tar:
            reads = tar.extractfile(next(member for member in tar if member.name.endswith(".fastq")))
            assert reads is not None
            return reads.read()

    def illumina(self) -> bytes:
        """FASTQ of a honey bee with its viruses."""
        return gzip.decompress(next(self._docs("gasic-examples").rglob("SRR059298_subset.fastq.gz")).read_bytes())
