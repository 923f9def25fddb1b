"""Chooses which tunnels of like genomes to keep and which get lists, and lays each out: list, header, bases."""

from typing import NamedTuple

import numpy as np

from rbindex.alphabet import N
from rbindex.arrays import Array, Ints, Records, offsets
from rbindex.bwt.layout import Bwt
from rbindex.bwt.walks import fork_each
from rbindex.jit import kernel
from rbindex.threads import Threads
from rbindex.tunnels.layout import (
    END_PADDING,
    FORKS,
    HAS_GENOMES,
    HAS_POSITIONS,
    HEADER_WORDS,
    NO_TUNNEL,
    NO_TUNNELS,
    SITE_SHIFT,
    Triggers,
    Tunnels,
    entry_words,
    genome_bits_for,
    trigger_count,
    write_headers,
)
from rbindex.tunnels.tracing import find_tunnels, spell, with_entries

NO_SUCCESSOR = -1
UNSEEN, ON_PATH = -1, -2  # for a coordinate
SCATTER, PHASES = 40_503, 1 << 16  # give each chain an arbitrary start, or no short one would ever have a list
LONG = 200  # bases, on average: a read then mostly lies in one
FORK_COST = 16  # in steps: what it takes a walk to get from one tunnel into the next
GENOMES_SHARE = 0.1  # what the lists of genomes may add to the rest, beyond the room
TEXT_IN_WIDEST = 0.003
MOST_WORDS = (1 << 31) - 2 * HEADER_WORDS  # a link has half a word
LINKS_AT_ONCE = 1 << 18


class Room(NamedTuple):
    words: int
    for_positions: int  # of those, where tunnels are short
    beside: int  # the words of the BWT, the samples and the entries


class Stretches(NamedTuple):
    """From each tunnel that can have a list to the next one that can. Coordinates fall along a walk."""

    starts: Ints
    ends: Ints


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


def _links(bwt: Bwt, bundles: Records, threads: Threads) -> tuple[Ints, Array]:
    """For each, the one that takes all its rows; or else those of its two widest branches, and that it forks."""
    first_rows, end_rows = np.array(bundles["first_row"]), bundles["first_row"] + bundles["width"]

    def holding(rows: Ints, widths: Ints) -> Ints:
        found = (np.searchsorted(first_rows, rows, "right") - 1).clip(0)
        holds = (widths > 0) & (first_rows[found] <= rows) & (rows + widths <= end_rows[found])
        return np.where(holds, found, NO_SUCCESSOR)

    def link_from(first: int) -> tuple[Ints, Array]:
        own = bundles[first : first + LINKS_AT_ONCE]
        links = np.full((len(own), 2), NO_SUCCESSOR)
        links[:, 0] = holding(own["last_row"], own["width"] * (own["length"] > 0))
        forks = links[:, 0] == NO_SUCCESSOR
        rows, widths = (part[:, :N] for part in fork_each(bwt, own["last_row"][forks], own["width"][forks]))
        widest = np.argsort(-widths, axis=1, kind="stable")[:, :2]
        links[forks] = holding(np.take_along_axis(rows, widest, 1), np.take_along_axis(widths, widest, 1))
        return links, forks

    links, forks = zip(*threads.map(link_from, range(0, len(bundles), LINKS_AT_ONCE)), strict=True)
    return np.concatenate(links), np.concatenate(forks)


def _without_widest(bundles: Records) -> Records:
    """A few repeats would make every entry longer."""
    bits = np.frexp(bundles["width"] - 1)[1]
    text_up_to = np.bincount(bits, bundles["width"] * np.maximum(1, bundles["length"]), minlength=1).cumsum()
    return bundles[bits <= np.searchsorted(text_up_to, text_up_to[-1] * (1 - TEXT_IN_WIDEST))]


