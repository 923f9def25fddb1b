"""Parts of reads: how exactly `--mask matches` finds the host's bases, masking's speed, and novel sequence."""

import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks import assembling
from benchmarks.measure import ON_ONE_CORE, in_turns, run, timer
from benchmarks.sequences import Record, fasta, fastq, read_fasta, simulate
from benchmarks.tables import percent, require, row, secs, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have
from rbindex.arrays import Array

Spans = dict[bytes, list[tuple[int, int]]]  # by the record's name

CHIMERAS, PIECE_LENGTHS = 1000, (500, 8000)
REPEATS = 5  # of the chimeras in a race, so that it is not one of start-up times
ERRORS = {"HiFi": 0.002, "Nanopore, 5%": 0.05, "Nanopore, 10%": 0.1}
STRETCH_LENGTHS, DIVERGENCE, SPACING, END_SLACK = (100, 10_000), 0.02, 70_000, 20
KINDS_OF_ALIGNMENT = (
    "at least 80% identical",
    "less identical",
    "tandem repeats: under half of their 6-mers are distinct",
)


def _spans(lines: Iterable[bytes], columns: slice) -> Spans:
    spans = defaultdict(list)
    for fields in map(bytes.split, lines):
        start, end = map(int, fields[columns])
        spans[fields[0]].append((start, end))
    return spans


def _masked(work: Workloads, index: Path, records: Path, *options: object) -> Spans:
    command, bed = (RBSTREAM, "filter", "-t1", "-x", index, *options), work.scratch / "masked.bed"
    run(*command, "--mask", "matches", "--masked", bed, records, to=work.ours)
    run(*command, work.ours, to=work.theirs)
    require(not work.theirs.stat().st_size, f"no match is left in {records} once it is masked")
    return _spans(bed.read_bytes().splitlines(), slice(1, 3))


def _bases(records: list[Record], spans: Spans) -> list[Array]:
    """For each record, whether each base lies in a span."""
    flags = [np.zeros(len(seq), np.bool_) for _, seq in records]
    for (name, _), is_inside in zip(records, flags, strict=True):
        for start, end in spans.get(name, ()):
            is_inside[start:end] = True
    return flags


def _chimeras(work: Workloads, error: float) -> tuple[list[Record], Spans]:
    """Reads of two to four pieces, from the host and the bacteria in turn."""
    rng, records = np.random.default_rng(20), []
    truth: Spans = defaultdict(list)
    for number in range(CHIMERAS):
        name, seq = b"r%d" % number, b""
        for turn in range(number, number + int(rng.integers(2, 5))):
            source, length = work.real.human if turn % 2 else work.real.microbes, int(rng.integers(*PIECE_LENGTHS))
            ((_, piece),) = simulate(source, 1, length, error, int(rng.integers(1 << 30)))
            truth[name] += [(len(seq), len(seq) + len(piece))] * (turn % 2)
            seq += piece
        records.append((name, seq))
    return records, truth


def _mask_chimeras(work: Workloads, indexes: dict[str, Path]) -> None:
    table("Chimeras", "reads", "index", "host bases masked", "other bases masked")
    for kind, error in ERRORS.items():
        records, truth = _chimeras(work, error)
        (path := work.scratch / "chimeras.fq").write_bytes(b"".join(fastq(records)))
        is_host = np.concatenate(_bases(records, truth))
        for name, index in indexes.items():
            is_masked = np.concatenate(_bases(records, _masked(work, index, path)))
            row(kind, name, percent(is_masked[is_host].mean(), 1), percent(is_masked[~is_host].mean(), 1, 3))


def _plant(work: Workloads) -> tuple[list[Record], Spans]:
    rng, records, truth = np.random.default_rng(22), [], defaultdict(list)
    for name, genome in work.real.bacteria():
        seq = bytearray()
        for at in range(0, len(genome), SPACING):
            seq += genome[at : at + SPACING]
            if at + SPACING < len(genome):
                length = int(np.exp(rng.uniform(*np.log(STRETCH_LENGTHS))))
                ((_, piece),) = simulate(work.real.human, 1, length, DIVERGENCE, int(rng.integers(1 << 30)))
                truth[name].append((len(seq), len(seq) + len(piece)))
                seq += piece
        records.append((name, bytes(seq)))
    return records, truth


