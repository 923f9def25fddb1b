"""deacon and cleanifier. They need a newer Python, so $RBSTREAM_PEERS names a virtual environment that has them."""

import contextlib
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import run
from benchmarks.sequences import fasta, read_fasta
from benchmarks.workloads import Workloads

K, WINDOW = 31, 15  # deacon's defaults
DEACON_HEADER = bytes([3, K, WINDOW])  # the first is the format's version
PIECE = 8_000_000
CLEANIFIER_MASK = "######_#######_###_#######_######"  # that of its authors' human index
HUMAN_MINIMIZERS = 410_000_000  # about those of deacon's human pangenome index
# Loads an index, and then filters for each line of [CPUs, reads, options], which it answers with the seconds taken.
DEACON_SERVER = """
import deacon, json, os, sys, time
index = deacon.Index(sys.argv[1])
for line in sys.stdin:
    cpus, reads, options = json.loads(line)
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), cpus)
    began = time.perf_counter()
    index.filter(reads, threads=len(cpus), **options)
    print(time.perf_counter() - began, flush=True)
"""


def peers() -> Path | None:
    """The folder of their programs."""
    if not (folder := os.environ.get("RBSTREAM_PEERS")):
        print("(RBSTREAM_PEERS is not set, so deacon and cleanifier are left out)", file=sys.stderr)
        return None
    return Path(folder) / "bin"


def deacon_command(programs: Path, index: Path, reads: Path, **options: object) -> tuple[object, ...]:
    """`options` are those of its Index.filter."""
    settings = {name: str(value) if isinstance(value, Path) else value for name, value in options.items()}
    code = f"import deacon; deacon.Index({str(index)!r}).filter({str(reads)!r}, **{settings!r})"
    return "env", "-u", "PYTHONPATH", programs / "python", "-c", code


def _codes(letters: bytes) -> np.ndarray:
    """A, C, T and G are 0 to 3."""
    return ((np.frombuffer(letters, np.uint8) >> 1) & 3).astype(np.uint64)


def _canonical(columns: list[np.ndarray]) -> np.ndarray:
    """Each k-mer as a word, first base lowest, or its reverse complement if that is less."""
    forward, backward = np.zeros_like(columns[0]), np.zeros_like(columns[0])
    for place, column in enumerate(columns):
        forward |= column << np.uint64(2 * place)
        backward |= (column ^ np.uint64(2)) << np.uint64(2 * (K - 1 - place))
    return np.minimum(forward, backward)


def _write_deacon_index(path: Path, kmers: np.ndarray) -> None:
    kmers = np.sort(kmers)
    distinct = kmers[np.append(True, kmers[1:] != kmers[:-1])]
    path.write_bytes(DEACON_HEADER + len(distinct).to_bytes(8, "little") + distinct.tobytes())


def _minimizers(programs: Path, scratch: Path, piece: bytes) -> np.ndarray:
    """deacon's wheel cannot build an index. But given one of all k-mers, it lists a sequence's minimizers as hits."""
    index, reads, hits = scratch / "all.idx", scratch / "piece.fa", scratch / "hits.tsv"
    codes = _codes(piece)
    _write_deacon_index(index, _canonical([codes[place : len(codes) - K + 1 + place] for place in range(K)]))
    reads.write_bytes(b"".join(fasta([(b"piece", piece)])))
    run(*deacon_command(programs, index, reads, output=os.devnull, debug=hits, threads=1))
    return _canonical(list(_codes(b"".join(re.findall(rb"[ACGT]{%d}" % K, hits.read_bytes()))).reshape(-1, K).T))


def deacon_index(work: Workloads, programs: Path, name: str = "chrX") -> Path:
    def build(path: Path) -> None:
        span = K + WINDOW - 1
        stretches = (part for _, seq in read_fasta(work[f"{name}.fa"]) for part in re.findall(rb"[ACGT]+", seq))
        pieces = (part[at : at + PIECE + span] for part in stretches for at in range(0, len(part) - span + 1, PIECE))
        _write_deacon_index(path, np.concatenate([_minimizers(programs, work.scratch, piece) for piece in pieces]))

    return work.made(f"{name}.deacon", build)


def human_sized_deacon_index(work: Workloads, programs: Path) -> Path:
    """That of chrX, which holds the host reads' minimizers, with random ones for the rest."""

    def pad(path: Path) -> None:
        real = np.fromfile(deacon_index(work, programs), np.uint64, offset=len(DEACON_HEADER) + 8)
        others = np.random.default_rng(0).integers(4**K, size=HUMAN_MINIMIZERS - len(real), dtype=np.uint64)
        _write_deacon_index(path, np.concatenate([real, others]))

    return work.made("human_size.deacon", pad)


@contextlib.contextmanager
def loaded_deacon(programs: Path, index: Path) -> Iterator[Callable[..., float]]:
    """A function that times deacon's Index.filter on some CPUs, without the loading."""
    command = "env", "-u", "PYTHONPATH", programs / "python", "-c", DEACON_SERVER, index
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, command)), text=True, **pipes) as server:  # type: ignore[call-overload]

        def seconds(cpus: list[int], reads: Path, **options: object) -> float:
            print(json.dumps([cpus, reads, options], default=str), file=server.stdin, flush=True)
            return float(server.stdout.readline() or sys.exit("deacon has ended. Is memory short?"))

        yield seconds


def cleanifier_index(work: Workloads, programs: Path, name: str = "chrX") -> Path:
    def build(folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        reference = work[f"{name}.fa"]
        files = "--index", folder / "index", "--files", reference, "-n", reference.stat().st_size
        threads = "--subtables", 1, "--threads-read", 1, "--threads-split", 1
        run(programs / "cleanifier", "index", *files, "--mask", CLEANIFIER_MASK, *threads)

    return work.made(f"{name}.cleanifier", build) / "index"
