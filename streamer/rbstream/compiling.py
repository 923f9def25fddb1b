"""Compiles every kernel, by running the commands on a little made-up data.

Between them, the scripts' lines call each kernel with every type of argument that it ever gets. The lines of a script
share kernels, and scripts run side by side. tests/commands/test_compile.py finds what is missing.
"""

import contextlib
import functools
import logging
import random
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rbindex import kernel_cache
from rbindex.alphabet import N
from rbindex.construction.bitmap import make_bitmap
from rbindex.construction.sorting.from_parse import sort_parse
from rbindex.construction.sorting.parsing import Parse
from rbindex.construction.sorting.sais import OWN_SORTER
from rbindex.construction.sorting.strings import sort_strings
from rbindex.errors import ResourceError
from rbindex.formats.rbi import open_index
from rbindex.threads import Threads
from rbstream import bgzf
from rbstream.api import Index
from rbstream.running.pool import Pool
from rbstream.writing.header_merge import NO_READS

READ_LENGTH = 150
HAPLOTYPES = 60  # enough for shared tunnels
UNMAPPED = 4

SORTED_BASES = 2000

Step = str | Callable[[], None]


def _fasta(sequences: dict[str, str]) -> str:
    return "".join(f">{name}\n{letters}\n" for name, letters in sequences.items())


def _bam(read: str) -> bytes:
    """One unaligned record, of a read of even length."""
    name, length = b"read\0", len(read)
    fields = struct.pack("<iiBBHHHiiii", -1, -1, len(name), 0, 0, 0, UNMAPPED, length, -1, -1, 0)
    record = fields + name + bytes.fromhex(read.translate(str.maketrans("ACGT", "1248"))) + bytes(length)
    return bgzf.pack(NO_READS.to_bytes() + struct.pack("<i", len(record)) + record) + bgzf.END_MARKER


def _write_inputs() -> None:
    """Two near-equal genomes, a foreign one and a pangenome; reads that match whole, in part and not at all."""
    rng = random.Random(0)
    one, foreign = ("".join(rng.choices("ACGT", k=4000)) for _ in range(2))
    two = one[:1000] + "N" * 50 + "A" * 50 + one[1100:2500] + one[2501:]
    short = [one[start : start + READ_LENGTH] for start in range(0, 3000, 500)]
    reads = [*short, *(read[:70] + read[71:] for read in short), one[:80] + foreign[:70], foreign[:READ_LENGTH]]
    reads += [one[2000:3000] + foreign[:500] + one[:1000], "A" * READ_LENGTH]
    files = {
        "one.fa": _fasta({"one": one}),
        "two.fa": _fasta({"two": two, "piece": one[:500]}),
        "foreign.fa": _fasta({"foreign": foreign}),
        "many.fa": _fasta({f"copy{n}": one[: 50 * n] + one[50 * n + 1 :] for n in range(HAPLOTYPES)}),
        "taxa.tsv": "one\ts__one\ntwo\ts__two\npiece\ts__piece\n",
        "reads.fq": "".join(f"@r{n // 2}\n{read}\n+\n{'I' * len(read)}\n" for n, read in enumerate(reads)),
    }
    for name, text in files.items():
        Path(name).write_text(text)
    Path("reads.bam").write_bytes(_bam(short[0]))


def _compile_large_builds() -> None:
    """What only a very large input would reach: both sorts, in 32-bit and in 64-bit numbers, and the bitmap.

    Two copies of a sequence tie in every LMS substring, so all steps run.
    """
    bases = np.tile(np.random.default_rng(0).integers(N, size=SORTED_BASES, dtype=np.uint8), 2)
    for narrow in 0, 4 * len(bases):
        sort_strings(bases, SORTED_BASES * np.arange(3), range(4), OWN_SORTER, narrow=narrow)
        parse = Parse()
        parse.add(bases)
        parse.complete()
        parse.spell_next(np.array([len(bases)]))
        sort_parse(parse, (len(bases) + 1) * np.arange(3), OWN_SORTER, Threads(), narrow=narrow)
    make_bitmap(open_index("x.rbi").bwt, 5, Threads())


