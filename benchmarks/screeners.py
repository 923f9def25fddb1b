"""Each tool that the screening section compares, as a function from reads to the names of those it calls host."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import mappy

from benchmarks.classifiers import build_kraken2
from benchmarks.measure import ON_ONE_CORE, Run, run
from benchmarks.peers import cleanifier_index, deacon_command, deacon_index
from benchmarks.sequences import Record, read_fastq
from benchmarks.workloads import RBSTREAM, Workloads

HUMAN = 9606
CLEANIFIER_BUFFER_BITS = 22  # its default buffer is too small for long reads
PRESETS = {"HiFi": "map-hifi", "noisy": "map-ont", "PacBio": "map-pb", "Nanopore": "map-ont"}  # otherwise sr


class Calls(NamedTuple):
    names: set[bytes]
    cost: Run
    loading: Callable[[], float]  # the seconds of the run that went before the first read


Screener = Callable[[Path], Calls]


def _names_in(reads: Path) -> set[bytes]:
    return {name for name, _ in read_fastq(reads)}


def _lines_of(path: Path) -> list[list[bytes]]:
    return [line.split() for line in path.read_bytes().splitlines()]


def _reported_seconds(pattern: str, cost: Run) -> float:
    if not (found := re.search(pattern, cost.log)):
        raise SystemExit(f"This log gives no time:\n{cost.log}")
    return float(found[1])


def _passing_on(work: Workloads, command: Callable[[Path], tuple[object, ...]]) -> Screener:
    """A tool that writes the matching reads to stdout."""

    def screen(reads: Path) -> Calls:
        cost = run(*ON_ONE_CORE, *command(reads), to=work.ours)
        return Calls(_names_in(work.ours), cost, lambda: run(*ON_ONE_CORE, *command(work["one.fq"])).seconds)

    return screen


def rbstream(work: Workloads, *options: object, index: str = "chrX") -> Screener:
    work.warm_up("filter", *options)
    return _passing_on(work, lambda reads: (RBSTREAM, "filter", "-x", work.index(index), "-t1", *options, reads))


def deacon(work: Workloads, programs: Path) -> Screener:
    return _passing_on(work, lambda reads: deacon_command(programs, deacon_index(work, programs), reads, threads=1))


def cleanifier(work: Workloads, programs: Path) -> Screener:
    def clean(reads: Path) -> Run:
        files = "--index", cleanifier_index(work, programs), "--fastq", reads, "--out", work.scratch / "cleaned"
        options = "--compression", "none", "--threads", 1, "--buffersize", CLEANIFIER_BUFFER_BITS
        return run(programs / "cleanifier", "filter", *files, *options)

    def screen(reads: Path) -> Calls:
        cost = clean(reads)
        (kept,) = work.scratch.glob("cleaned*keep*")
        return Calls(_names_in(reads) - _names_in(kept), cost, lambda: clean(work["one.fq"]).seconds)

    return screen


def bbduk(work: Workloads) -> Screener:
    def screen(reads: Path) -> Calls:
        files = f"ref={work['chrX.fa']}", f"in={reads}", "outm=stdout.fq"
        cost = run("bbduk.sh", "-Xmx4g", *files, "k=31", "threads=1", "qin=33", "interleaved=f", to=work.theirs)
        processing = _reported_seconds(r"Processing time:\s*([\d.]+)", cost)
        return Calls(_names_in(work.theirs), cost, lambda: cost.seconds - processing)

    return screen


def kraken2(work: Workloads) -> Screener:
    def screen(reads: Path) -> Calls:
        database = work.made("chrX.kraken2", lambda path: build_kraken2(work, path, [(HUMAN, work.real.human)]))
        cost = run("kraken2", "--db", database, "--threads", "1", reads, to=work.theirs)
        names = {line[1] for line in _lines_of(work.theirs) if line[0] == b"C"}
        return Calls(names, cost, lambda: cost.seconds - _reported_seconds(r"processed in ([\d.]+)s", cost))

    return screen


def minimap2(work: Workloads, reference: str = "chrX") -> Screener:
    """A read's kind is told by its name, and chooses the preset."""

    def screen(reads: Path) -> Calls:
        command = sys.executable, "-m", __name__, work[f"{reference}.fa"]
        cost = run(*command, reads, to=work.theirs)
        return Calls({line[0] for line in _lines_of(work.theirs)}, cost, lambda: run(*command, work["one.fq"]).seconds)

    return screen


def named(kind: str, reads: Iterable[Record]) -> Iterator[Record]:
    return ((f"{kind.replace(' ', '_')}:{number}".encode(), seq) for number, (_, seq) in enumerate(reads))


def kind_of(name: bytes) -> str:
    return name.decode().replace("_", " ").partition(":")[0]


def _print_mapped(reference: str, reads: str) -> None:
    preset, aligner = "", None
    for name, seq in read_fastq(Path(reads)):
        if (wanted := PRESETS.get(kind_of(name), "sr")) != preset or not aligner:
            preset, aligner = wanted, mappy.Aligner(reference, preset=wanted, n_threads=1)
        if next(aligner.map(seq.decode()), None):
            print(name.decode())


if __name__ == "__main__":
    _print_mapped(*sys.argv[1:])
