"""Writes each tunnel's bases and its triggers' entries, from the phrases that it was joined from."""

import numpy as np

from rbindex.arrays import Array, Ints
from rbindex.construction.tunnelling.graph import Phrases
from rbindex.jit import kernel
from rbindex.machine.words import LOW_HALF, prefetch, set_bits, shift_down
from rbindex.tunnels import HEADER_WORDS, NO_TUNNEL, SITE_SHIFT, SITES_PER_WORD, Tunnels

AHEAD = 16  # phrases between a prefetch and its use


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
