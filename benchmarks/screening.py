"""`filter` beside BBDuk, Kraken 2, minimap2, deacon and cleanifier: which reads each calls human, and at what cost."""

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import screeners
from benchmarks.measure import in_turns
from benchmarks.peers import peers
from benchmarks.screeners import Screener, kind_of, named
from benchmarks.sequences import Record, fasta, fastq, mutate, read_fastq, simulate
from benchmarks.tables import percent, row, secs, size, table
from benchmarks.workloads import Workloads, have

REAL_HOST = {"Hi-C": "hic_host.fq", "RNA": "rna_host.fq"}
SIMULATED_HOST = {  # reads, their length, their error rate
    "50 bp": (100_000, 50, 0.004),
    "100 bp, 2%": (100_000, 100, 0.02),
    "HiFi": (1000, 15_000, 0.002),
    "noisy": (2000, 5000, 0.1),
}
FOREIGN = {
    "bacteria": "short_miss.fq",
    "bee": "bee_real.fq",
    "PacBio": "pacbio_real.fq",
    "Nanopore": "nanopore_real.fq",
}
HOST_DIVERGENCE = 0.001  # as between two people
KLEBSIELLAE = "Klebs_HS11286", "Klebs_Kp1084", "MGH78578", "NTUH-K2044"
READS_OF_A_STRAIN = 200_000
READS_FOR_MINIMAP2 = 100_000  # of short_hit, to time it
PACBIO_THINNING = 8  # where a test aligns every read
EXACT = "--rule", "exact"


def _real(work: Workloads, files: dict[str, str]) -> Iterator[Record]:
    return (read for kind, name in files.items() for read in named(kind, read_fastq(work[name])))


def _mixture(work: Workloads) -> Iterator[Record]:
    host = mutate(work.real.human.replace(b"N", b""), HOST_DIVERGENCE, np.random.default_rng(9))
    yield from _real(work, REAL_HOST)
    for seed, (kind, shape) in enumerate(SIMULATED_HOST.items()):
        yield from named(kind, simulate(host, *shape, seed))
    yield from _real(work, FOREIGN)


def _shares(title: str, reads: Path, tools: dict[str, Screener]) -> None:
    """The share of each kind of read that each tool calls a match. Small shares get a third digit."""
    totals = Counter(kind_of(name) for name, _ in read_fastq(reads))
    table(title, "", *totals)
    for tool, screen in tools.items():
        called = Counter(map(kind_of, screen(reads).names))
        row(
            tool,
            *(percent(called[kind], count, 3 if 100 * called[kind] < count else 2) for kind, count in totals.items()),
        )


def _both_rules(work: Workloads, *options: object, index: str) -> dict[str, Screener]:
    return {
        "rbstream": screeners.rbstream(work, *options, index=index),
        "`--rule exact`": screeners.rbstream(work, *EXACT, *options, index=index),
    }


def _peers(work: Workloads) -> dict[str, Screener]:
    tools = {}
    if have("bbduk.sh"):
        tools["BBDuk"] = screeners.bbduk(work)
    if have("kraken2", "kraken2-build"):
        tools["Kraken 2"] = screeners.kraken2(work)
    tools["minimap2"] = screeners.minimap2(work)
    if programs := peers():
        tools |= {"deacon": screeners.deacon(work, programs), "cleanifier": screeners.cleanifier(work, programs)}
    return tools


def mixture(work: Workloads) -> Path:
    return work.written("host_and_foreign.fq", lambda: fastq(_mixture(work)))


def accuracy(work: Workloads, others: dict[str, Screener]) -> None:
    _shares("Reads called human, against chrX", mixture(work), _both_rules(work, index="chrX") | others)


def other_indexes(work: Workloads) -> None:
    reads = work.written("chr20_host.fq", lambda: fastq(_real(work, {"Hi-C": "hic_chr20.fq", "RNA": "rna_chr20.fq"})))
    _shares("Real reads of chromosome 20, against it", reads, _both_rules(work, index="chr20"))
    _shares("Against human_size", mixture(work), _both_rules(work, index="human_size"))
    foreign = work.written("foreign.fq", lambda: fastq(_real(work, FOREIGN)))
    _shares("False calls against pan32", foreign, _both_rules(work, index="pan32"))
    mouse = work.written("mouse.fq", lambda: fastq(_real(work, {"mouse RNA": "rna_mouse.fq"})))
    _shares("A mouse's reads against real_human", mouse, _both_rules(work, index="real_human"))


