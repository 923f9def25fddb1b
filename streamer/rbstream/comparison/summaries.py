"""Reads the profile back out of a summary of `classify`."""

import contextlib
import json
import logging
import operator
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from rbindex.arrays import Records
from rbindex.errors import InputError
from rbindex.profiling.abundance import FINDINGS, PRESENT, Abundance
from rbstream.reading.sources.source import Source, blocks_of, input_name
from rbstream.running.progress import counted

log = logging.getLogger(__name__)

_KINDS = {int: "i8", float: "f8", str: "O"}
PROFILE = np.dtype([(name, _KINDS[kind]) for name, kind in Abundance.__annotations__.items()])
_FIELDS = ["genome_depth" if name == "depth" else name for name in Abundance._fields]  # `depth` is that in the tree
_columns_of = operator.attrgetter(*_FIELDS)

# A run's summaries may come to a gigabyte. msgspec reads these fields of them four times as fast as json does.
_Taxon = msgspec.defstruct("_Taxon", [(name, Any, None) for name in ("depth", *_FIELDS)], gc=False)
_SAMPLE_FIELDS = "sample", "complete", "fragments_in", "index_id", "taxonomy_id"
_Summary = msgspec.defstruct(
    "_Summary",
    [("command", str), ("taxa", list[_Taxon], None), *((name, Any, None) for name in _SAMPLE_FIELDS)],  # type: ignore[valid-type]
)


class Sample(NamedTuple):
    path: str
    name: str
    is_complete: bool
    fragments: int
    index_id: str
    taxonomy_id: str


def _species(taxa: list[Any]) -> Iterator[Any]:
    """Each taxon is followed by those below it, and those below a species are its strains."""
    species_level = None
    for taxon in taxa:
        if species_level is None or taxon.depth <= species_level:
            species_level = taxon.depth if taxon.rank == "species" else None
            if taxon.estimated_fragments is not None:
                yield taxon


def _is_well_formed(sample: Sample, profile: Records) -> bool:
    names = [*profile["taxon"], *profile["rank"], *profile["genome"]]
    return (
        list(map(type, sample)) == list(Sample.__annotations__.values())
        and set(map(type, names)) <= {str}
        and set(profile["finding"]) <= set(FINDINGS)
        and all(np.isfinite(profile[name]).all() for name in Abundance._fields if PROFILE[name].kind == "f")
    )


def read_summary(path: str) -> tuple[Sample, Records]:
    """The profile is in its usual order: the present first, and then the larger."""
    name, advice = input_name(path), "Give the files of `rbstream classify --summary`"
    with contextlib.closing(Source(path)) as source:
        blocks = blocks_of(source)
        start = next(blocks)
        is_json = b"{" in start[:16]  # reads given by mistake are not worth unpacking
        text = b"".join([start, *blocks]) if is_json else b""
    try:
        encoding = json.detect_encoding(text)
        summary: Any = msgspec.json.decode(text if encoding == "utf-8" else text.decode(encoding), type=_Summary)
    except (ValueError, msgspec.DecodeError, RecursionError):
        raise InputError(f"{name}: this is no summary, or it is cut short. {advice}") from None
    if summary.command != "classify":
        raise InputError(f"{name}: this is a summary of `{summary.command}`, which names no taxa. {advice}")
    if summary.index_id is None:
        raise InputError(f"{name}: this summary is of an earlier release, and has no profile. Run `classify` again")
    try:
        sample = Sample(name, *(getattr(summary, field) for field in _SAMPLE_FIELDS))
        profile = np.fromiter(map(_columns_of, _species(summary.taxa)), PROFILE)
        if not _is_well_formed(sample, profile):
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name}: this summary has been changed, and lacks part of the profile. {advice}") from None
    return sample, profile[np.lexsort((-profile["estimated_fragments"], profile["finding"] != PRESENT))]


def without_controls(paths: Sequence[str], controls: Sequence[str]) -> list[str]:
    """So that `*.json --control blank.json` means what it seems to."""
    taken = set(map(os.path.realpath, controls))
    if not (samples := [path for path in paths if os.path.realpath(path) not in taken]):
        raise InputError("there is no sample to compare. Give a summary that is not a control's")
    return samples


def check_together(samples: Sequence[Sample]) -> list[str]:
    """Refuse two of one name. Warn of what makes the comparison doubtful, and return the warnings."""
    named: dict[str, Sample] = {}
    for sample in samples:
        if (other := named.setdefault(sample.name, sample)) is not sample:
            raise InputError(
                f"{other.path} and {sample.path} are both of the sample {sample.name!r} and cannot be told apart. "
                "Give each its own name with `classify --sample`"
            )
    doubts, first = [], samples[0]
    for kinds, field in ("indexes", "index_id"), ("taxonomies", "taxonomy_id"):
        if odd := next((one for one in samples if getattr(one, field) != getattr(first, field)), None):
            doubts.append(
                f"{first.name} and {odd.name} were classified with different {kinds}, so a taxon may be missing "
                "from one for that reason alone. Classify all samples alike"
            )
            break
    if unfinished := [sample.name for sample in samples if not sample.is_complete]:
        doubts.append(
            f"the reads of {counted(len(unfinished), 'sample')} had not all come, such as those of {unfinished[0]}. "
            "The run is still going, or was stopped"
        )
    for doubt in doubts:
        log.warning("%s", doubt)
    return doubts
