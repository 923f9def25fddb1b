"""`kount` and `hapdiv` beside ropebwt3's: their speed, and how far their answers agree."""

from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks import pangenomes
from benchmarks.families import STEP, WINDOW, Counts, errors, from_hapdiv
from benchmarks.measure import run
from benchmarks.search import FOR_AVX2
from benchmarks.sequences import Record, fasta, read_fasta
from benchmarks.tables import require_equal, row, secs, size, table, times
from benchmarks.workloads import EXAMPLES, RBSTREAM, Workloads, have
from rbindex.align.scoring import Scoring

KOUNT = "kount", "-k51", "-m100"
STRANGERS_PART = slice(1_000_000, 1_100_000)
OUR_FLAGS = (), ("--like-ropebwt3",)
WIDE_BAND = "-N", "1000"
NEVER = -10_000


def _kount(work: Workloads) -> None:
    table("`kount -k 51 -m 100` on people", "program", "time", "memory", "lead")
    theirs = run("ropebwt3", *KOUNT, work.exported("people"), to=work.theirs)
    row("ropebwt3", secs(theirs.seconds), size(theirs.memory), "")
    for name, threads, env in ("`-t1`", 1, {}), ("`-t1`, compiled for AVX2", 1, FOR_AVX2), ("`-t2`", 2, {}):
        run(RBSTREAM, "kount", "-k1", work.index("people"), env=env)  # so that no timed run compiles
        ours = run(RBSTREAM, *KOUNT, "-t", threads, work.index("people"), to=work.ours, env=env)
        require_equal(work.ours, work.theirs)
        row(f"rbstream {name}", secs(ours.seconds), size(ours.memory), times(theirs.seconds / ours.seconds))


def _best_scores(windows: np.ndarray, genome: bytes, scoring: Scoring) -> np.ndarray:
    """Of each window end to end, by Gotoh's recurrence over the whole matrix."""
    target, extending = np.frombuffer(genome, np.uint8), scoring.gap_extend * np.arange(len(genome) + 1, dtype=np.int16)
    h = np.zeros((len(windows), len(genome) + 1), np.int16)
    e = np.full_like(h, NEVER)
    for bases in windows.T:
        is_same = (bases[:, None] == target) & (target != ord("N"))
        diagonal = h[:, :-1] + is_same * np.int16(scoring.match + scoring.mismatch) - scoring.mismatch
        e = np.maximum(e, h - scoring.gap_open) - scoring.gap_extend
        h = np.column_stack([e[:, 0], np.maximum(diagonal, e[:, 1:])])
        h = np.maximum(h, np.maximum.accumulate(h + extending, axis=1) - extending - scoring.gap_open)
    return h.max(axis=1)


def _true_copies(genomes: list[Record]) -> Counts:
    """These genomes are written on one strand and have no long repeats, so each holds a window once or not at all."""
    copies: Counts = Counter()
    for name, seq in genomes:
        windows = np.lib.stride_tricks.sliding_window_view(np.frombuffer(seq, np.uint8), WINDOW)[::STEP]
        for _, genome in genomes:
            held = np.flatnonzero(_best_scores(windows, genome, Scoring()) >= Scoring().min_score)
            copies.update((name, STEP * int(window)) for window in held)
    return copies


def _figures(path: Path) -> dict[tuple[bytes, int], list[bytes]]:
    lines = map(bytes.split, path.read_bytes().splitlines())
    return {
        (name, at): rest for name, start, end, *rest in lines for at in range(int(start), int(end) - WINDOW + 1, STEP)
    }


def _hapdiv(work: Workloads, name: str, index: Path, fmd: Path, query: Path, truth: Counts, *band: str) -> None:
    seconds = run("ropebwt3", "hapdiv", "-t1", *band, fmd, query, to=work.theirs).seconds
    theirs = _figures(work.theirs)

    def counted(path: Path) -> tuple[str, str]:
        return f"{from_hapdiv(path).total():,}", errors(from_hapdiv(path), truth) if truth else ""

    row(f"{name}, {len(theirs):,} windows", " ".join(["ropebwt3", *band]), "", *counted(work.theirs), secs(seconds))
    for flags in OUR_FLAGS:
        seconds = run(RBSTREAM, "hapdiv", "-t1", *band, *flags, "-x", index, query, to=work.ours).seconds
        differing = sum(figures != theirs[window] for window, figures in _figures(work.ours).items())
        row("", " ".join(["rbstream", *band, *flags]), differing, *counted(work.ours), secs(seconds))


def main(work: Workloads) -> None:
    if not have("ropebwt3"):
        return
    _kount(work)
    work.warm_up("hapdiv")
    index, fmd, query = (work.scratch / name for name in ("example.rbi", "example.fmd", "query.fa"))
    run(RBSTREAM, "export", index, "--format", "fmd", "-o", fmd)
    genomes = [record for path in sorted((EXAMPLES / "genomes").iterdir()) for record in read_fasta(path)]
    query.write_bytes(b"".join(fasta(genomes)))
    truth = _true_copies(genomes)
    columns = "query", "program", "windows unlike ropebwt3's", "copies", f"missed / in excess, of {truth.total():,}"
    table("`hapdiv` on one core", *columns, "time")
    for band in (), WIDE_BAND:
        _hapdiv(work, "the example genomes", index, fmd, query, truth, *band)
    ((name, stranger),) = pangenomes.people(work.real, pangenomes.STRANGERS[:1])
    query.write_bytes(b"".join(fasta([(name, stranger[STRANGERS_PART])])))
    _hapdiv(work, "another haplotype in people", work.index("people"), work.exported("people"), query, Counter())
