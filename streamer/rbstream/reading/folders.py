"""What the many files of a folder or a list are to each other.

Some hold each other's mates: their names propose, and their first reads decide. Others are worth a warning, because
reads come twice, mates are parted, or samples are pooled.
"""

import functools
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rbindex.catalog import shown
from rbindex.errors import InputError
from rbstream.reading.peeking import FirstReads, first_reads
from rbstream.reading.sources.files import without_suffixes

_WORDS = {"forward": 1, "fwd": 1, "f": 1, "left": 1, "reverse": 2, "rev": 2, "r": 2, "right": 2}
# What may tell a mate in a path: a lone digit, best after R or "read", or one of those words.
_NUMBER = re.compile(
    rf"(?:(?<![a-z0-9])(?P<label>r|read_?))?(?<![0-9])(?P<digit>[1-4])(?![0-9])"
    rf"|(?<![a-z0-9])(?P<word>{'|'.join(_WORDS)})(?![a-z0-9])",
    re.IGNORECASE | re.ASCII,
)
_INDEX_READS = re.compile(r"(?<=[_./-])I[12](?=(?P<illumina>_[0-9]{3}\Z)|(?:[_.-][^/]*)?\Z)")
_BY_HAND = "Or list the first and the second reads' files, and give @R1.list @R2.list"

FILES_OF_A_SERIES, MOST_FILES = 3, 100  # that are looked at
SHORTEST_TELLING_READ = 20  # barcodes may be equal by design
_RUN_FOLDER = re.compile(r"(.*?(?:\A|/))(?:bam|fastq)_(pass|fail)(?=/)", re.DOTALL)  # as MinKNOW writes
_SERIAL_NUMBER = re.compile(rb"[^0-9]*[0-9]*")  # a name that unrelated files may share
# A sample's mark in a path: Nanopore's, PacBio's, and the name before Illumina's _S1_L001_R1_001.
_BARCODES = (
    re.compile(r"(?<![a-z0-9])barcode[0-9]{2,3}(?![0-9])|(?<=/)unclassified(?=/)", re.IGNORECASE),
    re.compile(r"(?:\A|/)(?:bam|fastq)_(?:pass|fail)/(?![0-9]{1,3}/)([^/]+)/"),  # an alias; 0 and 1 are batches
    re.compile(r"(?<![a-z0-9])bc[0-9]{4}(?![0-9])"),
    re.compile(r"[^/]+(?=_S[0-9]+(?:_L[0-9]{3})?_R[1-4]_[0-9]{3}\.[^/]*\Z)"),
)


class FilePair(NamedTuple):
    """Two files whose names differ as mates' do."""

    first: str
    second: str
    places: tuple[int, ...]  # which of the numbers in their names differ
    is_labelled: bool  # as in R1 and R2
    agrees: bool | None  # whether their first reads are mates; None if one is empty or a pipe


def _agree(first: FirstReads | None, second: FirstReads | None, is_labelled: bool) -> bool | None:
    """Files that are called R1 and R2 are believed even if their headers give one mate's number."""
    if not (first and second):
        return None
    return first.has_names_of(second) and (is_labelled or not first.is_same_side_as(second))


def without_index_reads(paths: list[str]) -> list[str]:
    """A sample may be called I1 too, so a file must have Illumina's full name, or the read names of its R1."""
    by_stem = {without_suffixes(path): path for path in paths}

    def is_index(path: str, stem: str, found: re.Match[str]) -> bool:
        if found["illumina"] or not (reads := by_stem.get(stem[: found.start()] + "R1" + stem[found.end() :])):
            return bool(found["illumina"])
        return not (own := first_reads(path)) or bool(_agree(own, first_reads(reads), is_labelled=True))

    stems = zip(paths, map(without_suffixes, paths), strict=True)
    return [path for path, stem in stems if not any(is_index(path, stem, at) for at in _INDEX_READS.finditer(stem))]


def _value(number: re.Match[str]) -> int:
    return int(number["digit"]) if number["digit"] else _WORDS[number["word"].lower()]


def _pairs_among(alike: list[str]) -> Iterator[FilePair]:
    """The paths differ in nothing but their numbers."""
    numbers = {path: list(_NUMBER.finditer(without_suffixes(path))) for path in alike}
    start_of = functools.cache(first_reads)
    for first, second in itertools.permutations(sorted(alike), 2):
        own = numbers[first]
        values = list(zip(map(_value, own), map(_value, numbers[second]), strict=True))
        places = tuple(place for place, (one, other) in enumerate(values) if one != other)
        if len({values[place] for place in places}) != 1 or values[places[0]][0] > values[places[0]][1]:
            continue
        is_labelled, last = any(own[place]["label"] for place in places), own[places[-1]]
        is_of_two_samples = any(later["label"] for later in own[places[-1] + 1 :])  # S1_R1 and S2_R1
        if is_labelled or last is own[-1] or not is_of_two_samples:
            yield FilePair(first, second, places, is_labelled, _agree(start_of(first), start_of(second), is_labelled))


