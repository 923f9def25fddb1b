"""616 real assemblies of Streptococcus pneumoniae, with their lineages (Croucher et al. 2013).

$RBSTREAM_PNEUMOCOCCI names a copy of the repository c2-d2/rase-db-spneumoniae-sparc.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.sequences import Record, read_fasta, simulate

VARIABLE = "RBSTREAM_PNEUMOCOCCI"
MIXED_CLUSTER = 16  # the isolates that belong to no lineage
ONE_STRANGER_IN = 40
KNOWN_OF_A_LINEAGE = 8


def are_at_hand() -> bool:
    if VARIABLE not in os.environ:
        print(f"({VARIABLE} is not set, so the pneumococci are left out)", file=sys.stderr)
    return VARIABLE in os.environ


def _isolates() -> list[Path]:
    return sorted(Path(os.environ[VARIABLE], "isolates").glob("*.fa"))


def lineages() -> dict[int, list[Path]]:
    lines = Path(os.environ[VARIABLE], "published/isolates.2013.tsv").read_text(errors="replace").splitlines()
    cluster_of = {fields[2]: int(fields[3]) for fields in (line.split("\t") for line in lines[1:])}
    members = defaultdict(list)
    for path in _isolates():
        members[cluster_of.get(path.stem, MIXED_CLUSTER)].append(path)
    return {number: members[number] for number in sorted(members) if number != MIXED_CLUSTER}


def of_no_lineage() -> list[Path]:
    return sorted({*_isolates()}.difference(*lineages().values()))


def _records(isolates: Iterable[Path]) -> Iterator[Record]:
    for path in isolates:
        yield from ((f"{path.stem}#0#{number}".encode(), seq) for number, (_, seq) in enumerate(read_fasta(path)))


def reads_of(isolates: Iterable[Path], count: int, seed: int) -> Iterator[Record]:
    return simulate(b"N".join(seq for _, seq in _records(isolates)), count, 150, 0.004, seed)


def known() -> Iterator[Record]:
    """600 of them."""
    return _records(path for number, path in enumerate(_isolates()) if number % ONE_STRANGER_IN)


def strangers_reads(count: int) -> Iterator[Record]:
    return reads_of(_isolates()[::ONE_STRANGER_IN], count, 17)


def few_of_each_lineage() -> Iterator[Record]:
    return _records(path for members in lineages().values() for path in members[:KNOWN_OF_A_LINEAGE])


def lineages_as_strains() -> Iterator[bytes]:
    for number, members in lineages().items():
        yield from (f"{path.stem}#0\ts__Streptococcus pneumoniae;t__SC{number}\n".encode() for path in members)
