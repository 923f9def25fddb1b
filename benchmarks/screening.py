"""`filter` beside BBDuk, Kraken 2 and minimap2: which reads each calls human, and at what cost."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from benchmarks import screeners
from benchmarks.screeners import Screener, kind_and_origin, read_name
from benchmarks.sequences import Record, fastq, mutate, read_fastq, simulate
from benchmarks.tables import percent, row, secs, size, table
from benchmarks.workloads import BASES_IN_READS, Workloads, have

KINDS = {  # reads of each origin, their length, their error rate
    "50 bp": (100_000, 50, 0.004),
    "150 bp": (100_000, 150, 0.004),
    "HiFi": (1000, 15_000, 0.002),
    "noisy": (2000, 5000, 0.1),
}
HOST_DIVERGENCE = 0.001  # as between two people
FRACTIONS = "0", "0.01", "0.05", "0.1", "0.25", "0.5"
PACBIO_THINNING = 8  # where a test aligns every read


def _named(kind: str, origin: str, reads: Iterable[Record]) -> Iterator[Record]:
    return ((read_name(kind, origin, number), seq) for number, (_, seq) in enumerate(reads))


def _mixture(work: Workloads) -> Iterator[Record]:
    host = mutate(work.real.human.replace(b"N", b""), HOST_DIVERGENCE, np.random.default_rng(9))
    microbes = b"N".join(seq for _, seq in work.real.bacteria())
    yield from _named("Illumina", "other", read_fastq(work["illumina_real.fq"]))
    for seed, (kind, shape) in enumerate(KINDS.items()):
        yield from _named(kind, "host", simulate(host, *shape, seed))
        yield from _named(kind, "other", simulate(microbes, *shape, seed))
    yield from _named("PacBio", "other", read_fastq(work["pacbio_real.fq"]))


def _by_group(names: Iterable[bytes]) -> Counter[tuple[str, ...]]:
    return Counter(tuple(kind_and_origin(name)) for name in names)


def _accuracy(work: Workloads, title: str, tools: dict[str, Screener]) -> None:
    mixture = work.written("mixture.fq", lambda: fastq(_mixture(work)))
    totals = _by_group(name for name, _ in read_fastq(mixture))
    groups = sorted(totals, key=lambda group: (group[1], [*KINDS, "Illumina", "PacBio"].index(group[0])))
    table(title, "", *(f"{origin}, {kind}" for kind, origin in groups))
    for tool, screen in tools.items():
        called = _by_group(screen(mixture).names)
        row(tool, *(percent(called[group], totals[group]) for group in groups))


def _speed(work: Workloads, tools: dict[str, Screener]) -> None:
    table("Screening short_hit on one core", "", "matched", "loading", "then Mbp/s", "memory")
    for tool, screen in tools.items():
        names, cost, loading = screen(work["short_hit.fq"])
        speed = BASES_IN_READS / 1e6 / (cost.seconds - loading)
        row(tool, percent(len(names), BASES_IN_READS / 150), secs(loading), f"{speed:.0f}", size(cost.memory))


def _noisy_reads(work: Workloads) -> None:
    every = itertools.islice(read_fastq(work["pacbio_real.fq"]), 0, None, PACBIO_THINNING)
    reads = work.written("pacbio_thinned.fq", lambda: fastq(_named("PacBio", "other", every)))
    count, placed = sum(1 for _ in read_fastq(reads)), screeners.minimap2(work, "bacteria")(reads).names
    columns = f"of the {len(placed):,} that minimap2 places, match bacteria", f"of all {count:,}, match chrX"
    table("Real PacBio reads of E. coli", "", *columns, "time against chrX")
    for options in (), ("--align", "local"):
        own, foreign = (screeners.rbstream(work, *options, index=index)(reads) for index in ("bacteria", "chrX"))
        shares = percent(len(own.names & placed), len(placed)), percent(len(foreign.names), count)
        row(f"`{' '.join(('filter', *options))}`", *shares, secs(foreign.cost.seconds))


def main(work: Workloads) -> None:
    tools = {"rbstream": screeners.rbstream(work)}
    if have("bbduk.sh"):
        tools["BBDuk"] = screeners.bbduk(work)
    if have("kraken2", "kraken2-build"):
        tools["Kraken 2"] = screeners.kraken2(work)
    tools["minimap2"] = screeners.minimap2(work)
    _accuracy(work, "Reads called human", tools)
    _speed(work, tools)
    settings = [*(f"--min-fraction {fraction}" for fraction in FRACTIONS), "--count-low-complexity"]
    _accuracy(work, "Other settings", {f"`{flags}`": screeners.rbstream(work, *flags.split()) for flags in settings})
    _noisy_reads(work)
