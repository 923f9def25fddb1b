"""The BWT of a batch from its prefix-free parse, at the cost of sorting the dictionary and the parse.

A phrase **owns** the suffixes of the text that start in it, before the window that it shares with the next. No owned
suffix of a phrase is a proper prefix of another, so those of the dictionary order the text's, but for equal ones. A
**group** of equal ones is ordered by what follows each use, which the parse's own suffix array tells. That matters only
where different symbols come before them. Most groups are one run.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import SENTINEL, SORT_KEY, SYMBOLS
from rbindex.arrays import Array, Bytes, Ints, Record, Records, offsets, record_type
from rbindex.bwt.layout import SUPERBLOCK_SHIFT
from rbindex.bwt.rank import count_below
from rbindex.bwt.runs import Runs, append_run, encode, new_runs
from rbindex.construction.anchors import ANCHORS_KEPT, AnchoredBwt
from rbindex.construction.sorting.parsing import MARGIN, USUAL_SPACING, WINDOW, Parse, compare_strands, write_phrase
from rbindex.construction.sorting.sais import Sorter, look_up
from rbindex.construction.sorting.strings import ANCHOR_SHIFT, NARROW
from rbindex.jit import inline, kernel
from rbindex.machine.words import get, peek, prefetch, put
from rbindex.samples import Anchors
from rbindex.threads import Stage, Threads

END = SYMBOLS  # the mark after each phrase of the dictionary
KEYS = np.append(SORT_KEY + 1, 0).astype(np.uint8)
# A suffix of the dictionary is known by its phrase, above whether it starts a group, above its kind. That is the symbol
# before it, or one of these:
WHOLE, UNOWNED = SYMBOLS, SYMBOLS + 1
KIND_MASK, STARTS_GROUP, PHRASE_SHIFT = 7, 8, 4
BLOCK = 1 << 10  # suffixes. The first row of each block is kept
AHEAD = 24
NUMBERS_PER_SYMBOL, NUMBERS_PER_USE, BYTES_PER_PHRASE = 3, 3, 96  # at the peak of each sort
SORTING_SHARE = 2 / 3  # of the time

Sort: TypeAlias = Callable[[Array, int], Array]  # the suffix array of a text of so many letters
USES = record_type("first count")  # a phrase's rows in the parse's suffix array
CURSOR = record_type("next at end symbol")  # in the uses of a phrase


class Ranked(NamedTuple):
    """The phrases as letters of the parse. The sentinels come first among those, one for each string."""

    ranks: Array  # by phrase
    is_last: Array  # by phrase: whether it ends a string
    owned: Ints  # by rank: how many suffixes it owns
    last_symbols: Bytes  # by rank: the symbol that the last of those starts with


class Sorted(NamedTuple):
    suffixes: Array  # of the dictionary, in order
    uses: Records  # by phrase
    next_rows: Array  # for each row of the parse, that of the suffix after it
    symbols_before: Bytes  # likewise, the symbol of the text before its phrase


@kernel
def _lay_out_dictionary(text: Bytes, phrases: Records, out: Bytes, starts: Ints) -> None:
    """Both strands of each phrase. A palindrome's second is empty."""
    at = 0
    for phrase in range(2 * len(phrases)):
        starts[phrase], own = at, phrases[phrase >> 1]
        if phrase & 1 == 0 or compare_strands(text, 8 * own.start, own.length):
            at = write_phrase(text, phrases, phrase, out, at)
        out[at], at = END, at + 1
    starts[-1] = at


@kernel
def _to_keys(text: Bytes, keys: Array) -> None:
    for at in range(len(keys)):
        put(keys, at, peek(KEYS, peek(text, at)))


@kernel
def _note_predecessors(order: Array, first: int, end: int, before: Array) -> None:
    for row in range(first, end):
        prefetch(before, get(order, min(row + AHEAD, end - 1)))
        put(before, get(order, row), get(order, row - 1) if row else -1)


