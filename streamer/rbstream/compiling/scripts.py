"""Command lines that between them call every kernel, with every type of argument that it ever gets.

The lines of a script share kernels, and scripts run side by side. tests/commands/test_compile.py finds what is missing.
"""

from collections.abc import Callable

from rbstream.api import Index
from rbstream.compiling.large_builds import compile_large_builds

Step = str | Callable[[], None]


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
    compile_large_builds,
)
SCRIPTS: tuple[tuple[Step, ...], ...] = SEARCHING, BUILDING, ALIGNING, CLASSIFYING, FILTERING
