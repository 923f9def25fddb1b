"""The recurrence by ropebwt3's rules, for those who need its end-to-end answers.

They lose distant haplotypes in two ways. A score must stay above 0, as in a local alignment, so differences near the
query's right end are fatal. And a gap opens anywhere, so the best haplotype's gapped variants crowd the band.
"""

from rbindex.align.alignments import DELETION, KIND_SHIFT, MISMATCH, add_edit
from rbindex.align.bwasw.recurrence import Cell, Cells, Matrix, insert, node_of, offer, ranked
from rbindex.alphabet import N
from rbindex.arrays import Ints
from rbindex.jit import inline, rare


@inline
def _take_base(matrix: Matrix, cell: Cell, base: int, at: int) -> None:
    """An N against an N costs a mismatch, but is no edit."""
    scoring, node = matrix.scoring, node_of(matrix, cell)
    for child in range(node.count):
        symbol, lo, hi = node.children[child, 0], node.children[child, 1], node.children[child, 2]
        score, edit = cell.h + (scoring.match if symbol == base < N else -scoring.mismatch), cell.h_edit
        if score > matrix.band.state[0].floor:
            edit = edit if symbol == base else add_edit(matrix.traceback, edit, at, MISMATCH << KIND_SHIFT | symbol)
            offer(matrix.band, lo, hi, score, edit, False)


@inline
def _enter(scores: Ints, score: int) -> None:
    """Into a list that is kept best first, in place of its last."""
    place = len(scores) - 1
    if score > scores[place]:
        while place and scores[place - 1] < score:
            scores[place], place = scores[place - 1], place - 1
        scores[place] = score


@inline
def _add_deletions(matrix: Matrix, at: int) -> None:
    """Depth first from the best cell, for as long as a deletion would be among the band's best scores.

    Its score counts among those even if its cell is there already. On the stack, H is that of a cell's next deletion.
    """
    scoring, band, stack = matrix.scoring, matrix.band.state[0], matrix.deleting
    scores, size, row_number = matrix.scores[: band.width], band.size, matrix.state[0].row_number
    for place in range(band.width):
        scores[place] = ranked(matrix.band, place).h if place < size else band.floor
    for place in range(size):
        stack[size - 1 - place] = ranked(matrix.band, place)
        stack[size - 1 - place].h -= scoring.gap_open + scoring.gap_extend
    while size:
        size -= 1
        score, earlier = stack[size].h, stack[size].h_edit
        if score <= scores[-1]:
            continue
        node = node_of(matrix, stack[size])
        if node.row_number == row_number and node.f >= score:
            continue
        node.row_number, node.f = row_number, score
        for child in range(min(node.count, len(stack) - size)):
            deleted, size = stack[size], size + 1
            deleted.lo, deleted.hi = node.children[child, 1], node.children[child, 2]
            deleted.h = score - scoring.gap_extend
            deleted.h_edit = add_edit(matrix.traceback, earlier, at, DELETION << KIND_SHIFT | node.children[child, 0])
            _enter(scores, score)
            if score > band.floor:
                offer(matrix.band, deleted.lo, deleted.hi, score, deleted.h_edit, False)


@rare
def fill_band_like_ropebwt3(matrix: Matrix, row: Cells, base: int, at: int, width: int, floor: int) -> None:
    """As `fill_band`."""
    band = matrix.band.state[0]
    matrix.state[0].row_number += 1
    band.size, band.width, band.floor = 0, width, max(0, floor)
    for cell in row:
        _take_base(matrix, cell, base, at)
        insert(matrix, cell, True, at)
    _add_deletions(matrix, at)
