"""Finds a pangenome's jumps, and with them which beacons need no position of their own.

The first row that is in no jump yet leads a window of rows leftward. Rows that spell something else drop out. If enough
arrive at the next beacon, they make a jump. A member's position follows from its landing's, so only the other rows keep
one, and the members of every so-manyth jump: a subsampled r-index of the phrases.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Ints, Record, Records, frozen
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, extend, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.planes import WINDOW
from rbindex.machine.vectors import Vector
from rbindex.machine.words import popcount, shift_down, trailing_zeros
from rbindex.samples import ENTRY_ROWS_SHIFT, SCATTER, Beacons, entry_count
from rbindex.search.beacons import is_beacon
from rbindex.search.jumps import HEADER, JUMP_ROWS, LENGTH_BITS, LONGEST_PHRASE, MEMBERS, PHRASE, ROW_BITS, words_for
from rbindex.search.lanes import LANES, fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.threads import Threads

FEWEST_MEMBERS = 12  # for fewer, positions take less room than a jump
ROWS_BEFORE_LEADER = 12  # a window starts early, as an interval may begin with a few rows of another phrase
JUMPS_PER_SAMPLE = 8  # the members of one jump in so many keep their positions
SEGMENT_ROWS = 1 << 12  # a lane's task
BATCH_ROWS = 4 * LANES * SEGMENT_ROWS
DRAFTS_PER_SEGMENT = SEGMENT_ROWS // FEWEST_MEMBERS + JUMP_ROWS
DRAFT = np.dtype([("first", "<i8"), ("size", "<i8"), ("words", "<i8", PHRASE + LONGEST_PHRASE // WINDOW + 1)])

# The window from beacon `first` is now the rows `row` to `hi`, with the leader `rank` rows in. `members` and `settled`
# have a bit for each row of the window: those still in it, and those that need no more looking at.
WALKS = lane_columns("row hi block rank first members settled length end draft")
Walks: TypeAlias = Record
Drafts: TypeAlias = Records


class Drafting(NamedTuple):
    bwt: Bwt
    beacons: Beacons
    first: int  # of the batch
    drafts: Drafts


@inline
def _lead(work: Drafting, walks: Walks, lane: int, leader: int) -> None:
    beacons, first = work.beacons, max(0, leader - ROWS_BEFORE_LEADER)
    size = min(JUMP_ROWS, beacons.end_row - beacons.first_row - first)
    still_settled = walks.settled[lane] >> min(first - walks.first[lane], JUMP_ROWS)
    before_leader = (1 << (leader - first)) - 1
    walks.settled[lane] = still_settled | before_leader
    walks.row[lane], walks.hi[lane] = beacons.first_row + first, beacons.first_row + first + size
    walks.first[lane], walks.rank[lane], walks.length[lane] = first, leader - first, 0
    walks.members[lane] = shift_down(-1, 64 - size)


@inline
def _begin(work: Drafting, walks: Walks, lane: int, segment: int) -> None:
    leader = work.first + segment * SEGMENT_ROWS
    walks.end[lane] = min(leader + SEGMENT_ROWS, work.beacons.end_row - work.beacons.first_row)
    walks.draft[lane], walks.first[lane], walks.settled[lane] = segment * DRAFTS_PER_SEGMENT, 0, 0
    _lead(work, walks, lane, leader)


@inline
def _glide(work: Drafting, walks: Walks, group: int, is_busy: Vector) -> Vector:
    """Moves no lane, since each step has a base to write in a place of its own."""
    return is_busy & 0


@inline
def _drop_others(bwt: Bwt, walks: Walks, lane: int, symbol: int) -> None:
    unseen, leader = walks.members[lane], walks.row[lane] + walks.rank[lane]
    for row in range(walks.row[lane], walks.hi[lane]):
        bit = unseen & -unseen
        unseen ^= bit
        if symbol_at(bwt, row) != symbol:
            walks.members[lane] ^= bit
            walks.rank[lane] -= row < leader


@inline
def _step(work: Drafting, walks: Walks, lane: int) -> bool:
    draft, length = work.drafts[walks.draft[lane]], walks.length[lane]
    symbol = symbol_at(work.bwt, walks.row[lane] + walks.rank[lane])
    lo, hi = extend(work.bwt, symbol & 3, walks.row[lane], walks.hi[lane])
    if symbol >= N or hi - lo < walks.hi[lane] - walks.row[lane]:
        _drop_others(work.bwt, walks, lane, symbol)
    if (
        symbol < N
        and length < LONGEST_PHRASE
        and popcount(walks.members[lane] & ~walks.settled[lane]) >= FEWEST_MEMBERS
    ):
        (word, place), base = divmod(length, WINDOW), symbol ^ 3  # as a forward search has it
        planes = (base & 1) | (base >> 1) << WINDOW
        draft.words[PHRASE + word] = (draft.words[PHRASE + word] if place else 0) | planes << place
        walks.row[lane], walks.hi[lane], walks.length[lane] = lo, hi, length + 1
        aim(work.bwt, lo)
        if not (is_beacon(work.beacons, lo) and hi <= work.beacons.end_row):
            return True
        landing_and_length = (lo - work.beacons.first_row) << LENGTH_BITS | (length + 1)
        draft.words[HEADER] = landing_and_length << ROW_BITS | walks.first[lane] % (1 << ROW_BITS)
        draft.words[MEMBERS], draft.first, draft.size = walks.members[lane], walks.first[lane], words_for(length + 1)
        walks.draft[lane] += 1
    walks.settled[lane] |= walks.members[lane]
    leader = walks.first[lane] + trailing_zeros(~walks.settled[lane])
    if leader < walks.end[lane]:
        _lead(work, walks, lane, leader)
    return leader < walks.end[lane]


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _draft(work: Drafting, lanes: Records, segments: int) -> None:
    _run_walks(work, lanes, 0, segments)


@kernel
def _enter(drafts: Drafts, jumps: Ints, entries: Ints) -> None:
    """Lay the drafts end to end. Count each entry's words, and strike off the members that need no position."""
    at = 0
    for number in range(len(drafts)):
        draft = drafts[number]
        for word in range(draft.size):
            jumps[at + word] = draft.words[word]
        at += draft.size
        entry, offset = divmod(draft.first, 1 << ENTRY_ROWS_SHIFT)
        entries[entry + 1, 1] += draft.size
        if shift_down(draft.words[HEADER] * SCATTER, 32) % JUMPS_PER_SAMPLE:
            entries[entry, 0] &= ~(draft.words[MEMBERS] << offset)
            entries[entry + 1, 0] &= ~(draft.words[MEMBERS] >> 1 >> (63 - offset))


