"""The tunnels of unlike sequences: each contig of a string is one, of one copy, and both strands share its bases.

A contig lies between two N or ends. Long ones are cut at triggers, where the row is known, to keep the offsets short.
"""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Ints
from rbindex.bwt.layout import Bwt
from rbindex.bwt.rank import lf_any
from rbindex.jit import kernel
from rbindex.machine.words import set_bits
from rbindex.threads import Threads
from rbindex.tunnels.layout import (
    HAS_POSITIONS,
    HEADER_WORDS,
    IS_DEAD_END,
    IS_REVERSED,
    SITE_SHIFT,
    SITES_PER_WORD,
    SIZE_BITS,
    Triggers,
    Tunnels,
    entry_words,
    write_headers,
)
from rbindex.tunnels.tracing import new_bundles

FIRST_SITE = SITES_PER_WORD  # words of padding at both ends let a comparison overhang
FEWEST_CUTS = 2048  # their headers stay in the cache
SHORTEST_WINDOW_SHIFT = 8
TRIGGERS_AT_ONCE = 1 << 20


class Text(NamedTuple):
    """What sampling takes for these tunnels."""

    words: Ints  # the forward strands
    trigger_positions: Ints
    after_unknown: Ints  # the positions that follow each run of N


@kernel
def runs_of_unknown(bwt: Bwt) -> int:
    """N sorts last, so the suffixes at the last N of a run come first among those that start with N."""
    return lf_any(bwt, N, bwt.first_rows[N]) - bwt.first_rows[N]


def text_words(rows: int) -> int:
    return ((FIRST_SITE + rows // 2) >> SITE_SHIFT) + 3


def site_zeros(string_bounds: Ints, strings: Ints) -> Ints:
    """Position p has the site `zero + p` on a forward strand, and is the complement of `zero - p` on a reverse one."""
    forward_first, reverse_first = string_bounds[strings & -2], string_bounds[strings | 1]
    forward_zero = FIRST_SITE - forward_first // 2
    return np.where(strings & 1, forward_zero + 2 * (reverse_first - 1), forward_zero)


def _contigs(string_bounds: Ints, after_unknown: Ints) -> tuple[Ints, Ints]:
    firsts = np.sort(np.concatenate([string_bounds[:-1], after_unknown]))
    strings = np.searchsorted(string_bounds, firsts, "right") - 1
    ends = np.sort(2 * string_bounds[strings | 1] - 1 - firsts)  # where one strand starts, the other ends
    return firsts[firsts < ends], ends[firsts < ends]


@kernel
def _first_in_windows(positions: Ints, first_row: int, shift: int, cuts: Ints, rows: Ints) -> None:
    """Move each window's cut from its start to its first trigger."""
    for trigger in range(len(positions)):
        window = positions[trigger] >> shift
        if rows[window] == 0 or positions[trigger] < cuts[window]:
            cuts[window], rows[window] = positions[trigger], first_row + trigger


def _cuts(text: Text, triggers: Triggers, firsts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """A position in each window that is inside a contig, and its row or 0."""
    window = int(ends[-1]) // max(FEWEST_CUTS, len(firsts))
    shift = min(max(window.bit_length(), SHORTEST_WINDOW_SHIFT), SIZE_BITS - 1)
    cuts = np.arange(0, ends[-1], 1 << shift)
    _first_in_windows(text.trigger_positions, triggers.first_row, shift, cuts, rows := np.zeros_like(cuts))
    contig = np.searchsorted(ends, cuts, "right")
    is_inside = firsts[contig] < cuts
    return cuts[is_inside], rows[is_inside]


@kernel
def _pack(numbers: Ints, width: int, first: int, entries: Ints) -> None:
    for number in range(len(numbers)):
        set_bits(entries, (first + number) * width, numbers[number])


def single_tunnels(text: Text, triggers: Triggers, string_bounds: Ints, threads: Threads) -> Tunnels:
    """A tunnel runs leftward, from the position `high` to `low`."""
    firsts, ends = _contigs(string_bounds, text.after_unknown)
    cuts, cut_rows = _cuts(text, triggers, firsts, ends)
    lows, highs = np.sort(np.concatenate([firsts, cuts])), np.sort(np.concatenate([ends, cuts]))
    bundles, after_cut = new_bundles(np.zeros_like(lows), np.ones_like(lows)), np.searchsorted(lows, cuts)
    bundles["length"], bundles["last_row"][after_cut], bundles["first_row"][after_cut - 1] = (
        highs - lows,
        cut_rows,
        cut_rows,
    )

    addresses = HEADER_WORDS + 1 + (HEADER_WORDS + 1) * np.arange(len(lows))  # after each one's position
    words, position_bits = np.zeros(addresses[-1] + HEADER_WORDS, np.int64), int(string_bounds[-1]).bit_length()
    words[addresses - 1] = highs << (64 - position_bits)
    strings, links = np.searchsorted(string_bounds, lows, "right") - 1, np.zeros_like(lows)
    sites = site_zeros(string_bounds, strings) + np.where(strings & 1, 1 - highs, highs - 1)
    flags = HAS_POSITIONS | IS_DEAD_END | np.where(strings & 1, 0, IS_REVERSED)
    flags[after_cut] ^= IS_DEAD_END
    links[after_cut] = addresses[after_cut - 1]
    write_headers(words, addresses, bundles, links, sites + (len(words) << SITE_SHIFT), flags)

    offset_bits = int(bundles["length"].max()).bit_length()
    entry_bits = len(words).bit_length() + offset_bits + 1
    entries = np.zeros(entry_words(triggers, 0, entry_bits), np.int64)

    def write_entries(first: int) -> None:
        positions = text.trigger_positions[first : first + TRIGGERS_AT_ONCE]
        tunnel = np.searchsorted(lows, positions, "right") - 1
        _pack((addresses[tunnel] << offset_bits | (highs[tunnel] - positions)) << 1, entry_bits, first, entries)

    list(threads.map(write_entries, range(0, len(text.trigger_positions), TRIGGERS_AT_ONCE)))
    return Tunnels(
        words=np.concatenate([words, text.words]),
        position_bits=position_bits,
        are_long=1,
        triggers=triggers,
        entries=entries,
        entry_shift=0,
        entry_bits=entry_bits,
        copy_bits=0,
        offset_bits=offset_bits,
    )
