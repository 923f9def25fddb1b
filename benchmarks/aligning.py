"""Local alignment on one core, beside ropebwt3 and minimap2; and the counting of gene copies."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import families
from benchmarks.measure import ON_ONE_CORE, in_turns, run
from benchmarks.sequences import fasta, mutate, read_fastq
from benchmarks.tables import require, row, secs, size, table, times
from benchmarks.workloads import RBSTREAM, Workloads, have

ALIGN = "match", "-t1", "--align", "local"
# The slower programs align one in so many of our reads: the first ones.
MINIMAP2_SHARE, ROPEBWT3_SHARE = 2, 50


class Race(NamedTuple):
    reference: str
    reads: str
    read_count: int
    preset: str | None  # minimap2's, if it takes part
    with_ropebwt3: bool


RACES = (
    Race("pan32", "short_hit", 200_000, preset=None, with_ropebwt3=True),
    Race("pan32", "long_hit", 2000, preset=None, with_ropebwt3=True),
    Race("chrX", "long_miss", 2000, preset="map-hifi", with_ropebwt3=True),
    Race("chrX", "short_hit", 200_000, preset="sr", with_ropebwt3=False),
    Race("chrX", "long_hit", 2000, preset="map-hifi", with_ropebwt3=False),
    Race("bacteria", "pacbio_real", 600, preset=None, with_ropebwt3=False),
)


class Result(NamedTuple):
    names: list[bytes]
    bases: int
    speed: float  # Mbp/s
    scores: dict[bytes, int]


def _scores(paf: Path) -> dict[bytes, int]:
    return {name: int(score) for name, score in re.findall(rb"(?m)^(\S+)\t.*\tAS:i:(\d+)", paf.read_bytes())}


def _timed(work: Workloads, race: Race, share: int, *command: object) -> Result:
    reads = work.first(race.read_count // share, f"{race.reads}.fq")
    lengths = {name: len(seq) for name, seq in read_fastq(reads)}
    seconds, bases = run(*ON_ONE_CORE, *command, reads, to=work.ours).seconds, sum(lengths.values())
    return Result(list(lengths), bases, bases / 1e6 / seconds, _scores(work.ours))


def _race(work: Workloads, race: Race) -> None:
    trials = {"rbstream": partial(_timed, work, race, 1, RBSTREAM, *ALIGN, "-x", work.index(race.reference))}
    if race.with_ropebwt3 and have("ropebwt3"):
        fmd = work.exported(race.reference)
        trials["`ropebwt3 sw`"] = partial(_timed, work, race, ROPEBWT3_SHARE, "ropebwt3", "sw", "-t1", fmd)
    if race.preset and have("minimap2"):
        minimap2, reference = ("minimap2", "-t1", "-x", race.preset), work[f"{race.reference}.fa"]
        index = work.made(f"{race.reference}.{race.preset}.mmi", lambda path: run(*minimap2, "-d", path, reference))
        trials[f"`minimap2 -cx {race.preset}`"] = partial(_timed, work, race, MINIMAP2_SHARE, *minimap2, "-c", index)
    ours, *peers = in_turns(*trials.values(), key=lambda result: result.speed)
    row(race.reference, race.reads, "rbstream", f"{ours.bases / 1e6:.1f}", f"{ours.speed:.2f}", "", "", "")
    for name, peer in zip(list(trials)[1:], peers, strict=True):
        totals = sum(peer.scores.values()), sum(ours.scores.get(read, 0) for read in peer.names)
        shown = (f"{total:,}" if "ropebwt3" in name else "" for total in totals)  # minimap2 scores in another way
        row("", "", name, f"{peer.bases / 1e6:.1f}", f"{peer.speed:.2f}", times(ours.speed / peer.speed), *shown)


def _one_long_query(work: Workloads) -> None:
    query = mutate(work.real.human_core[:1_000_000], 0.002, np.random.default_rng(0))
    path = work.written("megabase.fa", lambda: fasta([(b"query", query)]))
    cost = run(RBSTREAM, *ALIGN, "-x", work.index("pan32"), path, to=work.ours)
    require(_scores(work.ours)[b"query"] > 0.95 * len(query), "the 1 Mb query aligns whole")
    print(f"\nOne query of 1 Mb aligns in {secs(cost.seconds)} and {size(cost.memory)}, the index included.")


def main(work: Workloads) -> None:
    work.warm_up(*ALIGN)
    columns = "index", "reads", "program", "Mbp", "Mbp/s", "our lead", "its total score", "ours on those reads"
    table("Local alignment on one core", *columns)
    for race in RACES:
        _race(work, race)
    _one_long_query(work)
    families.main(work)