def _listed_words(bundles: Records, bits: int) -> Ints:
    return -(-bundles["width"] * bits // 64)


def _choose(bundles: Records, spacing: float, position_bits: int, room: Room) -> tuple[Records, bool]:
    """The bundles to keep, and whether they are long. Then all have positions."""
    # Reads come more often from an allele with many copies, but not from a species with many. Without a tunnel, a
    # match also waits for the next trigger.
    steps_saved = np.sqrt(bundles["width"]) * (bundles["length"] + spacing)
    if int(bundles["width"] @ (bundles["length"] - LONG)) >= 0:
        return bundles[
            _best(steps_saved, _own_words(bundles) + _listed_words(bundles, position_bits), room.words)
        ], True
    return bundles[_best(steps_saved, _own_words(bundles), room.words - room.for_positions)], False


@kernel
def _place(successors: Ints, costs: Ints, can_list: Array, starts: Ints, ends: Ints, path: Ints) -> None:
    for first in range(len(successors)):
        tunnel, depth = first, 0
        while tunnel != NO_SUCCESSOR and starts[tunnel] == UNSEEN:
            starts[tunnel], path[depth], depth = ON_PATH, tunnel, depth + 1
            tunnel = successors[tunnel]
        start = end = first * SCATTER % PHASES
        if tunnel != NO_SUCCESSOR and starts[tunnel] != ON_PATH:  # else the chain ends, or is a loop
            start, end = starts[tunnel], starts[tunnel] if can_list[tunnel] else ends[tunnel]
        for step in range(depth - 1, -1, -1):
            tunnel = path[step]
            start += costs[tunnel]
            starts[tunnel], ends[tunnel] = start, end
            end = start if can_list[tunnel] else end


def stretches_of(successors: Ints, costs: Ints, can_list: Array) -> Stretches:
    starts, ends, path = (np.full(len(successors), UNSEEN) for _ in range(3))
    _place(successors, costs, can_list, starts, ends, path)
    ends[~can_list] = starts[~can_list]
    return Stretches(starts, ends)


def evenly_spaced(stretches: Stretches, words: Ints, room: int) -> Array:
    """Which tunnels get a list of so many `words`, at the least spacing that fits the room.

    The rows of a walk part at each variant, so its cost grows with the square of its length. Evenly spaced lists then
    cost a sixth of what as many would at random. Alleles must have theirs at the same place, too. So each tunnel gets a
    coordinate from the one that it leads to, and has a list if it passes a multiple of the spacing.
    """
    has_list, too_close, wide_enough = np.zeros(len(words), np.bool_), 0, PHASES
    while wide_enough - too_close > 1:
        spacing = (too_close + wide_enough) // 2
        passes = stretches.starts // spacing > stretches.ends // spacing
        if words @ passes <= room:
            wide_enough, has_list = spacing, passes
        else:
            too_close = spacing
    return has_list


def _with_lists(
    bwt: Bwt, bundles: Records, can_list: Array, genome_bits: int, room: Room, threads: Threads
) -> tuple[Records, Ints, Ints]:
    """Short tunnels, less the stubs that get no list, with the flag and the words of each one's."""
    successors, is_stub = _links(bwt, bundles, threads)[0][:, 0].copy(), bundles["length"] == 0
    stretches = stretches_of(successors, bundles["length"].astype(np.int64) + FORK_COST, can_list)
    for_positions, for_genomes = (_listed_words(bundles, bits) for bits in (bwt.rows.bit_length(), genome_bits))
    has_positions = evenly_spaced(stretches, for_positions + HEADER_WORDS * is_stub, room.for_positions)
    so_far = int(for_positions @ has_positions + _own_words(bundles) @ (has_positions | ~is_stub))
    may_list = ~has_positions & (genome_bits > 0)
    left = min(int(GENOMES_SHARE * (room.beside + so_far)), MOST_WORDS - so_far)
    has_genomes = may_list & evenly_spaced(stretches, (for_genomes + HEADER_WORDS * is_stub) * may_list, left)
    flags = HAS_POSITIONS * has_positions | HAS_GENOMES * has_genomes
    kept = np.flatnonzero((flags > 0) | ~is_stub)
    return bundles[kept], flags[kept], (for_positions * has_positions + for_genomes * has_genomes)[kept]


def shared_tunnels(bwt: Bwt, triggers: Triggers, copies: float, genomes: int, room: Room, threads: Threads) -> Tunnels:
    """The best tunnels that fit. Their lists are left for sampling to write."""
    spacing, position_bits = bwt.rows / trigger_count(triggers), bwt.rows.bit_length()
    entry_shift, genome_bits = entry_shift_for(copies), genome_bits_for(genomes)
    room = room._replace(words=min(room.words, MOST_WORDS), for_positions=min(room.for_positions, MOST_WORDS // 2))
    found, phrases = find_tunnels(bwt, triggers, copies, threads)
    can_list = with_entries(phrases, entry_shift, len(found))  # sampling finds a tunnel by its entries

    def numbers_of(some: Records) -> Ints:
        return np.searchsorted(found["first_row"], some["first_row"])

    usual = _without_widest(found)
    bundles, are_long = _choose(usual[usual["length"] > 0], spacing, position_bits, room)
    if not len(bundles):
        return NO_TUNNELS
    if are_long:
        lists = HAS_POSITIONS * can_list[numbers_of(bundles)]
        listed_words = _listed_words(bundles, position_bits)
    else:
        stubs = numbers_of(usual[usual["length"] == 0])
        numbers = np.sort(np.append(numbers_of(bundles), stubs[can_list[stubs]]))
        bundles, lists, listed_words = _with_lists(bwt, found[numbers], can_list[numbers], genome_bits, room, threads)
    starts = HEADER_WORDS + offsets(listed_words + _own_words(bundles))
    addresses = starts[:-1] + listed_words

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
        genome_bits=genome_bits,
    )
    # The search has no use for a stub: no link leads to one, and it has no last row to go on from.
    is_stub, links, forks = bundles["length"] == 0, np.zeros((len(bundles), 2), np.int64), np.zeros_like(lists)
    successors, forks[~is_stub] = _links(bwt, bundles[~is_stub], threads)
    links[~is_stub], bundles["last_row"][is_stub] = np.append(addresses[~is_stub], NO_TUNNEL)[successors], 0
    sites = (addresses + HEADER_WORDS) << SITE_SHIFT
    write_headers(tunnels.words, addresses, bundles, links[:, 0] | links[:, 1] << 32, sites, FORKS * forks | lists)
    of_all = np.full(len(found), NO_TUNNEL)
    of_all[numbers_of(bundles)] = addresses
    spell(tunnels, phrases, of_all)
    return tunnels