@kernel
def _describe_suffixes(text: Bytes, starts: Ints, first: int, end: int, before: Array) -> None:
    """Replace each suffix's predecessor with its description.

    As in Kasai's algorithm, a suffix shares with its predecessor all but one of the symbols that the last one did. So
    even a huge phrase takes linear time.
    """
    last = starts[end] - 1
    for phrase in range(first, end):
        start, stop, shared = starts[phrase], starts[phrase + 1] - 1, 0
        owned_end = stop if stop == start or peek(text, stop - 1) == SENTINEL else stop - WINDOW
        for at in range(start, owned_end):
            prefetch(text, get(before, min(at + AHEAD, last)))
            other = get(before, at)
            while at + shared <= stop and peek(text, at + shared) == peek(text, other + shared):
                shared += 1
            kind = peek(text, at - 1) if at > start else UNOWNED if peek(text, at) == SENTINEL else WHOLE
            put(before, at, phrase << PHRASE_SHIFT | STARTS_GROUP * (at + shared <= stop) | kind)
            shared = max(shared - 1, 0)
        for at in range(owned_end, stop + 1):
            put(before, at, STARTS_GROUP | UNOWNED)


@kernel
def _rank_phrases(suffixes: Array, rank: int, ranks: Array) -> int:
    for row in range(len(suffixes)):
        if get(suffixes, row) & KIND_MASK == WHOLE:
            put(ranks, get(suffixes, row) >> PHRASE_SHIFT, rank)
            rank += 1
    return rank


def _ranked(suffixes: Array, text: Bytes, starts: Ints, strings: int) -> Ranked:
    lengths, ranks = np.diff(starts) - 1, np.zeros(len(starts) - 1, suffixes.dtype)
    is_first, is_last = text[starts[:-1]] == SENTINEL, text[starts[1:] - 2] == SENTINEL
    first_unranked = _rank_phrases(suffixes, strings, ranks)
    letters = first_unranked + int(np.count_nonzero(is_first))
    ranks[is_first] = np.arange(first_unranked, letters)  # only a sentinel comes before these, so any order will do
    real, palindromes, overlaps = np.flatnonzero(lengths), np.flatnonzero(lengths == 0), WINDOW * ~is_last
    ranks[palindromes] = ranks[palindromes - 1]
    owned, last_symbols = np.zeros(letters, np.int64), np.zeros(letters, np.uint8)
    owned[ranks[real]] = (lengths - is_first - overlaps)[real]
    last_symbols[ranks[real]] = text[(starts[1:] - 2 - overlaps)[real]]
    return Ranked(ranks, is_last, owned, last_symbols)


def _sort_dictionary(parse: Parse, strings: int, number: type, sort: Sort, threads: Threads) -> tuple[Array, Ranked]:
    """The descriptions of its suffixes, in order."""
    text, starts = np.empty(parse.symbols + MARGIN, np.uint8), np.empty(2 * parse.phrase_count + 1, np.int64)
    _lay_out_dictionary(parse.text, parse.phrases, text, starts)
    keys: Array = np.empty(starts[-1], number)
    _to_keys(text, keys)
    order = sort(keys, SYMBOLS + 1)
    threads.in_shares(lambda first, end: _note_predecessors(order, first, end, keys), len(order))
    threads.in_shares(lambda first, end: _describe_suffixes(text, starts, first, end, keys), len(starts) - 1)
    threads.in_shares(lambda first, end: look_up(keys, order[first:end]), len(order))
    return order, _ranked(order, text, starts, strings)