def sparing(work: Workloads) -> None:
    """E. coli MG1655 is the host, and DH1 gives its reads. One Klebsiella is spared, and the others give the rest."""

    def reads() -> Iterator[Record]:
        strains = {name: b"N".join(seq for _, seq in work.real.klebsiella(name)) for name in KLEBSIELLAE}
        strains["DH1"] = work.real.strain("E.Coli", "DH1")[1]
        del strains[KLEBSIELLAE[1]]
        for seed, (name, genome) in enumerate(strains.items()):
            yield from named(name, simulate(genome, READS_OF_A_STRAIN, 150, 0.004, seed))

    work.written("ecoli.fa", lambda: fasta([(b"MG1655", work.real.ecoli)]))
    work.written("klebsiella.fa", lambda: fasta(work.real.klebsiella(KLEBSIELLAE[1])))
    spared = _both_rules(work, "--spare", work.index("klebsiella"), index="ecoli")
    tools = _both_rules(work, index="ecoli") | {f"{tool}, with `--spare`": screen for tool, screen in spared.items()}
    _shares("Reads called E. coli", work.written("strains.fq", lambda: fastq(reads())), tools)


def amplicons(work: Workloads) -> None:
    """Only the last kind of read is the host's. The orangutan stands for a related target, and is what is spared."""
    human, orangutan = map(work.real.mitochondrion, ("human", "orang"))

    def reads() -> Iterator[Record]:
        yield from named("16S, MiSeq", work.real.amplicons("sam1F", "sam1R", "sam2F", "sam2R"))
        yield from named("16S, PacBio", work.real.amplicons("samPB", "samPBprimers"))
        yield from named("orangutan", simulate(orangutan, 5000, 250, 0.004, 0))
        yield from named("human", simulate(human, 5000, 250, 0.004, 1))

    work.written("chrX_MT.fa", lambda: fasta([(b"chrX", work.real.human), (b"MT", human)]))
    work.written("orangutan.fa", lambda: fasta([(b"MT", orangutan)]))
    choices = {
        "rbstream": (),
        "`--min-fraction 0.8`": ("--min-fraction", 0.8),
        "`--spare`": ("--spare", work.index("orangutan")),
    }
    tools = {tool: screeners.rbstream(work, *options, index="chrX_MT") for tool, options in choices.items()}
    _shares("Amplicons called human", work.written("amplicons.fq", lambda: fastq(reads())), tools)


def _speed_of(screen: Screener, reads: Path) -> tuple[float, float, int]:
    """Mbp/s after loading, the seconds of loading, and the memory."""
    calls = screen(reads)
    bases, loading = sum(len(seq) for _, seq in read_fastq(reads)), calls.loading()
    return bases / 1e6 / (calls.cost.seconds - loading), loading, calls.cost.memory


def speed(work: Workloads, others: dict[str, Screener]) -> None:
    tools = {"rbstream": screeners.rbstream(work)} | others
    reads = dict.fromkeys(tools, work["short_hit.fq"]) | {"minimap2": work.first(READS_FOR_MINIMAP2, "short_hit.fq")}
    table("Screening short_hit on one thread", "", "loading", "then Mbp/s", "memory")
    speeds = in_turns(*(partial(_speed_of, screen, reads[tool]) for tool, screen in tools.items()))
    for tool, (rate, loading, memory) in zip(tools, speeds, strict=True):
        row(tool, secs(loading), f"{rate:.0f}", size(memory))


def noisy_reads(work: Workloads) -> None:
    every = itertools.islice(read_fastq(work["pacbio_real.fq"]), 0, None, PACBIO_THINNING)
    reads = work.written("pacbio_eighth.fq", lambda: fastq(named("PacBio", every)))
    count, placed = sum(1 for _ in read_fastq(reads)), screeners.minimap2(work, "bacteria")(reads).names
    columns = f"of the {len(placed):,} that minimap2 places, match bacteria", f"of all {count:,}, match chrX"
    table("Real PacBio reads of E. coli", "", *columns)
    for options in (), EXACT, ("--align", "local"):
        own, foreign = (screeners.rbstream(work, *options, index=index)(reads) for index in ("bacteria", "chrX"))
        shares = percent(len(own.names & placed), len(placed)), percent(len(foreign.names), count)
        row(f"`{' '.join(('filter', *options))}`", *shares)


def main(work: Workloads) -> None:
    others = _peers(work)
    accuracy(work, others)
    other_indexes(work)
    sparing(work)
    amplicons(work)
    noisy_reads(work)
    speed(work, others)
