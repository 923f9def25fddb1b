"""What is worth a warning among the many files of one input: reads that come twice, parted mates, pooled samples."""

import os
import re
from collections import Counter
from collections.abc import Iterator

from rbstream.reading.folders.mate_files import possible_pairs, without_index_reads
from rbstream.reading.folders.peeking import FirstReads, first_reads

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
