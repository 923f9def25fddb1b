"""Which files of a folder or a list hold each other's mates. Their names propose, and their first reads decide."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rbindex.catalog import shown
from rbindex.errors import InputError
from rbstream.reading.folders.peeking import FirstReads, first_reads
from rbstream.reading.sources.listing import without_suffixes

_WORDS = {"forward": 1, "fwd": 1, "f": 1, "left": 1, "reverse": 2, "rev": 2, "r": 2, "right": 2}
# What may tell a mate in a path: a lone digit, best after R or "read", or one of those words.
_NUMBER = re.compile(
    rf"(?:(?<![a-z0-9])(?P<label>r|read_?))?(?<![0-9])(?P<digit>[1-4])(?![0-9])"
    rf"|(?<![a-z0-9])(?P<word>{'|'.join(_WORDS)})(?![a-z0-9])",
    re.IGNORECASE | re.ASCII,
)
_INDEX_READS = re.compile(r"(?<=[_./-])I[12](?=(?P<illumina>_[0-9]{3}\Z)|(?:[_.-][^/]*)?\Z)")
_BY_HAND = "Or list the first and the second reads' files, and give @R1.list @R2.list"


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
