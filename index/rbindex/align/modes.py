"""The kinds of alignment that an index is asked for: end to end, local, in parts, and within what SMEMs leave."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rbindex.align.alignments import KIND_SHIFT, MISMATCH, Alignments, best_of_each, join_alignments
from rbindex.align.bwasw.loop import align_regions, require_alignable
from rbindex.align.bwasw.workspace import END_TO_END, HAPLOTYPES, LIKE_ROPEBWT3, LOCAL, LOCAL_IN_TURN, Guide, no_guide
from rbindex.align.long_indels import SHORTEST_INDEL
from rbindex.align.scoring import ANY_FOUND, Scoring, Selection
from rbindex.align.seeding import find_guide
from rbindex.arrays import Ints, frozen
from rbindex.bwt.layout import Bwt
from rbindex.contents import Contents
from rbindex.search.excerpts import excerpts_of, put_back, revcomp, revcomp_spans, whole
from rbindex.search.queries import Queries, Spans, find_gaps, lengths_of, make_spans, sizes_of, spans_of

NO_KMERS = frozen(np.zeros(1, np.int64))  # only seeds are looked up, and an end-to-end alignment has none

MOST_APART = 30  # bases between two alignments that may be parts of one

Aligner: TypeAlias = Callable[[Spans], Alignments]


def align_end_to_end(
    bwt: Bwt, queries: Queries, regions: Spans, scoring: Scoring, every: bool, selection: Selection
) -> Alignments:
    require_alignable(regions, scoring)
    excerpts = excerpts_of(queries, regions)
    mode = LIKE_ROPEBWT3 if selection.like_ropebwt3 else HAPLOTYPES if every else END_TO_END
    records, ops = align_regions(bwt, NO_KMERS, excerpts, whole(excerpts), scoring, mode, no_guide(excerpts))
    if selection.within is not None:
        best = records["score"][np.searchsorted(records["region"], records["region"])]
        records = records[records["score"] >= best - selection.within]
    if selection.like_ropebwt3:  # which lists none that starts with a gap
        records = records[ops[records["first_op"]] >> KIND_SHIFT <= MISMATCH]
    put_back(records, regions)
    return best_of_each(Alignments(records, ops)) if selection.like_ropebwt3 and not every else Alignments(records, ops)


def _along_smems(index: Contents, queries: Queries, scoring: Scoring, guide: Guide) -> Alignments:
    """Align the queries that have a long gap again, from their SMEMs' ends and with one cell but at the gap.

    In a repeat, or where the gap costs nearly all the score so far, other copies and chance fill even a wide band. If
    the gap is not worth crossing, its cells keep the next seed out, so one alignment begins at the longest SMEM too.
    """
    has_gap = np.maximum.reduceat(guide.indel_lengths, queries.starts)[:-1] >= SHORTEST_INDEL
    smems, may_end = guide.smems[has_gap[guide.smems["query"]]], np.zeros_like(guide.may_end)
    may_end[queries.starts[smems["query"]] + smems["end"] - 1] = True
    by_length = smems[np.lexsort((-sizes_of(smems), smems["query"]))]
    longest = by_length[np.diff(by_length["query"], prepend=-1) > 0]
    regions = np.concatenate([whole(queries)[has_gap], make_spans(longest["query"], 0, longest["end"])])
    narrow = scoring._replace(band=1)
    found = align_regions(index.bwt, index.kmers, queries, regions, narrow, LOCAL, guide._replace(may_end=may_end))
    found.records["region"] = found.records["query"]
    return found


def _rejoin(align: Aligner, found: Alignments) -> Alignments:
    """Mend alignments that came out in two parts.

    Past a junction, the fading cells of one alignment keep the next one's seeds out of the band, so it starts late and
    its beginning is found apart. Neighbours that touch are aligned again, alone.
    """
    order = np.lexsort((found.records["start"], found.records["query"]))
    left, right = found.records[order[:-1]], found.records[order[1:]]
    touching = np.flatnonzero((left["query"] == right["query"]) & (right["start"] - left["end"] <= MOST_APART))
    left, right = left[touching], right[touching]
    joint = align(make_spans(left["query"], left["start"], right["end"]))
    scores = np.sort([left["score"], right["score"]], axis=0)[:, joint.records["region"]]
    joins = np.flatnonzero(joint.records["score"] > scores[1] + scores[0] // 2)
    joins = joins[np.diff(touching[joint.records["region"][joins]], prepend=-2) > 1]  # each part joins only once
    pairs = touching[joint.records["region"][joins]]
    records, ops = join_alignments([found, joint])
    kept = np.concatenate([np.delete(order, np.concatenate([pairs, pairs + 1])), len(order) + joins])
    return Alignments(records[kept], ops)


def _align_rest(align: Aligner, regions: Spans, best: Alignments, shortest: int) -> Alignments:
    """The `best` of `regions`, and whatever is found beside them in parts of at least `shortest` bases."""
    parts = [best]
    while len(found := parts[-1].records):
        around = regions[found["region"]]
        left = make_spans(found["query"], around["start"], found["start"])
        regions = np.concatenate([left, make_spans(found["query"], found["end"], around["end"])])
        regions = regions[sizes_of(regions) >= shortest]
        parts.append(align(regions))
    return _rejoin(align, join_alignments(parts))


def _align_locally(index: Contents, queries: Queries, regions: Spans, scoring: Scoring, every: bool) -> Alignments:
    require_alignable(regions, scoring)
    excerpts = excerpts_of(queries, regions)
    guide = find_guide(index, excerpts, scoring)
    aligner = functools.partial(align_regions, index.bwt, index.kmers, excerpts, scoring=scoring, mode=LOCAL)
    found = aligner(whole(excerpts), guide=guide)
    found = best_of_each(join_alignments([found, _along_smems(index, excerpts, scoring, guide)]))
    if every:
        for_parts = guide._replace(losses=np.zeros_like(guide.losses))
        shortest = max(scoring.seed, scoring.min_score // scoring.match)
        records, ops = _align_rest(functools.partial(aligner, guide=for_parts), whole(excerpts), found, shortest)
        records["region"] = records["query"]
        found = Alignments(records[np.lexsort((records["start"], -records["score"], records["query"]))], ops)
    put_back(found.records, regions)
    return found


def align(
    index: Contents,
    queries: Queries,
    regions: Spans,
    scoring: Scoring,
    end_to_end: bool,
    every: bool,
    selection: Selection = ANY_FOUND,
) -> Alignments:
    """Ordered by region, best first."""
    if end_to_end:
        return align_end_to_end(index.bwt, queries, regions, scoring, every, selection)
    return _align_locally(index, queries, regions, scoring, every)


def _widened(gaps: Spans, left: int, right: int, lengths: Ints) -> Spans:
    ends = np.minimum(gaps["end"] + right, lengths[gaps["query"]])
    return make_spans(gaps["query"], np.maximum(gaps["start"] - left, 0), ends)


def _in_order(spans: Spans) -> Spans:
    return spans[np.lexsort((spans["start"], spans["query"]))]


def align_within_gaps(index: Contents, queries: Queries, gaps: Spans, scoring: Scoring) -> Spans:
    """The ordered spans that alignment covers in and beside `gaps`.

    Each gap takes a flank from both sides, too short to score by itself, so that even a lone mismatch can be bridged.
    An alignment grows only leftward from its seed, so what one pass leaves is aligned again on the other strand.
    """
    flank = max(0, scoring.min_score - 1) // scoring.match
    regions = _widened(gaps, flank, flank, lengths_of(queries))
    require_alignable(regions, scoring)
    excerpts = excerpts_of(queries, regions)
    guide, lengths = find_guide(index, excerpts, scoring, seeks_indels=False), lengths_of(excerpts)

    def cover(strand: Queries, parts: Spans, known: Guide) -> Spans:
        return spans_of(align_regions(index.bwt, index.kmers, strand, parts, scoring, LOCAL_IN_TURN, known).records)

    first = _in_order(cover(excerpts, whole(excerpts), guide))
    left_over = revcomp_spans(_widened(find_gaps(first, lengths), flank, 0, lengths), lengths)
    revcomp_guide = guide._replace(may_end=guide.may_end[::-1].copy(), losses=np.zeros_like(guide.losses))
    second = revcomp_spans(cover(revcomp(excerpts), left_over, revcomp_guide), lengths[::-1])
    covered = np.concatenate([first, second])
    put_back(covered, regions)
    return _in_order(covered)