def _likeliest_first(pairs: list[FilePair]) -> list[FilePair]:
    """The mate's number is one that pairs up all files. Samples and lanes come before it, as in s2_1_val_1."""
    paired = defaultdict[tuple[int, ...], set[str]](set)
    for pair in pairs:
        paired[pair.places] |= {pair.first, pair.second}

    def doubt(pair: FilePair) -> tuple[int, ...]:
        by_reads = (True, None, False).index(pair.agrees)
        return by_reads, not pair.is_labelled, -len(paired[pair.places]), -pair.places[-1], len(pair.places)

    return sorted(pairs, key=doubt)


def possible_pairs(paths: list[str]) -> list[FilePair]:
    """Of those that share a file, the likeliest comes first."""
    alike = defaultdict(list)
    for path in dict.fromkeys(paths):
        alike[_NUMBER.sub("\0", without_suffixes(path))].append(path)
    return [pair for group in alike.values() for pair in _likeliest_first(list(_pairs_among(group)))]


def _check_names(pair: FilePair, flag: str) -> None:
    if pair.agrees is False and (first := first_reads(pair.first)) and (second := first_reads(pair.second)):
        why = f"they begin with {shown(first.names[0][:200])} and {shown(second.names[0][:200])}"
        if first.has_names_of(second):
            why = f"all are marked as read {shown(first.mate or b'')}"
        raise InputError(
            f"{pair.first} and {pair.second} are named as mates, but their reads are not: {why}. "
            f"Leave out {flag} to read them in turn. If they are mates all the same, and in step, give --no-pair-check"
        )


def pair_files(paths: list[str], check_names: bool, flag: str = "-O") -> tuple[list[str], list[str]]:
    """The first reads' files, in the order given, and their mates', as `flag` asks. Index reads are passed over."""
    paths, chosen = without_index_reads(paths) or paths, dict[str, FilePair]()
    for pair in possible_pairs(paths):
        rival = chosen.get(pair.first) or chosen.get(pair.second)
        if not rival:
            chosen[pair.first] = chosen[pair.second] = pair
        elif pair.agrees and pair.places == rival.places:
            three = ", ".join(sorted({*pair[:2], *rival[:2]}))
            raise InputError(f"{three}: over two files hold the same fragments. Move index reads away. {_BY_HAND}")
    for path in paths:
        if path not in chosen:
            raise InputError(
                f"{path}: {flag} needs pairs, and no file is named as this one's mate, as _R2_ is for _R1_. "
                f"Move it away, or give --interleaved if it holds both mates. {_BY_HAND}"
            )
        if check_names:
            _check_names(chosen[path], flag)
    firsts = [path for path in paths if chosen[path].first == path]
    return firsts, [chosen[path].second for path in firsts]


def pooled_barcodes(paths: list[str]) -> list[str]:
    """The marks of the samples, if these files are of several."""
    for pattern in _BARCODES:
        marks = dict.fromkeys(found[-1] for path in paths if (found := pattern.findall(path)))
        if len(marks) > 1:
            return list(marks)
    return []


def sample_of(paths: list[str]) -> dict[str, FirstReads]:
    """The starts of a few files. A sequencer writes thousands whose names differ only in numbers."""
    seen, ranks = Counter[tuple[str, str]](), {}
    for path in paths:
        series = os.path.dirname(path), re.sub("[0-9]+", "", os.path.basename(path))
        if seen[series] < FILES_OF_A_SERIES:
            ranks[path], seen[series] = seen[series], seen[series] + 1
    chosen = sorted(ranks, key=ranks.__getitem__)[:MOST_FILES]
    return {path: start for path in chosen if (start := first_reads(path))}


def with_the_same_reads(paths: list[str], sample: dict[str, FirstReads]) -> Iterator[tuple[str, str]]:
    """Two formats of one run, two names of one file, or a file and what was filtered from it."""
    owners: dict[object, str] = {}
    for found in filter(None, map(_RUN_FOLDER.match, paths)):
        if (owner := owners.setdefault(found.groups(), found[0])) != found[0]:
            yield owner, found[0]
    for path in filter(os.path.isfile, paths):
        status = os.stat(path)
        if (identity := (status.st_dev, status.st_ino)) in owners:
            yield owners[identity], path
        owners[identity] = path
    for path, start in sample.items():
        for name, bases in zip(start.fragments, start.sequences, strict=True):
            if len(bases) >= SHORTEST_TELLING_READ and (owner := owners.setdefault((name, bases), path)) != path:
                yield owner, path


def with_mates(paths: list[str], sample: dict[str, FirstReads]) -> Iterator[tuple[str, str]]:
    """Files that are named as mates and bear it out, then any whose reads share telling names but not their bases."""
    paths = without_index_reads(paths)
    yield from ((pair.first, pair.second) for pair in possible_pairs(paths) if pair.agrees)
    owners: dict[bytes, str] = {}
    for path in filter(sample.__contains__, paths):
        start = sample[path]
        other = owners.setdefault(start.fragments[0], path)
        is_telling = not _SERIAL_NUMBER.fullmatch(start.fragments[0])
        differs = start.sequences[0] != sample[other].sequences[0] and not start.is_same_side_as(sample[other])
        if is_telling and differs and start.has_names_of(sample[other]):
            yield other, path