def _use_the_api() -> None:
    index = Index("x.rbi")
    read = index.sequence("one", 0, 100)
    index.locate(read)
    index.gaps(read + read, align=True)
    index.align(read)
    index.haplotypes(read)


OPENING = ("index one.fa two.fa -o x.rbi",)
MATCH, FILTER = "match -x x.rbi reads.fq -o out", "filter -x x.rbi reads.fq -o out"

SEARCHING = (
    MATCH,
    f"{MATCH} --emit smems --by-genome --summary summary",
    f"{MATCH} --emit positions -p 9",
    f"{MATCH} --emit gap-seqs --flank 100",
    f"{MATCH} --emit coverage",
    "get x.rbi -o out",
    "kount x.rbi -m 1 -o out",
)
ALIGNING = (
    f"{MATCH} --align local --split",
    f"{MATCH} --align end-to-end --all",
    f"{MATCH} --align end-to-end --emit haplotypes --both-strands --like-ropebwt3",
    f"{MATCH} --align local --emit gaps",
    "hapdiv -x x.rbi one.fa --region one:1-900 -o out",
    _use_the_api,
)
FILTERING = (
    f"{FILTER} --interleaved --by-genome --summary summary",
    f"{FILTER} -l 31 --rename new --calls calls --by-genome",
    f"{FILTER} --interleaved --singles singles --spare x.rbi",
    "filter -x x.rbi reads.bam -o out.bam --rejected out.fq",
    f"{FILTER} --mask matches --masked masked",
    "filter -x x.rbi reads.bam -o out.fq --mask reads",
)
CLASSIFYING = (
    "classify -x x.rbi reads.fq -o out --interleaved --summary summary --split {taxon}.split.fq",
    "classify -x x.rbi reads.bam -o out --emit kraken --profile profile --taxonomy taxa.tsv",
)
BUILDING = (
    "index one.fa two.fa --layout runs --batch 5k -o runs.rbi",
    "index foreign.fa --append x.rbi -o more.rbi",
    "merge x.rbi runs.rbi -o merged.rbi",
    "export runs.rbi --format text -o out",
    "export runs.rbi --format fmd -o x.fmd",
    "import x.fmd -o imported.rbi",
    "get runs.rbi -o out",
    "index foreign.fa -o foreign.rbi",
    "index many.fa -o many.rbi",
    "merge many.rbi many.rbi -o merged.rbi",
    _compile_large_builds,
)
SCRIPTS: tuple[tuple[Step, ...], ...] = SEARCHING, BUILDING, ALIGNING, CLASSIFYING, FILTERING


def _run_script(run_line: Callable[[str], None], scratch: str, script: int) -> set[Path]:
    logging.getLogger("rbstream").setLevel(logging.ERROR)
    if script > 0:  # one worker's word that it is compiling is enough
        logging.getLogger("rbindex").setLevel(logging.ERROR)
    with contextlib.chdir(tempfile.mkdtemp(dir=scratch)):
        _write_inputs()
        for step in *OPENING, *SCRIPTS[script]:
            run_line(step) if isinstance(step, str) else step()
            if faults := kernel_cache.faults_in_saving:
                raise ResourceError(
                    f"the kernels cannot be kept: {min(faults)}. Set RBSTREAM_CACHE to a folder with room that you own"
                )
    return kernel_cache.files_used


def compile_all(run_line: Callable[[str], None], workers: int) -> set[Path]:
    """The cache's files that the commands need. Those that were missing have been compiled."""
    kernel_cache.cache_folders()  # before a change of folder changes what a relative path means
    with (
        tempfile.TemporaryDirectory(prefix="rbstream-") as scratch,
        Pool(functools.partial(_run_script, run_line, scratch), min(workers, len(SCRIPTS))) as pool,
    ):
        return {file for files in pool.map(range(len(SCRIPTS))) for file in files}
