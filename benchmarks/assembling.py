"""Each novel sequence once: bacterial inserts in a human haplotype, from its HiFi reads through an assembler."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mappy
import numpy as np

from benchmarks import pangenomes
from benchmarks.measure import ON_ONE_CORE, run
from benchmarks.sequences import Record, fasta, fastq, simulate
from benchmarks.tables import percent, row, secs, table
from benchmarks.workloads import RBSTREAM, Workloads, have

INSERTS, INSERT_LENGTHS = 20, (2000, 20_000)
COVERAGE, READ_LENGTHS, ERROR = 30, range(10_000, 20_001, 1000), 0.002
LANDMARK = 100  # bases before an insert, by which its place in the reference is known
PLACE_SLACK = 20
# The recipe of docs/recipes.md.
GAPS, ALIGNING = ("-l", 51, "--min-gap", 1000), ("--align", "local", "-m", 100)
ASSEMBLE = """minimap2 -t1 -x ava-pb -w 19 "$0" "$0" > "$0.paf"
miniasm -e1 -f "$0" "$0.paf" | awk '$1 == "S" { print ">" $2 "\\n" $3 }'"""


class Insert(NamedTuple):
    source: bytes
    seq: bytes
    place: int  # on chr20


def _plant(work: Workloads, panel: list[Record]) -> tuple[bytes, list[Insert]]:
    ((_, haplotype),), reference = pangenomes.people(work.real, pangenomes.STRANGERS[:1]), work.real.chr20()
    rng, spacing, parts, inserts, done = (
        np.random.default_rng(21),
        len(haplotype) // (INSERTS + 1),
        list[bytes](),
        [],
        0,
    )
    for number, length in enumerate(np.geomspace(*INSERT_LENGTHS, INSERTS).astype(int)):
        at = (number + 1) * spacing + int(rng.integers(-spacing // 4, spacing // 4))
        while reference.count(landmark := haplotype[at - LANDMARK : at]) != 1:
            at += LANDMARK
        name, genome = panel[number % len(panel)]
        start = int(rng.integers(len(genome) - length))
        inserts.append(Insert(name, genome[start : start + length], reference.index(landmark) + LANDMARK))
        parts += haplotype[done:at], inserts[-1].seq
        done = at
    return b"".join(parts) + haplotype[done:], inserts


def _reads(haplotype: bytes) -> Iterator[Record]:
    count = COVERAGE * len(haplotype) // sum(READ_LENGTHS)
    reads = itertools.chain(*(simulate(haplotype, count, length, ERROR, length) for length in READ_LENGTHS))
    return ((b"r%d" % number, seq) for number, (_, seq) in enumerate(reads))


def _score(novel: Path, inserts: list[Insert]) -> tuple[str, str, str, int, int]:
    """Those found once, the least share of one that is given, and its identity; placed and named; other records."""
    lines = novel.read_bytes().splitlines()
    records = [(header.split(), seq.strip(b"acgtn").decode()) for header, seq in zip(lines[::2], lines[1::2])]  # noqa: B905
    shares, identities, right = [], [], 0
    for insert in inserts:
        aligner = mappy.Aligner(seq=insert.seq.decode(), preset="asm5")
        hits = [(fields, hit) for fields, seq in records for hit in itertools.islice(aligner.map(seq), 1)]
        if len(hits) == 1:
            ((_, source, _, *places), hit), length = hits[0], len(insert.seq)
            shares.append((hit.r_en - hit.r_st) / length)
            identities.append(hit.mlen / hit.blen)
            found = [place.split(b":") for place in places]
            is_placed = all(at[0] == b"chr20" and abs(int(at[1]) - insert.place) <= PLACE_SLACK for at in found)
            right += is_placed and source == insert.source
    least = (percent(min(values, default=0), 1) for values in (shares, identities))
    return f"{len(shares)} of {len(inserts)}", next(least), next(least), right, len(records) - len(shares)


def main(work: Workloads, index: Path) -> None:
    if not have("minimap2", "miniasm"):
        return
    strains = ("E.Coli", "MG1655-K12"), ("H.Pylori", "G27"), ("S.Aureus", "COL"), ("V.Cholerae", "H1")
    panel = [work.real.strain(*strain) for strain in strains]
    (panel_path := work.scratch / "panel.fa").write_bytes(b"".join(fasta(panel)))
    haplotype, inserts = _plant(work, panel)
    (every := work.scratch / "all.fq").write_bytes(b"".join(fastq(_reads(haplotype))))
    chosen, contigs = work.scratch / "chosen.fq", work.scratch / "contigs.fa"
    match = *ON_ONE_CORE, RBSTREAM, "match", "-t1", "-x", index, *GAPS
    work.warm_up("match", "--emit", "gap-seqs", "--flank", 100, *ALIGNING)
    columns = "reads", "found once", "least length", "least identity", "placed and named", "others", "time"
    table("Each novel sequence once", "assembled", *columns)
    choosing = run(*match, "--emit", "gap-reads", every, to=chosen).seconds
    for label, reads, seconds in ("the reads with a gap", chosen, choosing), ("all reads", every, 0):
        seconds += run(*ON_ONE_CORE, "bash", "-eo", "pipefail", "-c", ASSEMBLE, reads, to=contigs).seconds
        naming = "--emit", "gap-seqs", "--flank", 1000, *ALIGNING, "--explain", panel_path
        seconds += run(*match, *naming, contigs, to=work.ours).seconds
        row(label, f"{reads.read_bytes().count(b'+'):,}", *_score(work.ours, inserts), secs(seconds))
