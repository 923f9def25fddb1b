"""`classify` beside Kraken 2 and Centrifuger: its calls, its findings, and its cost with many genomes."""

import json
from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from benchmarks import classifiers
from benchmarks.classifiers import Calls, species_of
from benchmarks.measure import ON_ONE_CORE, Run, in_turns, run
from benchmarks.sequences import Record, fastq, read_fastq, simulate
from benchmarks.tables import percent, require, row, secs, size, table
from benchmarks.workloads import RBSTREAM, Workloads, have

NEW_SPECIES = b"Spasserinii"
# A panel, reads, and their species unless their names tell it.
CASES = (
    ("fungi", "fungi_short.fq", None),
    ("fungi", "fungi_long.fq", None),
    ("primates", "shotgun_real.fq", b"Hsap"),
    ("species", "nanopore_real.fq", b"Klebsiella"),
    ("species", "pacbio_real.fq", b"E.Coli"),
)
PACBIO_SHARE = 5
OPERON = slice(4_033_400, 4_038_700)  # rrnA, in the K-12 genome


def _costs(cost: Run) -> tuple[str, str]:
    return secs(cost.seconds), size(cost.memory)


def _shares(truths: dict[bytes, bytes], calls: Calls) -> tuple[str, str, str]:
    reads = Counter(truth == NEW_SPECIES for truth in truths.values())
    named = Counter((truths[read] == NEW_SPECIES, truths[read] == call) for read, call in calls.species.items())
    new = percent(named[True, False], reads[True], 1) if reads[True] else ""
    return percent(named[False, True], reads[False]), percent(named[False, False], reads[False]), new


def _calls(work: Workloads) -> None:
    table("Calls at the species level", "panel, reads", "tool", "right", "wrong", "new", "time", "memory")
    tools = {name: tool for name, tool in classifiers.TOOLS.items() if name == "rbstream" or have(name)}
    for panel, name, species in CASES:
        reads = work.one_in(PACBIO_SHARE, name) if name == "pacbio_real.fq" else work[name]
        truths = {read: species or species_of(read) for read, _ in read_fastq(reads)}
        trials = (partial(tool, work, panel, reads) for tool in tools.values())
        for label, calls in zip(tools, in_turns(*trials, key=lambda calls: calls.cost), strict=True):
            row(f"{panel}, {Path(name).stem}", label, *_shares(truths, calls), *_costs(calls.cost))


def _findings(work: Workloads) -> None:
    def check(label: str, panel: str, reads: Iterable[Record], present: set[str]) -> None:
        (path := work.scratch / "reads.fq").write_bytes(b"".join(fastq(reads)))
        classifiers.rbstream(work, panel, path, "--summary", work.scratch / "summary.json")
        taxa = [taxon for taxon in json.loads((work.scratch / "summary.json").read_text())["taxa"] if "genome" in taxon]
        row(label, "; ".join("{taxon} {finding} ({identity:.3f}, {breadth:.2f})".format(**taxon) for taxon in taxa))
        require(
            {t["taxon"] for t in taxa if t["finding"] == "present"} == present, f"{label} has just {present} present"
        )

    table("Findings", "reads", "taxa (identity, breadth)")
    fungal, known = list(read_fastq(work.one_in(20, "fungi_short.fq"))), {"Ztritici", "Zpseudotritici", "Zardabiliae"}
    check("fungi_short", "fungi", fungal, known)
    check("its new species", "fungi", (read for read in fungal if species_of(read[0]) == NEW_SPECIES), set())
    check("shotgun_real", "primates", read_fastq(work["shotgun_real.fq"]), {"Hsap"})
    check("nanopore_real", "species", read_fastq(work["nanopore_real.fq"]), {"Klebsiella"})
    check("pacbio_real", "species", read_fastq(work.one_in(PACBIO_SHARE, "pacbio_real.fq")), {"E.Coli"})
    check("an rRNA operon", "species", simulate(work.real.ecoli[OPERON], 2000, 150, 0.004, 1), set())
    plasmid = work.real.klebsiella("Klebs_HS11286")[1][1]
    check("a plasmid", "species", simulate(plasmid, 2000, 150, 0.004, 1), set())


def _many_genomes(work: Workloads) -> None:
    table("Many genomes, each a taxon", "index", "reads", "command", "time", "memory")
    summary = "--summary", work.scratch / "summary.json"
    for index, reads, label, command in (
        ("people", work["people_short.fq"], "match --emit smems", ("match", "--emit", "smems")),
        ("people", work["people_short.fq"], "classify", ("classify",)),
        ("people", work["people_short.fq"], "classify --emit kraken", ("classify", "--emit", "kraken")),
        ("people", work["people_short.fq"], "filter --by-genome", ("filter", "--by-genome", *summary)),
        ("small_genomes", work.first(100_000, "small_short.fq"), "classify --summary", ("classify", *summary)),
        ("small_genomes", work["small_short.fq"], "classify --summary", ("classify", *summary)),
    ):
        cost = run(*ON_ONE_CORE, RBSTREAM, *command, "-x", work.index(index), "-t1", reads)
        with reads.open("rb") as lines:
            row(index, f"{sum(1 for _ in lines) // 4:,}", f"`{label}`", *_costs(cost))


def main(work: Workloads) -> None:
    work.warm_up("classify", "--summary", work.scratch / "summary.json")
    work.warm_up("filter", "--by-genome", "--summary", work.scratch / "summary.json")
    work.warm_up("match", "--emit", "smems")
    _calls(work)
    _findings(work)
    _many_genomes(work)
