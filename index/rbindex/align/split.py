"""Local alignments of all that can be aligned: the best one, then those of what it leaves on either side."""

import numpy as np

from rbindex.align.alignments import LOCAL, Alignments, align_regions, join_alignments
from rbindex.align.scoring import Scoring
from rbindex.align.trails import DELETION, MATCH, MISMATCH
from rbindex.bwt.layout import Bwt
from rbindex.jit import kernel
from rbindex.matches import SPAN, Spans
from rbindex.search.cover import make_spans, sizes_of
from rbindex.search.queries import Queries, lengths_of

TOUCHING = 30  # bases between two alignments
DROP_IN_MATCHES = 100  # a fall in score of this many matches is no run of errors, but other sequence


def _align_in_turn(bwt: Bwt, queries: Queries, regions: Spans, scoring: Scoring) -> Alignments:
    parts = []
    while len(regions := regions[sizes_of(regions) * scoring.match >= max(1, scoring.min_score)]):
        parts.append(align_regions(bwt, queries, regions, scoring, LOCAL))
        found = parts[-1].records
        around = regions[found["region"]]
        left = make_spans(found["query"], around["start"], found["start"])
        regions = np.concatenate([left, make_spans(found["query"], found["end"], around["end"])])
    return join_alignments(parts)


def _rejoin(bwt: Bwt, queries: Queries, found: Alignments, scoring: Scoring) -> Alignments:
    """Mend alignments that came out in two parts.

    Past a junction, the fading cells of one alignment keep the next one's seeds out of the band, so it starts late and
    its beginning is found apart. Neighbours that touch are aligned again, alone.
    """
    order = np.lexsort((found.records["start"], found.records["query"]))
    left, right = found.records[order[:-1]], found.records[order[1:]]
    touching = np.flatnonzero((left["query"] == right["query"]) & (right["start"] - left["end"] <= TOUCHING))
    left, right = left[touching], right[touching]
    joint = align_regions(bwt, queries, make_spans(left["query"], left["start"], right["end"]), scoring, LOCAL)
    scores = np.sort([left["score"], right["score"]], axis=0)[:, joint.records["region"]]
    joins = np.flatnonzero(joint.records["score"] > scores[1] + scores[0] // 2)
    joins = joins[np.diff(touching[joint.records["region"][joins]], prepend=-2) > 1]  # each part joins only once
    pairs = touching[joint.records["region"][joins]]
    records, steps = join_alignments([found, joint])
    kept = np.concatenate([np.delete(order, np.concatenate([pairs, pairs + 1])), len(order) + joins])
    return Alignments(records[kept], steps)


def align_split(bwt: Bwt, queries: Queries, regions: Spans, scoring: Scoring) -> Alignments:
    """Ordered by query, best first."""
    records, steps = _rejoin(bwt, queries, _align_in_turn(bwt, queries, regions, scoring), scoring)
    return Alignments(records[np.lexsort((records["start"], -records["score"], records["query"]))], steps)


@kernel
def _solid_spans(alignments: Alignments, scoring: Scoring, spans: Spans) -> int:
    """A long alignment can afford to run through a stretch that matches nothing. List the parts on either side."""
    count = 0
    for number in range(len(alignments.records)):
        found = alignments.records[number]
        at = start = end = found.start
        score = peak = 0
        last_kind = MATCH
        for place in range(found.first_step, found.end_step):
            kind = alignments.steps[place] >> 3
            if kind == MATCH:
                score += scoring.match
            elif kind == MISMATCH:
                score -= scoring.mismatch
            else:
                score -= scoring.gap_extend + (scoring.gap_open if kind != last_kind else 0)
            at, last_kind = at + (kind != DELETION), kind
            if score > peak:
                peak, end = score, at
            is_last = place + 1 == found.end_step
            if is_last or score <= 0 or peak - score > DROP_IN_MATCHES * scoring.match:
                if peak >= max(1, scoring.min_score) or (is_last and start == found.start):
                    spans[count].query, spans[count].start, spans[count].end = found.query, start, end
                    count += 1
                start, end, score, peak = at, at, 0, 0
    return count


def align_within_gaps(bwt: Bwt, queries: Queries, gaps: Spans, scoring: Scoring) -> Spans:
    """The ordered spans that alignment covers in and beside `gaps`.

    Each gap takes a flank from both sides, too short to score by itself, so that even a lone mismatch can be bridged.
    """
    flank = max(0, scoring.min_score - 1) // scoring.match
    ends = np.minimum(gaps["end"] + flank, lengths_of(queries)[gaps["query"]])
    found = _align_in_turn(bwt, queries, make_spans(gaps["query"], np.maximum(gaps["start"] - flank, 0), ends), scoring)
    spans = np.empty(len(found.records) + len(found.steps) // (flank + 1), SPAN)
    spans = spans[: _solid_spans(found, scoring, spans)]
    return spans[np.lexsort((spans["start"], spans["query"]))]
