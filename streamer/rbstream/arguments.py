"""Checks the Python API's arguments, and turns them into what the index takes. None of this is public."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from rbindex.align.scoring import Scoring, Selection
from rbindex.alphabet import FROM_LETTER, INVALID
from rbindex.arrays import offsets
from rbindex.errors import InputError
from rbindex.resources import usable_cpus
from rbindex.search.queries import MARGIN, Queries
from rbindex.threads import Threads
from rbindex.verdict.choice import EXACT_DEFAULTS, exact_fraction
from rbstream.limits import checked, checked_if_given

if TYPE_CHECKING:
    from rbindex.fragments import Fragments
    from rbindex.verdict.exact import ExactRule

Text = str | bytes
Path = str | os.PathLike[str]


def as_threads(threads: int | None) -> Threads:
    return Threads(usable_cpus() if threads is None else checked("threads", threads))


def as_paths(paths: Path | Iterable[Path]) -> list[str]:
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def as_bytes(text: Text) -> bytes:
    if not isinstance(text, str | bytes | bytearray):
        raise InputError(f"expected str or bytes, not {type(text).__name__}")
    return text.encode(errors="surrogateescape") if isinstance(text, str) else bytes(text)


def as_queries(sequences: Iterable[Text]) -> Queries:
    listed = list(map(as_bytes, sequences))
    starts = offsets(np.fromiter(map(len, listed), np.int64, len(listed)) + 1) + MARGIN
    letters = b"N".join([b"N" * (MARGIN - 1), *listed, b"N" * MARGIN])
    symbols = bytearray(letters).translate(FROM_LETTER.tobytes())
    if (bad := symbols.find(INVALID)) >= 0:
        number = np.searchsorted(starts, bad, "right") - 1
        raise InputError(
            f"sequence {number} holds {letters[bad : bad + 1]!r} at {bad - starts[number]}, which is no base"
        )
    return Queries(np.frombuffer(symbols, np.uint8), starts)


def checked_scoring(scoring: Scoring) -> Scoring:
    return Scoring(**{name: checked(name, value) for name, value in scoring._asdict().items()})


def as_selection(within: int | None, like_ropebwt3: bool) -> Selection:
    return Selection(checked_if_given("within", within), bool(like_ropebwt3))


def as_sides(seqs: Iterable[Text], mates: Iterable[Text] | None) -> list[list[Text]]:
    if isinstance(seqs, str | bytes) or isinstance(mates, str | bytes):
        raise InputError("this takes a list of sequences; put a single one in a list")
    sides = [list(seqs)] if mates is None else [list(seqs), list(mates)]
    if len(sides[0]) != len(sides[-1]):
        raise InputError(f"there are {len(sides[0]):,} sequences but {len(sides[-1]):,} mates")
    return sides


def as_taxa(taxa: str | int | Iterable[str | int]) -> list[str]:
    return [str(taxon) for taxon in (taxa if isinstance(taxa, Iterable) and not isinstance(taxa, str) else [taxa])]


def as_fragments(seqs: Iterable[Text], mates: Iterable[Text] | None = None) -> "Fragments":
    from rbindex.fragments import Fragments

    sides = as_sides(seqs, mates)
    reads = [read for fragment in zip(*sides, strict=True) for read in fragment]
    return Fragments(as_queries(reads), np.arange(len(reads)) // len(sides))


def exact_rule(given: dict[str, Any]) -> "ExactRule":
    from rbindex.verdict.exact import ExactRule

    settings = EXACT_DEFAULTS | given
    return ExactRule(
        min_length=checked("min_length", settings["min_length"]),
        min_count=checked("min_count", settings["min_count"]),
        min_fraction=exact_fraction(checked("min_fraction", settings["min_fraction"])),
        count_low_complexity=bool(settings["count_low_complexity"]),
    )
