"""Traces the tunnels of a collection of like genomes, and spells out their bases.

Triggers that start with the same `CONTEXT` bases are mostly the copies of one place. Each such group walks leftward
to the next triggers, and splits at each variant on the way: a prefix-free parse, with each distinct phrase once. A
bundle that arrives as a whole group joins that group's own, so a tunnel ends only where its copies part or meet others.
"""

import math
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import COMPLEMENT, SORT_ORDER, N
from rbindex.arrays import Array, Bytes, Ints, Records, offsets, record_type
from rbindex.bwt.lanes import fetch_rows, interleaved, lane_columns, new_lanes
from rbindex.bwt.layout import Bwt
from rbindex.bwt.walks import (
    WALK_FIELDS,
    Walks,
    fork_each,
    glide_together,
    rows_of,
    set_out,
    step_together,
    walk_to_forks,
)
from rbindex.jit import inline, interpreted, kernel
from rbindex.machine.vectors import Vector, load_vector, store_where
from rbindex.machine.words import LOW_HALF, prefetch, set_bits, shift_down
from rbindex.threads import Stage, Threads
from rbindex.tunnels.layout import (
    HEADER_WORDS,
    NO_TUNNEL,
    SITE_SHIFT,
    SITES_PER_WORD,
    Triggers,
    Tunnels,
    trigger_count,
)
from rbindex.tunnels.triggers import is_trigger

# A short context joins a repeat's copies. With a long one a young match spans several groups, and can enter none.
CONTEXT, REPEATS_CONTEXT = 24, 96
REPEAT_WIDTH = 1.5  # times the usual
LONGEST, WIDEST = (1 << 12) - 1, 1 << 20  # so that an entry is short, and fits one word
MOST_FORKS = 64  # between two triggers
GROUPS_AT_ONCE = 1 << 16
GROUPS_IN_BUCKET = 2  # about
NOT_JOINED = -1
AHEAD = 16  # phrases between a prefetch and its use

# `width` rows from `first_row` that have gone `length` steps together, to those from `last_row`.
BUNDLE = record_type("first_row last_row width", narrow="length")
WALKS = lane_columns(f"{WALK_FIELDS} planes bundle")


class Walking(NamedTuple):
    bwt: Bwt
    triggers: Triggers
    most_steps: int
    bundles: Records
    words: Ints  # [word, bundle]: the bases that it has passed, as a tunnel keeps them


class Phrases(NamedTuple):
    """What each bundle has walked: first the groups, in order, and then their branches."""

    bounds: Ints  # the first row of each group, and then the end of the last
    lengths: Array
    words: Ints  # the bases, each phrase's from a new word on
    tunnels: Ints  # the number of the one that it is part of, or -1
    offsets: Array  # within that


class Contexts(NamedTuple):
    """Groups of triggers that may split further, as bi-intervals."""

    first_rows: Ints
    revcomp_rows: Ints  # those of their reverse complements
    widths: Ints
    lengths: Ints


def new_bundles(rows: Ints, widths: Ints) -> Records:
    bundles = np.zeros(len(rows), BUNDLE)
    bundles["first_row"], bundles["width"] = rows, widths
    return bundles


def _refine(bwt: Bwt, contexts: Contexts, repeat_width: int) -> tuple[Contexts, Ints]:
    """Read contexts on to their next split. Returns the parts that may split again, and the first rows of all."""
    most_steps = np.where(contexts.widths < repeat_width, CONTEXT, REPEATS_CONTEXT) - contexts.lengths
    last_rows, steps = walk_to_forks(bwt, contexts.revcomp_rows, contexts.widths, most_steps)
    splits, in_order = steps < most_steps, COMPLEMENT[list(SORT_ORDER)]
    rows, widths = (part[:, in_order] for part in fork_each(bwt, last_rows[splits], contexts.widths[splits]))
    first_rows = contexts.first_rows[splits, None] + widths.cumsum(axis=1) - widths
    lengths, goes_on = (contexts.lengths + steps)[splits] + 1, (widths > 1) & (in_order < N)
    parts = Contexts(first_rows[goes_on], rows[goes_on], widths[goes_on], lengths[goes_on.nonzero()[0]])
    return parts, first_rows[widths > 0]


