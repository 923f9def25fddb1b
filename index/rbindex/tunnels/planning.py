"""Which kind of tunnels an index gets, and how much room each part."""

import numpy as np

from rbindex.bwt.layout import RUNS_PER_DISTINCT_BASE, Bwt, size_in_bytes
from rbindex.bwt.walks import walk_to_forks
from rbindex.errors import WayOut
from rbindex.resources import require_memory
from rbindex.threads import Threads
from rbindex.tunnels.layout import MOST_ROWS, NO_TUNNELS, Tunnels, trigger_count
from rbindex.tunnels.shared import Room, entry_shift_for, shared_tunnels
from rbindex.tunnels.single import runs_of_unknown
from rbindex.tunnels.triggers import choose_triggers

# Sequences are alike if their runs are longer than this, or if so many rows stay with the next for so many steps.
LONGEST_RUNS_UNSHARED = 6
# Two humans have a share of about 0.4; one with its repeats, or a few species, should have under 0.15.
LEAST_SHARE_TOGETHER, STEPS_TOGETHER, ROWS_TRIED = 1 / 4, 128, 4096

LEAST_SINGLE_ENTRIES, MOST_SINGLE_ENTRIES = 0.05, 0.16  # of the BWT's size
BYTES_PER_CONTIG = 40  # a header and a position. Millions of contigs, or of masked SNPs, leave no room for them
SHARED_ENTRIES = 0.4  # of the room, at most
MOST_POSITIONS, ROWS_PER_POSITION = 0.25, 300  # in short tunnels: likewise, and at least
ENTRIES_PER_SAMPLE = 32  # at most, so that a sparse grid still means a small index
MOST_GROUPS = 1 << 28  # of triggers, which bounds the memory to find shared tunnels
BYTES_PER_SHARED_ENTRY, BYTES_PER_GROUP, BYTES_PER_TRIGGER = 5, 100, 13
WIDEST_SPACING = 1024  # of triggers. Further apart, their groups would fork into every haplotype on the way
ADVICE = f"{WayOut.NO_SAMPLES}, and let `rbstream merge` finish the index on a machine with more memory"


def _are_alike(bwt: Bwt) -> bool:
    if bwt.rows > LONGEST_RUNS_UNSHARED * bwt.runs:
        return True
    rows = np.linspace(0, bwt.rows - 2, ROWS_TRIED).astype(np.int64)
    _, steps = walk_to_forks(bwt, rows, np.full_like(rows, 2), np.full_like(rows, STEPS_TOGETHER))
    return bool(np.mean(steps == STEPS_TOGETHER) >= LEAST_SHARE_TOGETHER)


def _begin_single(bwt: Bwt, room: float, most_entries: int) -> Tunnels:
    entry_bits = bwt.rows.bit_length() + 5  # about
    triggers = choose_triggers(bwt, min(most_entries, int(8 * room / entry_bits)))
    require_memory(BYTES_PER_TRIGGER * trigger_count(triggers) + bwt.rows // 4, "the tunnels", ADVICE)
    return NO_TUNNELS._replace(triggers=triggers)


def _begin_shared(bwt: Bwt, genomes: int, rate: int, room: float, most_entries: int, threads: Threads) -> Tunnels:
    copies = max(1.0, RUNS_PER_DISTINCT_BASE * bwt.rows / bwt.runs)
    entry_shift = entry_shift_for(copies)
    entries = min(most_entries, int(room * SHARED_ENTRIES / BYTES_PER_SHARED_ENTRY))
    triggers = choose_triggers(bwt, min(entries << entry_shift, int(MOST_GROUPS * copies)))
    if trigger_count(triggers) * WIDEST_SPACING < bwt.rows:
        return NO_TUNNELS
    for_entries = BYTES_PER_SHARED_ENTRY * (trigger_count(triggers) >> entry_shift)
    room, beside = room - for_entries, size_in_bytes(bwt) + for_entries + bwt.rows * bwt.rows.bit_length() // 8 // rate
    for_positions = min(room * MOST_POSITIONS, bwt.rows / ROWS_PER_POSITION * bwt.rows.bit_length() / 8)
    for_phrases = (BYTES_PER_GROUP * trigger_count(triggers) + bwt.rows / 4) / copies
    require_memory(int(for_phrases + for_positions), "the tunnels", ADVICE)
    return shared_tunnels(
        bwt, triggers, copies, genomes, Room(int(room) // 8, int(for_positions) // 8, beside // 8), threads
    )


def begin_tunnels(bwt: Bwt, genomes: int, rate: int, room: float, threads: Threads) -> Tunnels:
    """What can be made before sampling: shared tunnels but for their lists, or the triggers of single ones."""
    if bwt.rows >= MOST_ROWS:
        return NO_TUNNELS
    size, most_entries = size_in_bytes(bwt), ENTRIES_PER_SAMPLE * bwt.rows // rate
    beside_text = room - bwt.rows / 8 - BYTES_PER_CONTIG * (len(bwt.sentinel_rows) + runs_of_unknown(bwt))
    if beside_text < LEAST_SINGLE_ENTRIES * size or _are_alike(bwt):
        return _begin_shared(bwt, genomes, rate, room, most_entries, threads)
    return _begin_single(bwt, min(beside_text, MOST_SINGLE_ENTRIES * size), most_entries)
