"""Novel sequence: foreign inserts planted in reads of one H. pylori strain, sought against other strains."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import mappy
import numpy as np

from benchmarks.measure import ON_ONE_CORE, run
from benchmarks.sequences import Record, fasta, read_fasta, simulate
from benchmarks.tables import percent, row, secs, table
from benchmarks.workloads import RBSTREAM, Workloads

DONOR, OTHERS = "G27", ("Puno120", "ELS37", "SJM180", "Gambia94_24")
READS, READ_LENGTH, INSERT_LENGTHS = 1000, 15_000, (1200, 4000)
MIN_LENGTH, MIN_GAP = 51, 1000  # the paper's recipe
FOUND_SHARE = 0.9
INSERTION, DELETION = 1, 2  # in mappy's CIGAR

Span = tuple[int, int]
Gap = tuple[bytes, int, int]


def _plant(work: Workloads) -> tuple[list[Record], dict[bytes, Span]]:
    """HiFi-like reads, every other one with a piece of human chrX in it, and where those pieces lie."""
    reads: list[Record] = []
    rng, inserts = np.random.default_rng(7), {}
    for name, seq in simulate(work.real.strain("H.Pylori", DONOR)[1], READS, READ_LENGTH, 0.002, 8):
        at, length = int(rng.integers(len(seq))), int(rng.integers(*INSERT_LENGTHS)) * (len(reads) % 2)
        source = int(rng.integers(len(work.real.human_core) - length))
        reads.append((name, seq[:at] + work.real.human_core[source : source + length] + seq[at:]))
        if length:
            inserts[name] = at, at + length
    return reads, inserts


def _our_gaps(work: Workloads, index: Path, *options: object) -> tuple[list[Gap], float]:
    """The gaps, and the seconds that they take."""
    recipe = "--emit", "gaps", "-l", MIN_LENGTH, "--min-gap", MIN_GAP
    seconds = run(*ON_ONE_CORE, RBSTREAM, "match", "-t1", "-x", index, *recipe, *options, to=work.ours).seconds
    lines = map(bytes.split, work.ours.read_bytes().splitlines())
    return [(name, int(start), int(end)) for name, start, end, _ in lines], seconds


def _minimap2_gaps(references: Path, reads: Path) -> Iterator[Gap]:
    """What no hit pairs with a target base, so an insertion within a hit counts too."""
    aligner = mappy.Aligner(str(references), preset="map-hifi")
    for name, seq in read_fasta(reads):
        is_covered = np.zeros(len(seq), np.bool_)
        for hit in aligner.map(seq.decode()):
            at = hit.q_st
            for length, kind in hit.cigar[:: hit.strand]:
                is_covered[at : at + length] |= kind not in (INSERTION, DELETION)
                at += length * (kind != DELETION)
        edges = np.flatnonzero(np.diff(is_covered, prepend=True, append=True)).reshape(-1, 2)
        yield from ((name, start, end) for start, end in edges.tolist() if end - start >= MIN_GAP)


def _score(gaps: Iterable[Gap], inserts: dict[bytes, Span]) -> tuple[str, str]:
    called, elsewhere = dict.fromkeys(inserts, 0), 0
    for name, start, end in gaps:
        first, last = inserts.get(name, (0, 0))
        inside = max(0, min(end, last) - max(start, first))
        called[name], elsewhere = called.get(name, 0) + inside, elsewhere + end - start - inside
    found = sum(called[name] >= FOUND_SHARE * (last - first) for name, (first, last) in inserts.items())
    return f"{found} of {len(inserts)}", f"{elsewhere / 1000:,.1f} kb ({percent(elsewhere, READS * READ_LENGTH, 1)})"


def main(work: Workloads) -> None:
    records, inserts = _plant(work)
    (reads := work.scratch / "reads.fa").write_bytes(b"".join(fasta(records)))
    work.warm_up("match", "--emit", "gaps", "--align", "local")
    table("Novel sequence", "strains indexed", "method", "inserts found", "other bases called novel", "time")
    for count in 1, len(OTHERS):
        strains = (work.real.strain("H.Pylori", name) for name in OTHERS[:count])
        references, index = work.scratch / "strains.fa", work.scratch / "strains.rbi"
        references.write_bytes(b"".join(fasta(strains)))
        run(RBSTREAM, "index", references, "-o", index)
        for method, options in ("SMEMs", ()), ("SMEMs, `--align local`", ("--align", "local")):
            gaps, seconds = _our_gaps(work, index, reads, *options)
            row(count, method, *_score(gaps, inserts), secs(seconds))
        row(count, "minimap2", *_score(_minimap2_gaps(references, reads), inserts), "")