def _mask_chromosomes(work: Workloads, indexes: dict[str, Path]) -> None:
    records, truth = _plant(work)
    (planted := work.scratch / "planted.fa").write_bytes(b"".join(fasta(records)))
    wanted, clean = [(name, *span) for name in truth for span in truth[name]], work.real.bacteria()
    table("Stretches in chromosomes", "index", "found", f"both ends within {END_SLACK}", "clean bases masked")
    for label, index in indexes.items():
        masked, found, exact = _masked(work, index, planted), 0, 0
        for name, start, end in wanted:
            parts = [part for part in masked[name] if part[0] < end and start < part[1]]
            found += bool(parts)
            exact += len(parts) == 1 and max(abs(parts[0][0] - start), abs(parts[0][1] - end)) <= END_SLACK
        wrong = sum(flags.sum() for flags in _bases(clean, _masked(work, index, work["bacteria.fa"])))
        share = percent(wrong, sum(len(seq) for _, seq in clean), 5)
        row(label, f"{found:,} of {len(wanted):,}", percent(exact, len(wanted), 1), f"{wrong:,} ({share})")


def _kind_of_alignment(fields: list[bytes], seq: bytes) -> str:
    aligned = seq[int(fields[2]) : int(fields[3])][:1000]
    if len({aligned[at : at + 6] for at in range(len(aligned) - 5)}) < len(aligned) / 2:
        return KINDS_OF_ALIGNMENT[2]
    return KINDS_OF_ALIGNMENT[int(fields[9]) < 0.8 * int(fields[10])]


def _mask_knowlesi(work: Workloads) -> None:
    draft = work["knowlesi.fa"]
    records, masked = read_fasta(draft), _masked(work, work.index("real_human"), draft)
    run("minimap2", "-c", "-t1", "--secondary=no", work["real_human.fa"], draft, to=work.theirs)
    lines = work.theirs.read_bytes().splitlines()
    aligned = _spans(lines, slice(2, 4))
    columns = "bases", "contigs masked", "contigs aligned", "bases masked and aligned", "only masked", "only aligned"
    table("knowlesi", "contigs", "number", *columns)
    for label, is_placed in ("on its chromosomes", True), ("unplaced", False):
        some = [record for record in records if record[0].split(b".")[1].isdigit() == is_placed]
        ours, theirs = (np.concatenate(_bases(some, spans)) for spans in (masked, aligned))
        contigs = (sum(name in spans for name, _ in some) for spans in (masked, aligned))
        counts = len(some), len(ours), *contigs, *map(np.sum, (ours & theirs, ours & ~theirs, theirs & ~ours))
        row(label, *(f"{count:,}" for count in counts))
    table("minimap2's alignments of knowlesi", "kind", "bases", "masked")
    ours, seqs = np.concatenate(_bases(records, masked)), dict(records)
    for kind in KINDS_OF_ALIGNMENT:
        chosen = (line for line in lines if _kind_of_alignment(fields := line.split(), seqs[fields[0]]) == kind)
        theirs = np.concatenate(_bases(records, _spans(chosen, slice(2, 4))))
        row(kind, f"{theirs.sum():,}", percent(ours[theirs].mean(), 1, 1))


def _race(work: Workloads) -> None:
    columns = "`filter`", "`--mask reads`", "speed", "`--emit gaps`", "`--mask matches`", "speed"
    table("Masking's speed", "reads", *columns)
    commands = ("filter",), ("filter", "--mask", "reads"), ("match", "--emit", "gaps"), ("filter", "--mask", "matches")
    paths = {name: work[f"{name}.fq"] for name in ("short_hit", "short_miss", "long_hit", "long_miss")}
    for kind in "HiFi", "Nanopore, 10%":
        path = paths[f"chimeras, {kind}"] = work.scratch / f"{kind}.fq"
        path.write_bytes(b"".join(fastq(_chimeras(work, ERRORS[kind])[0])) * REPEATS)
    for name, path in paths.items():
        options = "-t1", "-x", work.index("chrX"), path
        plain, reads, gaps, matches = in_turns(*(timer(*ON_ONE_CORE, RBSTREAM, *one, *options) for one in commands))
        row(name, secs(plain), secs(reads), times(plain / reads), secs(gaps), secs(matches), times(gaps / matches))


def main(work: Workloads) -> None:
    indexes = {"real_human": work.index("real_human")}
    if (work.folder / "human_size.rbi").exists():
        indexes["human_size"] = work.index("human_size")
    else:
        print("(the section `human` has not built human_size, so it is left out)", file=sys.stderr)
    _mask_chimeras(work, indexes)
    _mask_chromosomes(work, indexes)
    if have("minimap2"):
        _mask_knowlesi(work)
    _race(work)
    assembling.main(work, indexes["real_human"])