@kernel
def _lay_out_parse(uses: Array, ranks: Array, is_last: Array, text: Array) -> None:
    """Each sequence's phrases and a sentinel, then those of its other strand."""
    first = string = 0
    for last in range(len(uses)):
        if is_last[get(uses, last)]:
            count, at = last + 1 - first, 2 * first + string
            for use in range(count):
                put(text, at + use, get(ranks, get(uses, first + use)))
                put(text, at + count + 1 + use, get(ranks, get(uses, last - use) ^ 1))
            put(text, at + count, string)
            put(text, at + 2 * count + 1, string + 1)
            first, string = last + 1, string + 2


@kernel
def _choose_anchors(text: Array, owned: Ints, strings: int, shift: int, places: Ints, positions: Ints) -> int:
    """Mark the phrase before the first that starts in each window of the text."""
    position = count = 0
    window = -1
    for at in range(len(text) - 1):
        position += get(owned, get(text, at))
        if position >> shift > window and min(get(text, at), get(text, at + 1)) >= strings:
            places[count], positions[count], count, window = at + 1, position, count + 1, position >> shift
            put(text, at, ~get(text, at))
    return count


@kernel
def _to_bwt(text: Array, places: Ints, first: int, end: int, order: Array, anchor_rows: Ints) -> None:
    for row in range(first, end):
        prefetch(text, get(order, min(row + AHEAD, end - 1)) - 1)
        at = get(order, row)
        before = get(text, at - 1) if at else get(text, len(text) - 1)
        if before < 0:
            anchor_rows[count_below(places, at)] = row
        put(order, row, max(before, ~before))


@kernel
def _invert(bwt: Array, heads: Ints, last_symbols: Bytes, next_rows: Array, symbols: Bytes) -> None:
    for row in range(len(bwt)):
        coming = get(bwt, min(row + AHEAD, len(bwt) - 1))
        prefetch(heads, get(bwt, min(row + 2 * AHEAD, len(bwt) - 1)))
        prefetch(next_rows, get(heads, coming))
        prefetch(last_symbols, coming)
        rank = get(bwt, row)
        put(next_rows, get(heads, rank), row)
        put(heads, rank, get(heads, rank) + 1)
        put(symbols, row, peek(last_symbols, rank))


@kernel
def _count(text: Array, counts: Ints) -> None:
    for at in range(len(text)):
        put(counts, get(text, at), get(counts, get(text, at)) + 1)


def _sort_uses(
    parse: Parse,
    suffixes: Array,
    ranked: Ranked,
    strings: int,
    anchors: Anchors,
    shift: int,
    sort: Sort,
    threads: Threads,
) -> tuple[Sorted, Ints, int]:
    """Also gives each rank's first row in the parse, and how many `anchors` it filled, with rows of the parse."""
    text, counts = np.empty(2 * parse.use_count + strings, suffixes.dtype), np.zeros(len(ranked.owned), np.int64)
    lay_out = functools.partial(_lay_out_parse, parse.uses, ranked.ranks, ranked.is_last, text)
    lay_out()
    _count(text, counts)
    order, firsts = sort(text, len(counts)), offsets(counts)
    lay_out()  # the sorter may spoil it
    places = np.empty_like(anchors.rows)
    places = places[: _choose_anchors(text, ranked.owned, strings, shift, places, anchors.positions)]
    threads.in_shares(lambda first, end: _to_bwt(text, places, first, end, order, anchors.rows), len(text))
    work = Sorted(suffixes, np.empty(len(ranked.ranks), USES), text, np.empty(len(text), np.uint8))
    work.uses["first"], work.uses["count"] = firsts[ranked.ranks], counts[ranked.ranks]
    _invert(order, firsts.copy(), ranked.last_symbols, work.next_rows, work.symbols_before)
    return work, firsts, len(places)


@inline
def _rows_of(work: Sorted, at: int) -> int:
    prefetch(work.uses, get(work.suffixes, min(at + AHEAD, len(work.suffixes) - 1)) >> PHRASE_SHIFT)
    suffix = get(work.suffixes, at)
    return work.uses[np.uint64(suffix >> PHRASE_SHIFT)].count * (suffix & KIND_MASK != UNOWNED)


