"""Chooses among the tunnels of like genomes, links them and lays them out: positions, header, bases."""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Array, Ints, Records, offsets
from rbindex.bwt.layout import Bwt
from rbindex.construction.tunnelling.graph import find_tunnels
from rbindex.construction.tunnelling.headers import write_headers
from rbindex.construction.tunnelling.intervals import split
from rbindex.construction.tunnelling.spelling import spell
from rbindex.threads import Threads
from rbindex.tunnels import (
    END_PADDING,
    FORKS,
    HAS_POSITIONS,
    HEADER_WORDS,
    NO_TUNNEL,
    NO_TUNNELS,
    SITE_SHIFT,
    TEXT,
    Triggers,
    Tunnels,
    entry_words,
    trigger_count,
)

LONG = 200  # bases, on average: a read then mostly lies in one
TEXT_IN_WIDEST = 0.003
MOST_WORDS = (1 << 31) - 2 * HEADER_WORDS  # a link has half a word
LINKS_AT_ONCE = 1 << 18


class Room(NamedTuple):
    words: int
    for_positions: int  # of those, where tunnels are short


def entry_shift_for(copies: float) -> int:
    """So that a tunnel of the usual width has an entry at each of its triggers."""
    return int(copies).bit_length() - 1


def _best(worth: Array, words: Ints, room: int) -> Array:
    """Which are worth most for their size, of all that fit together."""
    order, is_chosen = np.argsort(-worth / words, kind="stable"), np.zeros(len(words), bool)
    is_chosen[order[: np.searchsorted(words[order].cumsum(), room, "right")]] = True
    return is_chosen


def _own_words(bundles: Records) -> Ints:
    return HEADER_WORDS - (-bundles["length"].astype(np.int64) >> SITE_SHIFT)


def _links(bwt: Bwt, bundles: Records, addresses: Ints, threads: Threads) -> tuple[Ints, Array]:
    """For each, the tunnel that takes all its rows; or else those of its two widest branches, and that it forks."""
    first_rows, end_rows = np.array(bundles["first_row"]), bundles["first_row"] + bundles["width"]

    def holding(rows: Ints, widths: Ints) -> Ints:
        found = (np.searchsorted(first_rows, rows, "right") - 1).clip(0)
        holds = (widths > 0) & (first_rows[found] <= rows) & (rows + widths <= end_rows[found])
        return np.where(holds, addresses[found], NO_TUNNEL)

    def link_from(first: int) -> tuple[Ints, Array]:
        own = bundles[first : first + LINKS_AT_ONCE]
        links = holding(own["last_row"], own["width"])
        forks = links == NO_TUNNEL
        rows, widths = (part[:, :N] for part in split(bwt, own["last_row"][forks], own["width"][forks]))
        widest = np.argsort(-widths, axis=1, kind="stable")[:, :2]
        branches = holding(np.take_along_axis(rows, widest, 1), np.take_along_axis(widths, widest, 1))
        links[forks] = branches[:, 0] | branches[:, 1] << 32
        return links, forks

    links, forks = zip(*threads.map(link_from, range(0, len(bundles), LINKS_AT_ONCE)), strict=True)
    return np.concatenate(links), np.concatenate(forks)


def _without_widest(bundles: Records) -> Records:
    """A few repeats would make every entry longer."""
    bits = np.frexp(bundles["width"] - 1)[1]
    text_up_to = np.bincount(bits, bundles["width"] * bundles["length"], minlength=1).cumsum()
    return bundles[bits <= np.searchsorted(text_up_to, text_up_to[-1] * (1 - TEXT_IN_WIDEST))]


def _choose(bundles: Records, spacing: float, position_bits: int, room: Room) -> tuple[Records, Ints, bool]:
    """The bundles to keep, the words of each one's positions, and whether they are long."""
    own_words, listed_words = _own_words(bundles), -(-bundles["width"] * position_bits // 64)
    # Reads come more often from an allele with many copies, but not from a species with many. Without a tunnel, a
    # match also waits for the next trigger.
    steps_saved = np.sqrt(bundles["width"]) * (bundles["length"] + spacing)
    words, for_positions = min(room.words, MOST_WORDS), min(room.for_positions, MOST_WORDS // 2)
    if int(bundles["width"] @ (bundles["length"] - LONG)) >= 0:
        chosen = _best(steps_saved, own_words + listed_words, words)
        return bundles[chosen], listed_words[chosen], True
    chosen = _best(steps_saved, own_words, words - for_positions)
    bundles, listed_words = bundles[chosen], listed_words[chosen]
    return bundles, listed_words * _best(bundles["length"] * listed_words, listed_words, for_positions), False


def shared_tunnels(bwt: Bwt, triggers: Triggers, copies: float, room: Room, threads: Threads) -> Tunnels:
    """The best tunnels that fit. Their positions are left for sampling to write."""
    spacing, position_bits = bwt.rows / trigger_count(triggers), bwt.rows.bit_length()
    found, phrases = find_tunnels(bwt, triggers, copies, threads)
    bundles, listed_words, are_long = _choose(_without_widest(found), spacing, position_bits, room)
    if not len(bundles):
        return NO_TUNNELS
    starts = HEADER_WORDS + offsets(listed_words + _own_words(bundles))
    addresses = starts[:-1] + listed_words

    entry_shift = entry_shift_for(copies)
    copy_bits = max(1, int(bundles["width"].max() - 1).bit_length())
    offset_bits = int(bundles["length"].max()).bit_length()
    entry_bits = max(int(starts[-1]).bit_length() + copy_bits + offset_bits, position_bits) + 1
    tunnels = Tunnels(
        words=np.zeros(starts[-1] + END_PADDING, np.int64),
        position_bits=position_bits,
        are_long=int(are_long),
        triggers=triggers,
        entries=np.zeros(entry_words(triggers, entry_shift, entry_bits), np.int64),
        entry_shift=entry_shift,
        entry_bits=entry_bits,
        copy_bits=copy_bits,
        offset_bits=offset_bits,
    )
    links, forks = _links(bwt, bundles, addresses, threads)
    write_headers(tunnels.words, addresses, bundles, links, (addresses + HEADER_WORDS) << SITE_SHIFT, FORKS * forks)
    numbers, of_all = np.searchsorted(found["first_row"], bundles["first_row"]), np.full(len(found), NO_TUNNEL)
    of_all[numbers] = addresses
    has_entry = spell(tunnels, phrases, of_all)[numbers]
    tunnels.words[addresses + TEXT] |= HAS_POSITIONS * ((listed_words > 0) & has_entry)
    return tunnels
