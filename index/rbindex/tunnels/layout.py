"""An index's tunnels and triggers, as they are stored. docs/index-format.md draws them.

A tunnel is a substring with all its copies: adjacent rows that hold the same base at each step of LF, and so stay
adjacent. Its bases are kept once, at two bits each, and a match whose rows lie in it is compared with those.
"""

from typing import NamedTuple

import numpy as np

from rbindex.arrays import Ints, Records, frozen

# A tunnel is known by the address of its header, which is four words:
#   FIRST  the first of its rows at its start, above its width
#   LAST   the first of its rows at its end, above its length
#   LINKS  two tunnels that its rows go on into, in half a word each
#   TEXT   the site of its first base, above the flags
# The positions of its copies, or else their genomes, end where the header begins, if it lists either.
FIRST, LAST, LINKS, TEXT = range(4)
HEADER_WORDS = 4
SIZE_BITS, FLAG_BITS = 20, 4
MOST_ROWS = 1 << (63 - SIZE_BITS)
IS_REVERSED = 1  # its bases are the complements of descending sites
HAS_POSITIONS = 2
FORKS = 4  # the tunnels that it links to start one step after its end
IS_DEAD_END = 8  # no base follows it
HAS_GENOMES = 1 << 62  # above the site
NO_TUNNEL = 0  # a header of zeros, which holds no rows
IS_POSITION = 1  # of an entry

SITE_SHIFT = 5  # a word has bit 0 of 32 bases, and then bit 1. A base's site is its number among the words
SITES_PER_WORD = 1 << SITE_SHIFT
END_PADDING = 2  # words, so that a comparison may overhang


class Triggers(NamedTuple):
    """The rows whose suffixes start with one short k-mer. All rows of an interval meet them at the same step."""

    kmer: int  # two bits a base, the first lowest
    length: int
    first_row: int
    end_row: int


class Tunnels(NamedTuple):
    words: Ints  # headers, positions and bases; empty if the index has no tunnels
    position_bits: int
    # Whether a read mostly lies in one tunnel. Then it pays to remember the last, and each with an entry has positions.
    are_long: int
    triggers: Triggers
    # One trigger in `1 << entry_shift` has an entry: its tunnel, above which copy it is, above its offset there.
    # Outside the tunnels it has its position. Below either is a bit that says which.
    entries: Ints
    entry_shift: int
    entry_bits: int
    copy_bits: int
    offset_bits: int
    genome_bits: int = 0


_NOTHING = frozen(np.empty(0, np.int64))
NO_TRIGGERS = Triggers(0, 0, 0, 0)
NO_TUNNELS = Tunnels(_NOTHING, 0, 0, NO_TRIGGERS, _NOTHING, 0, 0, 0, 0)


def genome_bits_for(genomes: int) -> int:
    return (genomes - 1).bit_length()


def trigger_count(triggers: Triggers) -> int:
    return triggers.end_row - triggers.first_row


def entry_words(triggers: Triggers, entry_shift: int, entry_bits: int) -> int:
    """An empty entry follows the last, and a number is read as two words."""
    return ((trigger_count(triggers) >> entry_shift) + 2) * entry_bits // 64 + 2


def write_headers(words: Ints, addresses: Ints, bundles: Records, links: Ints, sites: Ints, flags: Ints) -> None:
    words[addresses + FIRST] = bundles["first_row"] << SIZE_BITS | bundles["width"]
    words[addresses + LAST] = bundles["last_row"] << SIZE_BITS | bundles["length"].astype(np.int64)
    words[addresses + LINKS] = links
    words[addresses + TEXT] = sites << FLAG_BITS | flags