@kernel
def _count_rows(work: Sorted, first: int, end: int, ranks: Array, block_rows: Ints, phrase_rows: Ints) -> None:
    """Also notes by rank the block of each whole phrase, and its first row within that."""
    for at in range(first, end):
        if get(work.suffixes, at) & KIND_MASK == WHOLE:
            rank = get(ranks, get(work.suffixes, at) >> PHRASE_SHIFT)
            phrase_rows[0, rank], phrase_rows[1, rank] = at // BLOCK, block_rows[at // BLOCK]
        put(block_rows, at // BLOCK, get(block_rows, at // BLOCK) + _rows_of(work, at))


@inline
def _append(runs: Runs, count: int, symbol: int, row: int, length: int, lo: int, hi: int) -> int:
    inside = min(row + length, hi) - max(row, lo)
    return append_run(runs, count, symbol, inside) if inside > 0 else count


@inline
def _move(source: Record, target: Record) -> None:
    target.next, target.at, target.end, target.symbol = source.next, source.at, source.end, source.symbol


@inline
def _sift_down(heap: Records, size: int, place: int) -> None:
    """Put the cursor at `heap[0]` into the hole at `place`. The heap lies from 1 to `size`."""
    while 2 * place <= size:
        child = 2 * place
        child += child < size and heap[np.uint64(child + 1)].next < heap[np.uint64(child)].next
        if heap[0].next < heap[np.uint64(child)].next:
            break
        _move(heap[np.uint64(child)], heap[np.uint64(place)])
        place = child
    _move(heap[0], heap[np.uint64(place)])


@inline
def _merge_uses(
    work: Sorted, first: int, end: int, heap: Records, row: int, lo: int, hi: int, runs: Runs, count: int
) -> int:
    """Append a group whose symbols differ. Its phrases take turns, as the suffixes that follow them come."""
    size, own = end - first, heap[0]
    for place in range(size, 0, -1):
        suffix = get(work.suffixes, first + place - 1)
        uses = work.uses[np.uint64(suffix >> PHRASE_SHIFT)]
        own.next, own.at, own.end = get(work.next_rows, uses.first), uses.first, uses.first + uses.count
        own.symbol = suffix & KIND_MASK
        _sift_down(heap, size, place)
    while size and row < hi:
        _move(heap[1], own)
        at = own.end
        if size > 1:
            at, rival = own.at + 1, min(heap[2].next, heap[np.uint64(min(3, size))].next)
            while at < own.end and get(work.next_rows, at) < rival:
                at += 1
        count, row = _append(runs, count, own.symbol, row, at - own.at, lo, hi), row + at - own.at
        if at < own.end:
            own.next, own.at = get(work.next_rows, at), at
        else:
            _move(heap[np.uint64(size)], own)
            size -= 1
        _sift_down(heap, size, 1)
    return count


@kernel
def _write_runs(work: Sorted, at: int, row: int, lo: int, hi: int, heap: Records, runs: Runs) -> int:
    """The runs of rows `lo` to `hi`, from a suffix that starts at `row`, which is no later."""
    suffixes, count = work.suffixes, 0
    while not get(suffixes, at) & STARTS_GROUP:
        at, row = at - 1, row - _rows_of(work, at - 1)
    while row < hi:
        kind, end, rows, is_mixed = get(suffixes, at) & KIND_MASK, at + 1, _rows_of(work, at), False
        while end < len(suffixes) and not get(suffixes, end) & STARTS_GROUP:
            is_mixed |= get(suffixes, end) & KIND_MASK != kind
            end, rows = end + 1, rows + _rows_of(work, end)
        if kind == WHOLE:
            first = work.uses[np.uint64(get(suffixes, at) >> PHRASE_SHIFT)].first - row
            for own in range(max(row, lo), min(row + rows, hi)):
                count = append_run(runs, count, peek(work.symbols_before, first + own), 1)
        elif is_mixed and row + rows > lo:
            count = _merge_uses(work, at, end, heap, row, lo, hi, runs, count)
        else:
            count = _append(runs, count, kind, row, rows, lo, hi)
        at, row = end, row + rows
    return count


class Size(NamedTuple):
    """Of a parse, on both strands."""

    symbols: int  # in the dictionary
    phrases: int
    uses: int  # with the sentinels

    def number_type(self, narrow: int = NARROW) -> type:
        return np.int32 if max(self.symbols, self.uses, self.phrases << PHRASE_SHIFT) <= narrow else np.int64

    def memory_to_sort(self) -> int:
        """Beyond the parse itself."""
        width = 4 if self.number_type() == np.int32 else 8
        dictionary = (NUMBERS_PER_SYMBOL * width + 1) * self.symbols
        return max(dictionary, width * (self.symbols + NUMBERS_PER_USE * self.uses)) + BYTES_PER_PHRASE * self.phrases


def size_of(parse: Parse, strings: int, more_symbols: int = 0) -> Size:
    """What it would be with `more_symbols` of new sequence."""
    more = more_symbols // USUAL_SPACING
    symbols = parse.symbols + more_symbols + (WINDOW + 1) * more
    return Size(symbols, 2 * parse.phrase_count + strings + more, 2 * parse.use_count + strings + more)


def sort_parse(
    parse: Parse,
    string_bounds: Ints,
    sorter: Sorter,
    threads: Threads,
    narrow: int = NARROW,
    anchor_shift: int = ANCHOR_SHIFT,
    superblock_shift: int = SUPERBLOCK_SHIFT,
) -> AnchoredBwt:
    strings, rows = len(string_bounds) - 1, int(string_bounds[-1])
    size = size_of(parse, strings)
    rows_per_letter = rows * SORTING_SHARE / (size.symbols + size.uses)

    def sort(text: Array, letters: int) -> Array:
        def report(share: float) -> None:
            threads.report(Stage.SORTING, share * len(text) * rows_per_letter)

        order = np.empty_like(text)
        list(threads.map(lambda own: sorter.sort(own, letters, order, report), [text]))  # so that Ctrl-C is heard
        return order

    suffixes, ranked = _sort_dictionary(parse, strings, size.number_type(narrow), sort, threads)
    shift = max(anchor_shift, (rows // ANCHORS_KEPT).bit_length() - 1)
    anchors = Anchors(*np.empty((2, (rows >> shift) + 1), np.int64))
    work, firsts, found = _sort_uses(parse, suffixes, ranked, strings, anchors, shift, sort, threads)

    blocks, phrase_rows = np.zeros(-(-len(suffixes) // BLOCK), np.int64), np.zeros((2, len(firsts)), np.int64)
    threads.in_shares(lambda lo, hi: _count_rows(work, lo, hi, ranked.ranks, blocks, phrase_rows), len(suffixes), BLOCK)
    block_rows, ranks = offsets(blocks), np.searchsorted(firsts, anchors.rows[:found], "right") - 1
    anchor_rows = block_rows[phrase_rows[0, ranks]] + phrase_rows[1, ranks] + anchors.rows[:found] - firsts[ranks]

    def runs_in(lo: int, hi: int) -> Runs:
        threads.report(Stage.SORTING, (1 - SORTING_SHARE) * (hi - lo))
        block, runs = int(np.searchsorted(block_rows[:-1], lo, "right")) - 1, new_runs(hi - lo)
        heap = np.empty(len(work.uses) + 1, CURSOR)
        return runs[: _write_runs(work, block * BLOCK, int(block_rows[block]), lo, hi, heap, runs)]

    bwt = encode(rows, runs_in, threads, superblock_shift=superblock_shift)
    return AnchoredBwt(bwt, Anchors(anchor_rows, anchors.positions[:found]), string_bounds)
