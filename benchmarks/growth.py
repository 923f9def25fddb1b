"""How the cost of building grows with the copies of a region, up to 28 G symbols. They come from a pipe."""

import functools
import itertools
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import rbstream
from benchmarks import pangenomes
from benchmarks.building import WITHOUT_LIBSAIS, facts_of
from benchmarks.measure import Run, run
from benchmarks.sequences import Record, read_fasta, reverse_complement
from benchmarks.tables import require, row, secs, size, table
from benchmarks.workloads import RBSTREAM, Workloads

PATTERNS, PATTERN_LENGTH = 200, 100
STRIDE = 64  # every copy of a pattern holds one of the words at this stride


def _piped(records: Iterable[Record]) -> Iterator[bytes]:
    for name, seq in records:
        yield from (b">%s\n" % name, seq, b"\n")


def _words(seq: bytes, stride: int) -> np.typing.NDArray[np.uint64]:
    """A hash of 16 bases, at every `stride`."""
    halves = np.ndarray(((len(seq) - 16) // stride + 1, 2), np.uint64, seq, strides=(stride, 8))
    return halves[:, 0] * np.uint64(0x9E3779B97F4A7C15) + halves[:, 1]


def _occurrences(patterns: list[bytes], records: Iterable[Record]) -> dict[bytes, set[tuple[str, int, str]]]:
    """From the text itself: each pattern's sequences, starts and strands."""
    leads = defaultdict(list)
    for pattern in patterns:
        for strand, form in ("+", pattern), ("-", reverse_complement(pattern)):
            for offset, word in enumerate(_words(form, 1)[:STRIDE].tolist()):
                leads[word].append((pattern, form, strand, offset))
    wanted, found = (
        np.sort(np.fromiter(leads, np.uint64)),
        {pattern: set[tuple[str, int, str]]() for pattern in patterns},
    )
    for name, seq in records:
        words = _words(seq, STRIDE)
        for number in np.flatnonzero(wanted.take(np.searchsorted(wanted, words), mode="clip") == words).tolist():
            for pattern, form, strand, offset in leads[int(words[number])]:
                if (start := number * STRIDE - offset) >= 0 and seq.startswith(form, start):
                    found[pattern].add((name.decode(), start, strand))
    return found


def _check(work: Workloads, path: Path, records: Iterable[Record]) -> None:
    """With pieces of a haplotype that the index lacks."""
    (_, stranger), rng, index = read_fasta(work["one_more.fa"])[0], random.Random(4), rbstream.Index(path)
    starts = rng.sample(range(len(stranger) - PATTERN_LENGTH), PATTERNS)
    expected = _occurrences([stranger[start : start + PATTERN_LENGTH] for start in starts], records)
    require(any(expected.values()), "some patterns occur")
    for pattern, places in expected.items():
        require(index.count(pattern) == len(places), f"{pattern!r} occurs {len(places)} times")
        located = {(place.name, place.start, place.strand) for place in index.locate(pattern)}
        require(located == places, f"{pattern!r} is located where the text has it")


def _cost_row(work: Workloads, what: str, index: Path, cost: Run) -> None:
    facts = facts_of(work, index)
    shape = f"{facts['symbols'] / 1e9:.2f} G", f"{facts['symbols'] / facts['runs']:.0f}"
    row(what, *shape, size(facts["bytes"]), secs(cost.seconds), size(cost.memory))


def main(work: Workloads) -> None:
    run(RBSTREAM, "compile")
    table("Growth on two cores", "haplotypes", "symbols", "run length", "file", "time", "memory")
    people = read_fasta(work["people.fa"])
    children = functools.partial(pangenomes.recombinants, [seq for _, seq in people], 10 * len(people))
    inputs = {"47 of people": people[:47], "people": people, "4,720 recombinants": children()}
    *_, once, tenfold = indexes = [work.scratch / f"{number}.rbi" for number in range(len(inputs))]
    for (what, records), index in zip(inputs.items(), indexes, strict=True):
        cost = run(RBSTREAM, "index", "-t2", "-", "-o", index, env=WITHOUT_LIBSAIS, piped=_piped(records))
        _cost_row(work, what, index, cost)
    merged = work.scratch / "merged.rbi"
    _cost_row(work, "the last two merged", merged, run(RBSTREAM, "merge", "-t2", tenfold, once, "-o", merged))
    _check(work, tenfold, children())
    _check(work, merged, itertools.chain(children(), people))