def _group_bounds(bwt: Bwt, triggers: Triggers, copies: float, threads: Threads) -> Ints:
    """The first row of each group, and then the end of the last."""
    revcomp = 3 - (triggers.kmer >> 2 * np.arange(triggers.length)[None, ::-1] & 3)
    whole = triggers.first_row, rows_of(bwt, revcomp)[0][0], trigger_count(triggers), triggers.length
    contexts, repeat_width = Contexts(*np.array(whole)[:, None]), math.ceil(REPEAT_WIDTH * copies)
    bounds = [np.array([triggers.first_row, triggers.end_row])]
    while 0 < len(contexts.widths) < GROUPS_AT_ONCE // 16:  # until there is work to share
        contexts, first_rows = _refine(bwt, contexts, repeat_width)
        bounds.append(first_rows)

    def finish_share(share: slice) -> Ints:
        own, found = Contexts(*(column[share] for column in contexts)), []
        threads.report(Stage.TUNNELLING, bwt.rows * len(own.widths) / len(contexts.widths) / 2)
        while len(own.widths):
            own, first_rows = _refine(bwt, own, repeat_width)
            found.append(first_rows)
        return _distinct(np.concatenate(found))

    count = len(contexts.widths)
    size = max(1, int(count * GROUPS_AT_ONCE * copies / trigger_count(triggers)))
    bounds += threads.map(finish_share, (slice(first, first + size) for first in range(0, count, size)))
    return _distinct(np.concatenate(bounds))


def _distinct(rows: Ints) -> Ints:
    rows.sort()
    return rows[np.diff(rows, prepend=-1) > 0]


@inline
def _planes_of(symbol: Vector, steps: Vector) -> Vector:
    base = symbol ^ 3
    return ((base & 1) | (base & 2) << (SITES_PER_WORD - 1)) << (steps & (SITES_PER_WORD - 1))


@inline
def _fills_word(steps: Vector) -> Vector:
    return (steps & (SITES_PER_WORD - 1)) == SITES_PER_WORD - 1


@inline
def _must_stop(work: Walking, row: Vector, steps: Vector) -> Vector:
    return (is_trigger(work.triggers, row) & (steps != 0)) | (steps >= work.most_steps)


@inline
def _begin(work: Walking, walks: Walks, lane: int, number: int) -> None:
    bundle, walks.bundle[lane], walks.planes[lane] = work.bundles[number], number, 0
    set_out(work.bwt, walks, lane, bundle.first_row, bundle.first_row + bundle.width, 0)


@inline
def _glide(work: Walking, walks: Walks, group: int, is_busy: Vector) -> Vector:
    steps = load_vector(walks.steps, group)
    halts = _fills_word(steps) | _must_stop(work, load_vector(walks.row, group), steps)
    moves, base = glide_together(work.bwt, walks, group, is_busy & (halts ^ -1))
    store_where(moves, walks.planes, group, load_vector(walks.planes, group) | _planes_of(base, steps))
    return moves


@inline
def _attend(work: Walking, walks: Walks, lane: int) -> bool:
    row, steps, number = walks.row[lane], walks.steps[lane], walks.bundle[lane]
    base = N if _must_stop(work, row, steps) else step_together(work.bwt, walks, lane)
    planes = walks.planes[lane] | (_planes_of(base, steps) if base < N else 0)
    work.words[steps >> SITE_SHIFT, number], walks.planes[lane] = planes, 0 if _fills_word(steps) else planes
    work.bundles[number].last_row, work.bundles[number].length = row, steps
    return base < N


_run_walks = interleaved(_begin, fetch_rows, _glide, _attend)


@kernel
def _walk(work: Walking, lanes: Records) -> None:
    _run_walks(work, lanes, 0, len(work.bundles))


