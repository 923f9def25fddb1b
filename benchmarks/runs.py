"""A lab's run through the workflow, and the cost of `compare`, `--emit reads` and `--refresh`."""

import csv
import json
import os
import random
import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks import communities
from benchmarks.measure import ROUNDS, Run, run
from benchmarks.sequences import fastq, simulate
from benchmarks.tables import require, row, secs, size, table, times
from benchmarks.workloads import EXAMPLES, RBSTREAM, Workloads

SAMPLES, BLANKS, READS = 24, 2, 50_000
# Strains that the panel lacks. A fungus plays the host, and the blanks have it as a carrier.
HOST, CONTAMINANT, PATHOGEN = communities.LEFT_OUT[5], b"DH1", b"O395"
CONTAMINANT_READS, PATHOGEN_READS, INFECTED, FULL = (60, 240), 20, (3, 11, 17), 8


def _name(number: int) -> str:
    return f"patient {number + 1}" if number < SAMPLES else f"blank {number - SAMPLES + 1}"


def _reads(work: Workloads, number: int) -> Iterator[bytes]:
    counts = {CONTAMINANT: READS // 4 if number == FULL else random.Random(number).randint(*CONTAMINANT_READS)}
    counts[PATHOGEN] = PATHOGEN_READS * (number in INFECTED)
    counts[HOST] = READS - sum(counts.values())
    for strain, count in counts.items():
        genome = b"N".join(seq for _, seq in communities.strains(work.real)[strain][1])
        yield from fastq(simulate(genome, count, 150, 0.004, 100 + number))


def _through_the_workflow(work: Workloads, snakemake: str) -> None:
    folder, sheet = work.scratch, ["sample\treads\tcontrol"]
    for number in range(SAMPLES + BLANKS):
        (folder / f"{number}.fq").write_bytes(b"".join(_reads(work, number)))
        sheet.append(f"{_name(number)}\t{number}.fq\t{'yes' * (number >= SAMPLES)}")
    (folder / "samples.tsv").write_text("\n".join(sheet))
    (folder / "genomes.txt").write_text(f"{work['panel.fa']}\n")
    host = communities.strains(work.real)[HOST][0].rpartition(b"s__")[2].decode()
    config = (
        f"genomes={folder}/genomes.txt",
        f"samples={folder}/samples.tsv",
        f"taxonomy={work['panel.tsv']}",
        f"host={host}",
    )
    flow = snakemake, "-s", EXAMPLES / "workflow/Snakefile", "-d", folder / "out", "--cores", "all"
    cost = run(*flow, "--config", *config, env={"PATH": f"{RBSTREAM.parent}:{os.environ['PATH']}"})
    with (folder / "out/run.tsv").open() as file:
        lines = [line for line in csv.DictReader(file, delimiter="\t") if line["finding"] in ("present", "background")]
    table(f"A simulated run through the workflow, in {secs(cost.seconds)}", "taxon", "finding", "samples", "reads")
    for key in sorted({(line["taxon"], line["finding"]) for line in lines}):
        own = [line for line in lines if (line["taxon"], line["finding"]) == key]
        reads = sorted(int(line["estimated_fragments"]) for line in own)
        row(*key, ", ".join(line["sample"] for line in own) if len(own) < 5 else len(own), f"{reads[0]} to {reads[-1]}")
    present = {(line["sample"], line["taxon"]) for line in lines if line["finding"] == "present"}
    wanted = {(_name(FULL), "Escherichia coli"), *((_name(number), "Vibrio cholerae") for number in INFECTED)}
    require(present == wanted, "the pathogen is named in its three samples, and the contaminant in one")


def made_up_summaries(model: Path, folder: Path, samples: int, taxa: int, in_each: int) -> list[Path]:
    """Copies of a real summary, each with some of so many species. The last two are meant as controls."""
    summary, rng, paths = json.loads(model.read_text()), random.Random(1), []
    species = next(taxon for taxon in summary["taxa"] if taxon.get("finding") == "present") | {"depth": 1}
    for number in range(samples + BLANKS):
        chosen = rng.sample(range(taxa), in_each if number < samples else in_each // 10)
        amounts = {taxon: int(10 ** rng.uniform(0, 4.5 - 3 * taxon / taxa)) for taxon in chosen}
        own = [
            species
            | {"taxid": 2 + taxon, "taxon": f"Made up {taxon}", "genome": f"GCF_{taxon:09}.1_genomic"}
            | {
                "finding": "present" if amount >= 10 else "trace",
                "estimated_fragments": amount,
                "per_million": amount / 3,
            }
            for taxon, amount in amounts.items()
        ]
        paths.append(folder / f"{number}.json")
        paths[-1].write_text(json.dumps(summary | {"sample": f"sample {number}", "taxa": own}, indent=2))
    return paths


def _compare(work: Workloads, model: Path) -> None:
    table("`compare --report` on 1,000 made-up summaries", "species in each", "input", "output", "time", "memory")
    for in_each in 200, 2000:
        *paths, one, two = made_up_summaries(model, work.scratch, 1000, 2000, in_each)
        for output, flags in ("table", ()), ("matrix", ("--matrix", "per_million")):
            command = "compare", *paths, "--control", one, "--control", two, "--report", work.scratch / "run.html"
            cost = run(RBSTREAM, *command, *flags, to=work.ours)
            row(
                f"{in_each:,}",
                size(sum(path.stat().st_size for path in paths)),
                output,
                secs(cost.seconds),
                size(cost.memory),
            )


def _per_worker_second(cost: Run) -> float:
    """--refresh leaves the workers' work as it is, so this shows its cost however the machine's speed drifts."""
    _, parent, *workers = cost.cpu
    return cost.seconds / (sum(map(sum, workers)) or parent[0])


def _streaming(work: Workloads, summary: Path) -> None:
    (reads := work.scratch / "list").write_text(f"{work['mock_even.fq']}\n" * 20)
    reports = "--summary", summary, "--report", work.scratch / "page.html"
    classify = RBSTREAM, "classify", "-x", work.index("panel"), "--taxonomy", work["panel.tsv"], f"@{reads}", *reports
    variants = "", "--emit reads --taxon Bacteria --deplete", "--refresh 10"
    turns = [[run(*classify, *flags.split(), to=work.ours) for flags in variants] for _ in range(ROUNDS)]
    columns = "flags", "time", "range", "speed", "time for each CPU second of the workers"
    table("4.4 million reads of a mock, with a summary and a page, on all cores", *columns)
    plain = statistics.median(turn[0].seconds for turn in turns)
    for flags, costs in zip(variants, zip(*turns, strict=True), strict=True):
        seconds = sorted(cost.seconds for cost in costs)
        middle, steady = statistics.median(seconds), statistics.median(map(_per_worker_second, costs))
        spread = f"{secs(seconds[0])} to {secs(seconds[-1])}"
        row(f"`{flags}`" if flags else "none", secs(middle), spread, times(plain / middle), f"{steady:.3f} s")


def main(work: Workloads) -> None:
    work.warm_up("classify", "--summary", summary := work.scratch / "summary.json")
    if snakemake := shutil.which("snakemake", path=f"{RBSTREAM.parent}:{os.environ['PATH']}"):
        _through_the_workflow(work, snakemake)
    _streaming(work, summary)
    _compare(work, summary)
