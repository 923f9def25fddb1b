"""From a finished BWT to all that its index holds, and how much room each part gets."""

import itertools

import numpy as np

from rbindex.alphabet import N
from rbindex.bwt.encode import with_layout
from rbindex.bwt.layout import Bwt, size_in_bytes
from rbindex.catalog import Catalog
from rbindex.construction.jump_table import with_jumps
from rbindex.construction.sampling import default_rate
from rbindex.construction.survey import survey
from rbindex.contents import Contents
from rbindex.resources import require_memory
from rbindex.samples import NO_BEACONS, SCATTER, Beacons, Grid, Marks, no_samples, position_count
from rbindex.search.kmers import kmer_table, word_rows
from rbindex.text import NO_TEXT
from rbindex.threads import Stage, Threads

# With longer runs few matches are unique, and the text would be large beside the BWT. Jumps take its place.
LONGEST_RUNS_WITH_TEXT = 6
BEACON_SHARE, JUMP_SHARE = 1 / 6, 1 / 3  # of the BWT's size, without jumps and with
BYTES_PER_JUMPING_BEACON = 2  # about: its share of the jumps, of their directory and of the positions
SHORTEST_PHRASES, LONGEST_PHRASES = 70, 256  # on average. Outside these, jumps do not repay their size
MOST_JUMPING_BEACONS = 1 << 31  # the directory counts in 32 bits
BEACONS_PER_SAMPLE = 32  # at most, so that a sparse grid still means a small index
WORD_LENGTHS = range(3, 8)
BYTES_PER_SAMPLE = 14  # as it is taken, and packed


def _spreads_evenly(word: tuple[int, ...]) -> bool:
    """Copies that overlap come in clusters, and a palindrome has both strands' beacons in the same places."""
    overlaps = any(word[:size] == word[-size:] for size in range(1, len(word)))
    return len(set(word)) >= 3 and not overlaps and word != tuple(base ^ 3 for base in reversed(word))


def choose_beacons(bwt: Bwt, most: int) -> Beacons:
    """The commonest fitting word. A short one is preferred, as a long word is common only in repeats."""
    best = NO_BEACONS
    for length in WORD_LENGTHS:
        words = np.array(list(filter(_spreads_evenly, itertools.product(range(N), repeat=length))))
        lo, hi = word_rows(bwt, words)
        counts = np.where(hi - lo <= most, hi - lo, 0)
        if counts[chosen := counts.argmax()] > best.end_row - best.first_row:
            word = int(words[chosen] @ 4 ** np.arange(length))
            best = best._replace(word=word, length=length, first_row=int(lo[chosen]), end_row=int(hi[chosen]))
        if best.end_row - best.first_row >= most * 3 // 4:
            break
    return best._replace(width=bwt.rows.bit_length()) if best.length else NO_BEACONS


def _plan_beacons(bwt: Bwt, rate: int, is_pangenome: bool, threads: Threads) -> Beacons:
    most = BEACONS_PER_SAMPLE * bwt.rows // rate
    jumping = min(most, bwt.rows // SHORTEST_PHRASES, int(size_in_bytes(bwt) * JUMP_SHARE / BYTES_PER_JUMPING_BEACON))
    if is_pangenome and bwt.rows // LONGEST_PHRASES <= jumping < MOST_JUMPING_BEACONS:
        require_memory(2 * BYTES_PER_JUMPING_BEACON * jumping, "the jumps", "Give a larger --sample-rate")
        beacons = choose_beacons(bwt, jumping)
        return with_jumps(bwt, beacons, threads) if beacons.length else beacons
    return choose_beacons(bwt, min(most, int(8 * size_in_bytes(bwt) * BEACON_SHARE / bwt.rows.bit_length())))


def finish(
    bwt: Bwt,
    catalog: Catalog,
    sorter: str,
    layout: str,
    rate: int | None,
    threads: Threads,
    marks: Marks,
    scatter: int = SCATTER,
) -> Contents:
    """The walk starts from `marks`, and its result is the same for any."""
    bwt, strings = with_layout(bwt, layout, threads), len(bwt.sentinel_rows)
    samples, text = no_samples(strings), NO_TEXT
    if rate != 0:
        threads.report(Stage.SAMPLING, 0)
        rate, is_pangenome = rate or default_rate(bwt), bwt.rows > LONGEST_RUNS_WITH_TEXT * bwt.runs
        grid, beacons = Grid(strings, rate.bit_length() - 1, scatter), _plan_beacons(bwt, rate, is_pangenome, threads)
        with_text = beacons.length > 0 and not is_pangenome
        needed = BYTES_PER_SAMPLE * (bwt.rows // rate + position_count(beacons)) + with_text * bwt.rows // 8
        require_memory(needed, f"sampling one row in {rate}", "Give a larger --sample-rate")
        samples, text = survey(bwt, catalog.string_bounds, marks, grid, beacons, with_text, threads)
    return Contents(bwt=bwt, kmers=kmer_table(bwt), samples=samples, catalog=catalog, sorter=sorter, text=text)
