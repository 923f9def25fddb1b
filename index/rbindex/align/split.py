"""Local alignments of all that can be aligned: the best one, then those of what it leaves on either side."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rbindex.align.alignments import Alignments, join_alignments
from rbindex.matches import Spans
from rbindex.search.cover import make_spans, sizes_of

MOST_APART = 30  # bases between two alignments

Aligner: TypeAlias = Callable[[Spans], Alignments]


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


def align_rest(align: Aligner, regions: Spans, best: Alignments, shortest: int) -> Alignments:
    """The `best` of `regions`, and whatever is found beside them in parts of at least `shortest` bases."""
    parts = [best]
    while len(found := parts[-1].records):
        around = regions[found["region"]]
        left = make_spans(found["query"], around["start"], found["start"])
        regions = np.concatenate([left, make_spans(found["query"], found["end"], around["end"])])
        regions = regions[sizes_of(regions) >= shortest]
        parts.append(align(regions))
    return _rejoin(align, join_alignments(parts))