def _spelled(bwt: Bwt, triggers: Triggers, bundles: Records) -> Ints:
    """Take each bundle on until it would fork, or has come to a trigger. Return the words of one after another."""
    words = np.empty((1 + (LONGEST >> SITE_SHIFT), len(bundles)), np.int64)
    _walk(Walking(bwt, triggers, LONGEST, bundles, words), new_lanes(WALKS))
    counts = -(-bundles["length"] >> SITE_SHIFT)
    owners = np.repeat(np.arange(len(bundles)), counts)
    return words[np.arange(len(owners)) - offsets(counts)[owners], owners]


def _trace(bwt: Bwt, triggers: Triggers, bundles: Records) -> list[tuple[Records, Ints]]:
    """These bundles with their words, and then all that split off from them before the next triggers."""
    found: list[tuple[Records, Ints]] = []
    while len(bundles) and len(found) < MOST_FORKS:
        found.append((bundles, _spelled(bwt, triggers, bundles)))
        has_arrived = interpreted(is_trigger)(triggers, bundles["last_row"]) & (bundles["length"] > 0)
        forks = bundles[~has_arrived & (bundles["length"] < LONGEST)]
        rows, widths = (part[:, :N] for part in fork_each(bwt, forks["last_row"], forks["width"]))
        goes_on = (widths > 0) & ~interpreted(is_trigger)(triggers, rows)
        bundles = new_bundles(rows[goes_on], widths[goes_on])
    return found


def _parse(bwt: Bwt, triggers: Triggers, bounds: Ints, threads: Threads) -> tuple[Records, Ints]:
    """The bundles of all phrases, and their words."""

    def trace_from(first: int) -> list[tuple[Records, Ints]]:
        own = bounds[first : first + GROUPS_AT_ONCE + 1]
        threads.report(Stage.TUNNELLING, bwt.rows * (len(own) - 1) / (len(bounds) - 1) / 2)
        return _trace(bwt, triggers, new_bundles(own[:-1], np.diff(own)))

    shares = list(threads.map(trace_from, range(0, len(bounds) - 1, GROUPS_AT_ONCE)))
    groups, branches = [share[0] for share in shares], [part for share in shares for part in share[1:]]
    bundles, words = zip(*groups, *branches, strict=True)
    return np.concatenate(bundles), np.concatenate(words)


@kernel
def _find_successors(bundles: Records, bounds: Ints, buckets: Ints, shift: int, successors: Ints) -> None:
    """The group that each bundle arrives as. `buckets` has the first bound in each `1 << shift` triggers."""
    for number in range(len(bundles)):
        bundle, successors[number] = bundles[number], NOT_JOINED
        if bundle.length > 0 and bounds[0] <= bundle.last_row < bounds[-1]:
            group = buckets[(bundle.last_row - bounds[0]) >> shift]
            while bounds[group] < bundle.last_row:
                group += 1
            if bounds[group] == bundle.last_row and bounds[group + 1] == bundle.last_row + bundle.width:
                successors[number] = group


@kernel
def _join(bundles: Records, successors: Ints, is_joined: Bytes, heads: Ints, within: Array) -> None:
    """Lengthen each bundle that follows no other by those that follow it, and empty those."""
    for number in range(len(bundles)):
        first, successor = number, NOT_JOINED if is_joined[number] else successors[number]
        while successor != NOT_JOINED:
            head, bundle = bundles[first], bundles[successor]
            if head.length + bundle.length > LONGEST:
                first = successor
            else:
                heads[successor], within[successor] = first, head.length
                head.last_row, head.length, bundle.length = bundle.last_row, head.length + bundle.length, 0
            successor = successors[successor]


