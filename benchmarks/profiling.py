"""`classify --profile`: species and strains against a known truth, and its cost."""

import csv
import random
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from benchmarks import communities, pneumococci
from benchmarks.measure import ON_ONE_CORE, in_turns, median_seconds, run, timer
from benchmarks.sequences import fasta, fastq, mutate, random_bases, read_fastq, simulate
from benchmarks.tables import require, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads

FEWEST_READS = 100  # of a species whose own error counts
LINEAGE_SHARES, LINEAGE_READS, TRIPLES = (0.7, 0.25, 0.05), 50_000, 12


def _present(work: Workloads, index: str, taxonomy: str, reads: Path, *flags: str) -> dict[str, dict[str, str]]:
    command = "classify", "-x", work.index(index), "--taxonomy", work[taxonomy], "--profile", work.ours, *flags
    run(RBSTREAM, *command, reads)
    with work.ours.open() as lines:
        return {line["taxon"]: line for line in csv.DictReader(lines, delimiter="\t") if line["finding"] == "present"}


def _shares(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: amount / sum(amounts.values()) for name, amount in amounts.items()}


def _summed_error(truth: Mapping[str, float], found: dict[str, dict[str, str]], column: str) -> str:
    real, said = _shares(truth), {name: float(line[column]) for name, line in found.items()}
    return f"{sum(abs(real.get(name, 0) - said.get(name, 0)) for name in {*real, *said}):.3f}"


def _mocks(work: Workloads) -> None:
    table("Mock communities", "reads", "taxonomy", "missed", "false", "read shares", "cell shares", "worst species")
    for name in communities.MOCKS:
        reads, depths = Counter[str](), dict[str, float]()
        for read, seq in read_fastq(work[f"{name}.fq"]):
            if not read.startswith(communities.UNKNOWN):
                species, bases, _ = read.decode().replace("_", " ").split(":")
                reads[species], depths[species] = reads[species] + 1, depths.get(species, 0) + len(seq) / int(bases)
        for taxonomy in "panel", "panel_strains":
            found, real = _present(work, "panel", f"{taxonomy}.tsv", work[f"{name}.fq"]), _shares(reads)
            ratios = [float(found[one]["read_share"]) / real[one] for one in found if reads[one] >= FEWEST_READS]
            errors = _summed_error(reads, found, "read_share"), _summed_error(depths, found, "cell_share")
            worst = times(max(max(ratio, 1 / ratio) for ratio in ratios))
            row(name, taxonomy, len(real.keys() - found), len(found.keys() - real), *errors, worst)


def _lineages(work: Workloads) -> None:
    def found_in(isolates: list[Path], shares: tuple[float, ...]) -> dict[str, dict[str, str]]:
        with (reads := work.scratch / "reads.fq").open("wb") as out:
            for isolate, share in zip(isolates, shares, strict=True):
                out.writelines(fastq(pneumococci.reads_of([isolate], int(share * LINEAGE_READS), 1)))
        return _present(work, "lineages", "lineages.tsv", reads, "--rank", "strain")

    table("Unseen pneumococci at 70, 25 and 5%", "lineages", "found", "summed error")
    rng, known = random.Random(2), pneumococci.KNOWN_OF_A_LINEAGE
    unseen = {number: isolates[known:] for number, isolates in pneumococci.lineages().items()}
    for _ in range(TRIPLES):
        lineages = rng.sample(sorted(unseen), len(LINEAGE_SHARES))
        found = found_in([rng.choice(unseen[number]) for number in lineages], LINEAGE_SHARES)
        truth = {f"SC{number}": share for number, share in zip(lineages, LINEAGE_SHARES, strict=True)}
        shown = ", ".join(f"{name} {100 * float(line['read_share']):.1f}%" for name, line in found.items())
        row(", ".join(truth), shown, _summed_error(truth, found, "read_share"))
    named = sum(bool(found_in([isolate], (1,))) for isolate in rng.sample(pneumococci.of_no_lineage(), TRIPLES))
    row(f"{TRIPLES} isolates of no lineage, each alone", f"{named} named", "")


def _speed(work: Workloads, names: list[str]) -> None:
    table("`classify --summary` on a million reads", "index", "time")
    command = *ON_ONE_CORE, RBSTREAM, "classify", "-t1", "--summary", work.scratch / "summary.json"
    for name in names:
        taxonomy = ("--taxonomy", work["fungi.tsv"]) * (name == "fungi")
        row(name, secs(median_seconds(*command, *taxonomy, "-x", work.index(name), work[f"{name}_short.fq"])))


def _paf(work: Workloads) -> None:
    table("`match` on the pneumococci", "SMEMs", "PAF", "its speed beside theirs")
    command = *ON_ONE_CORE, RBSTREAM, "match", "-t1", "-x", work.index("pneumococci"), work["pneumococci_short.fq"]
    smems, paf = in_turns(timer(*command, "--emit", "smems", to=work.ours), timer(*command, to=work.ours))
    row(secs(smems), secs(paf), times(smems / paf))


def _growth(work: Workloads) -> None:
    table("12,000 reads against like genomes of 2 kb, with `--summary`", "genomes", "time", "memory")
    stem, rng, index = random_bases(2000, 1), np.random.default_rng(2), work.scratch / "like.rbi"
    (reads := work.scratch / "reads.fq").write_bytes(b"".join(fastq(simulate(stem, 12_000, 150, 0.004, 3))))
    for count in 300, 1000, 3000:
        genomes = ((b"g%d#0#genome" % number, mutate(stem, 0.002, rng)) for number in range(count))
        (references := work.scratch / "like.fa").write_bytes(b"".join(fasta(genomes)))
        run(RBSTREAM, "index", references, "-o", index)
        cost = run(*ON_ONE_CORE, RBSTREAM, "classify", "-x", index, "-t1", "--summary", work.ours, reads)
        require(b'"present"' in work.ours.read_bytes(), f"one of {count} like genomes is present")
        row(f"{count:,}", secs(cost.seconds), size(cost.memory))


def main(work: Workloads) -> None:
    work.warm_up("classify", "--summary", work.scratch / "summary.json")
    work.warm_up("match")
    _mocks(work)
    _growth(work)
    if has_pneumococci := pneumococci.are_at_hand():
        _lineages(work)
        _paf(work)
    _speed(work, ["fungi", "people", *["pneumococci"] * has_pneumococci])
