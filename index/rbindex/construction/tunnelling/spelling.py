"""Walks each tunnel once, to write its bases and its triggers' entries."""

from typing import NamedTuple

from rbindex.arrays import Ints, Record, Records
from rbindex.bwt.eight import step_eight
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import aim, lf, symbol_at
from rbindex.jit import inline, kernel
from rbindex.machine.bits import set_bits
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.search.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.search.tunnels.headers import first_row_of, length_of, width_of
from rbindex.search.tunnels.triggers import is_trigger
from rbindex.threads import Threads
from rbindex.tunnels import HEADER_WORDS, SITE_SHIFT, SITES_PER_WORD, Tunnels

# A walk gathers `planes` of bases, up to and with the offset `last`.
WALKS = lane_columns("row block offset last planes number")
TUNNELS_AT_ONCE = 1 << 14


class Spelling(NamedTuple):
    bwt: Bwt
    tunnels: Tunnels
    addresses: Ints
    has_entry: Ints


@inline
def _planes_of(symbol: Vector, offset: Vector) -> Vector:
    base = symbol ^ 3
    return ((base & 1) | (base & 2) << (SITES_PER_WORD - 1)) << (offset & (SITES_PER_WORD - 1))


@inline
def _begin_word(work: Spelling, walks: Record, lane: int) -> bool:
    length = length_of(work.tunnels, work.addresses[walks.number[lane]])
    walks.planes[lane], walks.last[lane] = 0, min(length, walks.offset[lane] + SITES_PER_WORD) - 1
    return walks.offset[lane] < length


@inline
def _begin(work: Spelling, walks: Record, lane: int, number: int) -> None:
    walks.row[lane], walks.offset[lane] = first_row_of(work.tunnels, work.addresses[number]), 0
    walks.number[lane] = number
    _begin_word(work, walks, lane)
    aim(work.bwt, walks.row[lane])


@inline
def _glide(work: Spelling, walks: Record, group: int, is_busy: Vector) -> Vector:
    row, offset = load_vector(walks.row, group), load_vector(walks.offset, group)
    symbol, next_row = step_eight(work.bwt, row, load_vector(walks.block, group))
    moves = is_busy & (offset < load_vector(walks.last, group)) & (is_trigger(work.tunnels.triggers, row) ^ -1)
    store_where(moves, walks.row, group, next_row)
    store_where(moves, walks.offset, group, offset + 1)
    store_where(moves, walks.planes, group, load_vector(walks.planes, group) | _planes_of(symbol, offset))
    aim(work.bwt, next_row)
    return moves


@inline
def _write_entries(work: Spelling, number: int, row: int, offset: int) -> None:
    tunnels, tunnel = work.tunnels, work.addresses[number]
    first, shift = row - tunnels.triggers.first_row, tunnels.entry_shift
    for entry in range(-(-first >> shift), -(-(first + width_of(tunnels, tunnel)) >> shift)):
        place = (tunnel << tunnels.copy_bits | ((entry << shift) - first)) << tunnels.offset_bits | offset
        set_bits(tunnels.entries, entry * tunnels.entry_bits, place << 1)
        work.has_entry[number] = True


@inline
def _step(work: Spelling, walks: Record, lane: int) -> bool:
    row, offset, number = walks.row[lane], walks.offset[lane], walks.number[lane]
    if is_trigger(work.tunnels.triggers, row):
        _write_entries(work, number, row, offset)
    symbol = symbol_at(work.bwt, row)
    walks.row[lane], walks.offset[lane] = lf(work.bwt, symbol, row), offset + 1
    walks.planes[lane] |= _planes_of(symbol, offset)
    aim(work.bwt, walks.row[lane])
    if offset < walks.last[lane]:
        return True
    work.tunnels.words[work.addresses[number] + HEADER_WORDS + (offset >> SITE_SHIFT)] = walks.planes[lane]
    return _begin_word(work, walks, lane)


_run_walks = interleaved(_begin, fetch_rows, _glide, _step)


@kernel
def _spell(work: Spelling, lanes: Records, first: int, end: int) -> None:
    _run_walks(work, lanes, first, end)


def spell(work: Spelling, threads: Threads) -> None:
    def spell_from(first: int) -> None:
        _spell(work, new_lanes(WALKS), first, min(len(work.addresses), first + TUNNELS_AT_ONCE))

    list(threads.map(spell_from, range(0, len(work.addresses), TUNNELS_AT_ONCE)))