def _joined(bundles: Records, bounds: Ints, copies: float) -> tuple[Ints, Array]:
    """For each bundle, the one that it is now part of, and its offset there."""
    shift, successors = int(GROUPS_IN_BUCKET * copies).bit_length(), np.empty(len(bundles), np.int64)
    buckets = np.searchsorted(bounds, np.arange(bounds[0], bounds[-1], 1 << shift))
    _find_successors(bundles, bounds, buckets, shift, successors)
    is_joined = np.zeros(len(bundles) + 1, np.uint8)
    is_joined[successors] = True
    heads, within = np.arange(len(bundles)), np.zeros(len(bundles), np.int16)
    _join(bundles, successors, is_joined, heads, within)
    return heads, within


def find_tunnels(bwt: Bwt, triggers: Triggers, copies: float, threads: Threads) -> tuple[Records, Phrases]:
    """In order of their first rows. A place has about so many `copies`.

    A group that forks at once gives a stub, of no length. Among thousands of genomes, nearly all do.
    """
    bounds = _group_bounds(bwt, triggers, copies, threads)
    bundles, words = _parse(bwt, triggers, bounds, threads)
    lengths = bundles["length"].astype(np.int16)
    heads, within = _joined(bundles, bounds, copies)
    stubs, is_kept = np.flatnonzero(lengths[: len(bounds) - 1] == 0), bundles["length"] > 0
    heads[stubs], within[stubs], is_kept[stubs] = stubs, 0, True
    kept = np.flatnonzero(is_kept & (bundles["width"] < WIDEST))
    kept, numbers = kept[np.argsort(bundles["first_row"][kept])], np.full(len(bundles), -1)
    numbers[kept] = np.arange(len(kept))
    return bundles[kept], Phrases(bounds, lengths, words, numbers[heads], within)


@kernel
def _write_bases(words: Ints, phrases: Phrases, addresses: Ints) -> None:
    first = 0
    for number in range(len(addresses)):
        coming = min(number + AHEAD, len(addresses) - 1)
        prefetch(words, addresses[coming] + HEADER_WORDS + (phrases.offsets[coming] >> SITE_SHIFT))
        count, offset = -(-phrases.lengths[number] >> SITE_SHIFT), phrases.offsets[number]
        at, shift = addresses[number] + HEADER_WORDS + (offset >> SITE_SHIFT), offset & (SITES_PER_WORD - 1)
        in_plane = (LOW_HALF << shift) & LOW_HALF
        stays = in_plane | in_plane << SITES_PER_WORD  # the other sites go over into the next word
        for word in range(0 if addresses[number] == NO_TUNNEL else count):
            planes = phrases.words[first + word]
            words[at + word] |= (planes << shift) & stays
            words[at + word + 1] |= shift_down(planes, SITES_PER_WORD - shift) & ~stays
        first += count


@kernel
def _write_entries(tunnels: Tunnels, phrases: Phrases, addresses: Ints) -> None:
    shift = tunnels.entry_shift
    for group in range(len(phrases.bounds) - 1):
        if addresses[group] == NO_TUNNEL:
            continue
        first, end = phrases.bounds[group] - phrases.bounds[0], phrases.bounds[group + 1] - phrases.bounds[0]
        for entry in range(-(-first >> shift), -(-end >> shift)):
            copy = addresses[group] << tunnels.copy_bits | ((entry << shift) - first)
            place = copy << tunnels.offset_bits | phrases.offsets[group]
            set_bits(tunnels.entries, entry * tunnels.entry_bits, place << 1)


def with_entries(phrases: Phrases, entry_shift: int, count: int) -> Array:
    """Which of so many tunnels would have an entry."""
    groups = np.flatnonzero(np.diff(-((phrases.bounds[0] - phrases.bounds) >> entry_shift)))
    has_entry = np.zeros(count + 1, np.bool_)  # the last for the phrases of no tunnel
    has_entry[phrases.tunnels[groups]] = True
    return has_entry[:-1]


def spell(tunnels: Tunnels, phrases: Phrases, addresses: Ints) -> None:
    """Those that are left out have the address NO_TUNNEL."""
    by_phrase = np.append(addresses, NO_TUNNEL)[phrases.tunnels]
    _write_bases(tunnels.words, phrases, by_phrase)
    _write_entries(tunnels, phrases, by_phrase)
