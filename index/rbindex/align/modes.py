"""The kinds of alignment that an index is asked for."""

from rbindex.align import split
from rbindex.align.alignments import END_TO_END, HAPLOTYPES, LOCAL, Alignments, align_regions
from rbindex.align.scoring import Scoring
from rbindex.contents import Contents
from rbindex.matches import Spans
from rbindex.search.queries import Queries


def align(
    index: Contents, queries: Queries, regions: Spans, scoring: Scoring, end_to_end: bool, every: bool
) -> Alignments:
    if every and not end_to_end:
        return split.align_split(index.bwt, queries, regions, scoring)
    mode = HAPLOTYPES if every else END_TO_END if end_to_end else LOCAL
    return align_regions(index.bwt, queries, regions, scoring, mode)


def align_within_gaps(index: Contents, queries: Queries, gaps: Spans, scoring: Scoring) -> Spans:
    return split.align_within_gaps(index.bwt, queries, gaps, scoring)