@kernel
def _add_up(entries: Ints) -> None:
    positions = words = 0
    for entry in range(len(entries)):
        words += entries[entry, 1]
        entries[entry, 1] = positions << 32 | words
        positions += popcount(entries[entry, 0])


def with_jumps(bwt: Bwt, beacons: Beacons, threads: Threads) -> Beacons:
    count = beacons.end_row - beacons.first_row

    def drafts_from(first: int) -> Drafts:
        segments = -(-min(BATCH_ROWS, count - first) // SEGMENT_ROWS)
        work = Drafting(bwt=bwt, beacons=beacons, first=first, drafts=np.zeros(segments * DRAFTS_PER_SEGMENT, DRAFT))
        _draft(work, new_lanes(WALKS), segments)
        return work.drafts[work.drafts["size"] > 0]

    entries, parts = np.zeros((entry_count(count), 2), np.int64), []
    whole_entries, more_rows = divmod(count, 1 << ENTRY_ROWS_SHIFT)
    entries[:whole_entries, 0], entries[whole_entries, 0] = -1, (1 << more_rows) - 1
    for drafts in threads.map(drafts_from, range(0, count, BATCH_ROWS)):
        parts.append(np.empty(drafts["size"].sum(), np.int64))
        _enter(drafts, parts[-1], entries)
    _add_up(entries)
    return beacons._replace(directory=frozen(entries.ravel()), jumps=frozen(np.concatenate(parts)))
